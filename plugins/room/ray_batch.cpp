#include "ray_batch.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "room/ray_batch.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace room::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Bands share a vector. No multiply-add is fused, so a ray takes the same path on every vector unit.
constexpr hn::CappedTag<float, RayPlan::laneStep> d;
using Bands = hn::Vec<decltype(d)>;

/// The nearest of waveDirection's corners: (1, 1, 1) or a rotation of (0, 1 / phi, phi), with any signs.
HWY_INLINE std::size_t waveNearest(RayPoint from) {
    constexpr float phi = std::numbers::phi_v<float>;
    const float x = std::abs(from.x), y = std::abs(from.y), z = std::abs(from.z);
    const std::size_t a = from.x < 0, b = from.y < 0, c = from.z < 0;
    const std::array fits{x + y + z, y / phi + z * phi, z / phi + x * phi, x / phi + y * phi};
    const std::array waves{a + 2 * b + 4 * c, 8 + b + 2 * c, 12 + c + 2 * a, 16 + a + 2 * b};
    std::size_t best = 0;
    for (std::size_t kind = 1; kind < fits.size(); ++kind)
        best = fits[kind] > fits[best] ? kind : best;
    return waves[best];
}

/// What is far too faint to hear becomes zero, before it can become a slow denormal.
HWY_INLINE Bands flushed(Bands values) {
    return hn::IfThenZeroElse(hn::Lt(values, hn::Set(d, 1e-12F)), values);
}

class BatchTracer {
public:
    BatchTracer(const RayPlan& shared, Tally& into)
        : plan(shared), scene(*plan.acoustics.scene), tally(into), lanes(plan.lanes),
          listener(plan.ends.listener.as<float>()),
          binsPerMetre(static_cast<float>(binsPerSecond / plan.acoustics.speed)),
          binLimit(static_cast<float>(plan.air.size() / lanes)), weights(2 * RayPlan::batchSize * lanes),
          waiting(plan.needsShadows ? 2 * RayPlan::batchSize * lanes : 0) {}

    void run(std::size_t batch) {
        launch(batch);
        for (bounces = 0; beam.size() > 0; ++bounces) {
            scene.trace(beam);
            const std::size_t count = beam.size();
            beam.rewind();
            for (std::size_t index = 0; index < count; ++index)
                follow(index);
            deliverWaiting();
        }
    }

private:
    struct Ray {
        std::uint64_t key;
        float* energy;       ///< w, by band; then q, the weight of its choices for each band.
        std::uint32_t band;  ///< Whose scattering it follows.
        float luck;          ///< It lives while its chance of doing so is above this.
        float standsFor = 1; ///< Rays, counting those that roulette has ended.
        float travelled = 0;
        bool isPure = true; ///< It has never scattered.
        bool wasMirrored = false;
    };

    void launch(std::size_t batch) {
        const Acoustics& acoustics = plan.acoustics;
        const std::size_t first = batch * RayPlan::batchSize, bands = acoustics.bands.size();
        const double peak = acoustics.sourcePattern.peak();
        for (std::size_t ray = first; ray < std::min(first + RayPlan::batchSize, acoustics.rays); ++ray) {
            const Point way = latticeDirection(ray, acoustics.rays, acoustics.seed);
            const ByBand gains = acoustics.sourcePattern.gains(plan.ends.sourceFrame.local(way), bands);
            float* energy = &weights[2 * (ray - first) * lanes];
            for (std::size_t band = 0; band < bands; ++band) {
                energy[band] = static_cast<float>(gains[band] * gains[band] / (peak * peak));
                energy[lanes + band] = 1;
            }
            const std::uint64_t key = hashOf(hashOf(acoustics.seed, 2), ray);
            rays.push_back({key, energy, static_cast<std::uint32_t>(ray % bands), fractionOf(key)});
            beam.add(plan.ends.source.as<float>(), way.as<float>());
        }
    }

