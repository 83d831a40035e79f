// Rays that are cast together, laid out as Embree's packets.
#pragma once

#include "vector.hpp"

#include <embree3/rtcore.h>
#include <vector>

namespace room {

class Beam {
public:
    static constexpr std::size_t width = 16;
    static constexpr float endless = std::numeric_limits<float>::infinity();

    explicit Beam(std::size_t capacity) : packets((capacity + width - 1) / width) {}

    std::size_t size() const { return count; }
    /// Rays past the new end can be read until they are written over.
    void resize(std::size_t rays) { count = rays; }

    /// A ray's numbers are at i % width in these.
    RTCRayHit16& packetOf(std::size_t i) { return packets[i / width]; }
    const RTCRayHit16& packetOf(std::size_t i) const { return packets[i / width]; }

    void add(RayPoint from, RayPoint direction, float reach = endless) {
        set(count++, from, direction, reach);
    }
    void set(std::size_t i, RayPoint from, RayPoint direction, float reach = endless) {
        RTCRay16& ray = packetOf(i).ray;
        const std::size_t lane = i % width;
        ray.org_x[lane] = from.x, ray.org_y[lane] = from.y, ray.org_z[lane] = from.z;
        ray.dir_x[lane] = direction.x, ray.dir_y[lane] = direction.y, ray.dir_z[lane] = direction.z;
        ray.tfar[lane] = reach;
    }

    RayPoint origin(std::size_t i) const {
        const RTCRay16& ray = packetOf(i).ray;
        return {ray.org_x[i % width], ray.org_y[i % width], ray.org_z[i % width]};
    }

    RayPoint direction(std::size_t i) const {
        const RTCRay16& ray = packetOf(i).ray;
        return {ray.dir_x[i % width], ray.dir_y[i % width], ray.dir_z[i % width]};
    }

    /// After Scene::trace. A ray that hits nothing keeps its reach as its distance.
    bool hasHit(std::size_t i) const { return material(i) != RTC_INVALID_GEOMETRY_ID; }
    float distance(std::size_t i) const { return packetOf(i).ray.tfar[i % width]; }
    std::uint32_t material(std::size_t i) const { return packetOf(i).hit.geomID[i % width]; }
    /// Of unit length, and facing either way.
    RayPoint normal(std::size_t i) const {
        const RTCHit16& hit = packetOf(i).hit;
        return unit(RayPoint{hit.Ng_x[i % width], hit.Ng_y[i % width], hit.Ng_z[i % width]});
    }

    /// After Scene::shade.
    bool isBlocked(std::size_t i) const { return distance(i) < 0; }

private:
    std::vector<RTCRayHit16> packets;
    std::size_t count = 0;
};

} // namespace room
