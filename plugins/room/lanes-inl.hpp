// Points in vector lanes, a ray to each. It is included once for each vector unit.
//
// No multiply-add is fused, so a ray takes the same path on every unit.
#if defined(ROOM_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef ROOM_LANES_INL
#undef ROOM_LANES_INL
#else
#define ROOM_LANES_INL
#endif

#include "beam.hpp"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace room::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<float, Beam::width> rayLanes;
inline constexpr hn::CappedTag<std::int32_t, Beam::width> indexLanes;
using Floats = hn::Vec<decltype(rayLanes)>;
using Indices = hn::Vec<decltype(indexLanes)>;
using Flags = hn::Mask<decltype(rayLanes)>;

HWY_INLINE Floats all(float value) {
    return hn::Set(rayLanes, value);
}

HWY_INLINE Indices allOf(std::size_t index) {
    return hn::Set(indexLanes, static_cast<std::int32_t>(index));
}

HWY_INLINE Floats load(const float* from) {
    return hn::LoadU(rayLanes, from);
}

HWY_INLINE void store(Floats values, float* to) {
    hn::StoreU(values, rayLanes, to);
}

HWY_INLINE Indices load(const std::uint32_t* from) {
    return hn::LoadU(indexLanes, reinterpret_cast<const std::int32_t*>(from));
}

HWY_INLINE void store(Indices values, std::uint32_t* to) {
    hn::StoreU(values, indexLanes, reinterpret_cast<std::int32_t*>(to));
}

HWY_INLINE Indices choose(Flags flags, Indices yes, Indices no) {
    return hn::IfThenElse(hn::RebindMask(indexLanes, flags), yes, no);
}

struct Points {
    Floats x, y, z;
};

HWY_INLINE Points all(RayPoint p) {
    return {all(p.x), all(p.y), all(p.z)};
}

HWY_INLINE Points operator+(const Points& a, const Points& b) {
    return {a.x + b.x, a.y + b.y, a.z + b.z};
}

HWY_INLINE Points operator-(const Points& a, const Points& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
}

HWY_INLINE Points operator*(Floats factor, const Points& a) {
    return {factor * a.x, factor * a.y, factor * a.z};
}

HWY_INLINE Floats dot(const Points& a, const Points& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

HWY_INLINE Points unit(const Points& a) {
    return all(1) / hn::Sqrt(dot(a, a)) * a;
}

HWY_INLINE Points choose(Flags flags, const Points& yes, const Points& no) {
    return {hn::IfThenElse(flags, yes.x, no.x), hn::IfThenElse(flags, yes.y, no.y),
            hn::IfThenElse(flags, yes.z, no.z)};
}

/// One vector of a beam's rays, from `first` on.
struct RayLanes {
    RayLanes(Beam& beam, std::size_t first)
        : ray(beam.packetOf(first).ray), hit(beam.packetOf(first).hit), lane(first % Beam::width) {}

    HWY_INLINE Points origin() const {
        return {load(ray.org_x + lane), load(ray.org_y + lane), load(ray.org_z + lane)};
    }
    HWY_INLINE Points direction() const {
        return {load(ray.dir_x + lane), load(ray.dir_y + lane), load(ray.dir_z + lane)};
    }
    HWY_INLINE Points normal() const {
        return {load(hit.Ng_x + lane), load(hit.Ng_y + lane), load(hit.Ng_z + lane)};
    }
    HWY_INLINE Floats distance() const { return load(ray.tfar + lane); }
    HWY_INLINE Indices material() const { return load(hit.geomID + lane); }

    HWY_INLINE void set(const Points& from, const Points& way, Floats reach) const {
        store(from.x, ray.org_x + lane), store(from.y, ray.org_y + lane), store(from.z, ray.org_z + lane);
        store(way.x, ray.dir_x + lane), store(way.y, ray.dir_y + lane), store(way.z, ray.dir_z + lane);
        store(reach, ray.tfar + lane);
    }

    RTCRay16& ray;
    RTCHit16& hit;
    std::size_t lane;
};

} // namespace room::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