    /// Takes one ray to its next wall, and puts it back in the beam if it goes on.
    HWY_INLINE void follow(std::size_t index) {
        Ray ray = rays[index];
        const RayPoint from = beam.origin(index), way = beam.direction(index);
        if (ray.wasMirrored && (!ray.isPure || bounces > plan.acoustics.order))
            crossSphere(ray, from, way, beam.distance(index));
        if (!beam.hasHit(index))
            return escape(ray, from, way);
        if (bounces == plan.acoustics.mostReflections)
            return;

        RayPoint normal = beam.normal(index);
        const float cosine = dot(way, normal), reach = scene.shortOf(beam.distance(index), std::abs(cosine));
        normal = std::copysign(1.0F, -cosine) * normal;
        const RayPoint at = from + reach * way;
        ray.travelled += reach;
        if (ray.travelled * binsPerMetre >= binLimit)
            return cutOff(ray);

        const std::size_t material = beam.material(index) * lanes;
        const float level = absorb(ray, &plan.kept[material]);
        rain(ray, at, normal, &plan.scattered[material]);
        if (!survives(ray, level))
            return;

        const std::uint64_t draw = hashOf(ray.key, bounces);
        ray.wasMirrored = fractionOf(draw) >= plan.scattered[material + ray.band];
        ray.isPure = ray.isPure && ray.wasMirrored;
        reweigh(ray, &(ray.wasMirrored ? plan.mirrored : plan.scattered)[material]);
        // A point on a unit sphere that rests on the wall lies in a direction that follows Lambert's law.
        const RayPoint onward = ray.wasMirrored
                                    ? mirrored(way, normal)
                                    : 1.0001F * normal + plan.sphere[draw % RayPlan::sphereDirections];
        rays[beam.size()] = ray;
        beam.add(at, unit(onward));
    }

    /// Gives the energy that is left in its strongest band, after the air's loss too.
    HWY_INLINE float absorb(const Ray& ray, const float* kept) const {
        const float* air = &plan.air[static_cast<std::uint32_t>(ray.travelled * binsPerMetre) * lanes];
        Bands strongest = hn::Zero(d);
        for (std::size_t i = 0; i < lanes; i += hn::Lanes(d)) {
            const Bands energy = flushed(hn::Mul(hn::LoadU(d, ray.energy + i), hn::LoadU(d, kept + i)));
            hn::StoreU(energy, d, ray.energy + i);
            strongest = hn::Max(strongest, hn::Mul(energy, hn::LoadU(d, air + i)));
        }
        return hn::GetLane(hn::MaxOfLanes(d, strongest));
    }

    /// Roulette. Below -20 dB the rays thin out to a sixteenth, and those that stay stand for the others.
    /// They also thin out in time, so that a room that never decays takes no more than its turn.
    HWY_INLINE bool survives(Ray& ray, float level) const {
        constexpr float thinsFrom = 1e-2F, endsAt = 1e-7F, fewest = 1.0F / 16;
        constexpr std::size_t ampleBounces = 200;
        if (level >= thinsFrom && bounces < ampleBounces)
            return true;
        const float chance = std::min(std::max(std::sqrt(level / thinsFrom), fewest),
                                      ampleBounces / static_cast<float>(std::max(bounces, ampleBounces)));
        ray.standsFor = 1 / chance;
        return level >= endsAt && ray.luck < chance;
    }

    /// One path serves all bands: q_b is its likelihood for band b over the mean for all, which is unbiased.
    HWY_INLINE void reweigh(const Ray& ray, const float* chances) const {
        float* q = ray.energy + lanes;
        Bands sum = hn::Zero(d);
        for (std::size_t i = 0; i < lanes; i += hn::Lanes(d))
            sum = hn::Add(sum, hn::Mul(hn::LoadU(d, q + i), hn::LoadU(d, chances + i)));
        const Bands mean = hn::Mul(hn::Max(hn::SumOfLanes(d, sum), hn::Set(d, 1e-20F)), hn::Set(d, perBand));
        for (std::size_t i = 0; i < lanes; i += hn::Lanes(d))
            hn::StoreU(flushed(hn::Div(hn::Mul(hn::LoadU(d, q + i), hn::LoadU(d, chances + i)), mean)), d,
                       q + i);
    }

    /// The wall's scattered share, by Lambert's law: s cos(theta) / (pi d^2).
    HWY_INLINE void rain(const Ray& ray, RayPoint at, RayPoint normal, const float* scattered) {
        const RayPoint toListener = listener - at;
        const float height = dot(toListener, normal), distance = length(toListener);
        const float spread = std::max(distance, static_cast<float>(nearest));
        if (height > 0)
            deliver(ray, at, -toListener, distance,
                    height / (distance * std::numbers::pi_v<float> * spread * spread), scattered);
    }

