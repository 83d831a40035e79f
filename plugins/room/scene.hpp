// A mesh made ready for rays, by Embree. Any number of threads may ask it at once.
#pragma once

#include "planes.hpp"

#include <embree3/rtcore.h>
#include <optional>

namespace room {

/// Rays that are cast together, laid out as Embree's packets.
class Beam {
public:
    static constexpr std::size_t width = 16;
    static constexpr float endless = std::numeric_limits<float>::infinity();

    explicit Beam(std::size_t capacity) : packets((capacity + width - 1) / width) {}

    std::size_t size() const { return count; }
    /// Starts again. Rays that have not been written over can still be read.
    void rewind() { count = 0; }

    void add(RayPoint from, RayPoint direction, float reach = endless) {
        RTCRay16& ray = packets[count / width].ray;
        const std::size_t lane = count++ % width;
        ray.org_x[lane] = from.x, ray.org_y[lane] = from.y, ray.org_z[lane] = from.z;
        ray.dir_x[lane] = direction.x, ray.dir_y[lane] = direction.y, ray.dir_z[lane] = direction.z;
        ray.tfar[lane] = reach;
    }

    RayPoint origin(std::size_t i) const {
        const RTCRay16& ray = packets[i / width].ray;
        return {ray.org_x[i % width], ray.org_y[i % width], ray.org_z[i % width]};
    }

    RayPoint direction(std::size_t i) const {
        const RTCRay16& ray = packets[i / width].ray;
        return {ray.dir_x[i % width], ray.dir_y[i % width], ray.dir_z[i % width]};
    }

    /// After Scene::trace. A ray that hits nothing keeps its reach as its distance.
    bool hasHit(std::size_t i) const { return material(i) != RTC_INVALID_GEOMETRY_ID; }
    float distance(std::size_t i) const { return packets[i / width].ray.tfar[i % width]; }
    std::uint32_t material(std::size_t i) const { return packets[i / width].hit.geomID[i % width]; }
    /// Of unit length, and facing either way.
    RayPoint normal(std::size_t i) const {
        const RTCHit16& hit = packets[i / width].hit;
        return unit(RayPoint{hit.Ng_x[i % width], hit.Ng_y[i % width], hit.Ng_z[i % width]});
    }

    /// After Scene::shade.
    bool isBlocked(std::size_t i) const { return distance(i) < 0; }

private:
    friend class Scene;
    std::vector<RTCRayHit16> packets;
    std::size_t count = 0;
};

class Scene {
public:
    explicit Scene(Mesh loaded);

    /// Finds what each ray hits first.
    void trace(Beam& beam) const;
    /// Finds only whether each ray is blocked within its reach.
    void shade(Beam& beam) const;
    /// Traces `count` evenly spread rays from a point.
    Beam lookAround(Point from, std::size_t count) const;

    std::uint32_t triangleHit(const Beam& beam, std::size_t i) const;

    /// How far a ray goes before it stops just short of its hit, so that the next one starts clear of the
    /// wall. Stepping back along the ray, unlike along the normal, cannot cross another wall at a corner.
    float shortOf(float distance, float cosine) const {
        return distance - std::min(gap / cosine, distance / 2);
    }

    /// Whether nothing lies between two points, leaving out a stretch at each end.
    bool isClear(Point from, Point to, double skipFirst = 0, double skipLast = 0) const;
    /// The distance to the nearest triangle, or `limit` if that is less.
    double clearance(Point point, double limit) const;
    /// The triangle of a plane that holds a point of that plane, give or take 0.1 mm.
    std::optional<std::uint32_t> triangleAt(std::uint32_t plane, Point point) const;

    Mesh mesh;
    Planes planes;

private:
    void visitNear(Point point, double radius, const std::function<void(std::uint32_t)>& visitor) const;

    float gap;
    std::vector<std::uint32_t> firstTriangles; ///< By material, each of which is one of Embree's geometries.
    std::shared_ptr<RTCSceneTy> scene;
};

} // namespace room
