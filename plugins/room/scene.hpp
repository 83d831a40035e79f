// A mesh made ready for rays, by Embree. Any number of threads may ask it at once.
#pragma once

#include "planes.hpp"
#include "small_mesh.hpp"

#include <optional>

namespace room {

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

    /// Whether nothing lies between two points.
    bool isClear(Point from, Point to) const;
    /// The distance to the nearest triangle, or `limit` if that is less.
    double clearance(Point point, double limit) const;
    /// The triangle of a plane that holds a point of that plane, give or take 0.1 mm.
    std::optional<std::uint32_t> triangleAt(std::uint32_t plane, Point point) const;

    Mesh mesh;
    Planes planes;
    const float gap; ///< From a wall, at which a reflected ray starts.

private:
    void visitNear(Point point, double radius, const std::function<void(std::uint32_t)>& visitor) const;

    std::optional<SmallMesh> small;
    std::vector<std::uint32_t> firstTriangles; ///< By material, each of which is one of Embree's geometries.
    std::shared_ptr<RTCSceneTy> scene;
};

} // namespace room