    /// The mean of the energy flux over the sphere: the chord's length over the volume.
    HWY_INLINE void crossSphere(const Ray& ray, RayPoint from, RayPoint way, float reach) {
        const RayPoint toListener = listener - from;
        const float along = dot(toListener, way), square = dot(toListener, toListener);
        const RayPoint miss = toListener - along * way;
        const float halfChordSquared = plan.sphereRadius * plan.sphereRadius - dot(miss, miss);
        if (HWY_LIKELY(halfChordSquared <= 0))
            return;
        const float half = std::sqrt(halfChordSquared);
        const float in = std::max(along - half, 0.0F), out = std::min(along + half, reach);
        if (out > in)
            deliver(ray, from + (in + out) / 2 * way, -way, std::sqrt(square), (out - in) / plan.sphereVolume,
                    nullptr);
    }

    /// Adds w q factor shares to the tally, if the listener sees `at`. It arrives `further` metres on.
    HWY_INLINE void deliver(const Ray& ray, RayPoint at, RayPoint comesFrom, float further, float factor,
                            const float* shares) {
        const float time = (ray.travelled + further) * binsPerMetre;
        if (time >= binLimit)
            return;
        const std::size_t row = static_cast<std::uint32_t>(time) * plan.waves * lanes;
        if (HWY_UNLIKELY(row >= tally.energies.size()))
            tally.energies.resize(row + plan.waves * lanes);
        const std::size_t cell = row + (plan.waves > 1 ? waveNearest(comesFrom) * lanes : 0);
        float* sum = plan.needsShadows ? &waiting[shadows.size() * lanes] : &tally.energies[cell];
        const Bands scale = hn::Set(d, factor * ray.standsFor);
        for (std::size_t i = 0; i < lanes; i += hn::Lanes(d)) {
            const Bands energy = hn::Mul(hn::LoadU(d, ray.energy + i), hn::LoadU(d, ray.energy + lanes + i));
            const Bands part =
                hn::Mul(energy, shares != nullptr ? hn::Mul(scale, hn::LoadU(d, shares + i)) : scale);
            hn::StoreU(plan.needsShadows ? part : hn::Add(part, hn::LoadU(d, sum + i)), d, sum + i);
        }
        if (plan.needsShadows) {
            waitingCells[shadows.size()] = cell;
            shadows.add(listener, at - listener, 1);
        }
    }

    void deliverWaiting() {
        scene.shade(shadows);
        for (std::size_t index = 0; index < shadows.size(); ++index) {
            float* sum = &tally.energies[waitingCells[index]];
            const Bands seen = hn::Set(d, shadows.isBlocked(index) ? 0.0F : 1.0F);
            for (std::size_t i = 0; i < lanes; i += hn::Lanes(d))
                hn::StoreU(
                    hn::Add(hn::LoadU(d, sum + i), hn::Mul(seen, hn::LoadU(d, &waiting[index * lanes + i]))),
                    d, sum + i);
        }
        shadows.rewind();
    }

    void escape(const Ray& ray, RayPoint from, RayPoint way) {
        ++tally.escaped;
        if (bounces > 0 && ray.key % 4 == 0)
            tally.escapes.push_back({from, way});
    }

    void cutOff(const Ray& ray) {
        for (std::size_t band = 0; band < tally.unspent.size(); ++band)
            tally.unspent[band] +=
                ray.standsFor * ray.energy[band] * plan.air[plan.air.size() - lanes + band];
    }

    const RayPlan& plan;
    const Scene& scene;
    Tally& tally;
    const std::size_t lanes;
    const RayPoint listener;
    const float binsPerMetre, binLimit, perBand = 1 / static_cast<float>(plan.acoustics.bands.size());
    std::size_t bounces = 0; ///< That each ray of the beam has behind it.
    Beam beam{RayPlan::batchSize}, shadows{2 * RayPlan::batchSize};
    std::vector<Ray> rays;
    std::vector<float> weights, waiting; ///< `waiting` is for the verdict on each of `shadows`.
    std::vector<std::size_t> waitingCells = std::vector<std::size_t>(2 * RayPlan::batchSize);
};

void traceBatchKernel(const RayPlan& plan, std::size_t batch, Tally& tally) {
    BatchTracer(plan, tally).run(batch);
}

} // namespace room::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace room {

HWY_EXPORT(traceBatchKernel);

void traceBatch(const RayPlan& plan, std::size_t batch, Tally& tally) {
    HWY_DYNAMIC_DISPATCH(traceBatchKernel)(plan, batch, tally);
}

} // namespace room
#endif
