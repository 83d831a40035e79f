// A room's surfaces as triangles, from a file or from the sides of a box.
#pragma once

#include "support.hpp"

#include <array>

namespace room {

struct Triangle {
    std::array<std::uint32_t, 3> corners;
    std::uint32_t material;
};

inline Point doubleAreaOf(const std::array<Point, 3>& corners) {
    return cross(corners[1] - corners[0], corners[2] - corners[0]);
}

/// More than floats can make of three points in a line.
inline bool hasArea(const std::array<Point, 3>& corners) {
    return length(doubleAreaOf(corners)) >
           1e-7 * length(corners[1] - corners[0]) * length(corners[2] - corners[0]) + 1e-16;
}

/// Every triangle has two sides. Positions are in metres from `centre`, where floats are finest.
struct Mesh {
    std::vector<RayPoint> vertices;
    std::vector<Triangle> triangles;    ///< In the order of their materials.
    std::vector<std::string> materials; ///< Names; each is in use.
    Point centre;                       ///< In the model's axes.
    Bounds bounds;
    Remarks remarks;

    std::array<Point, 3> cornersOf(std::size_t triangle) const {
        const auto& [a, b, c] = triangles[triangle].corners;
        return {vertices[a].as<double>(), vertices[b].as<double>(), vertices[c].as<double>()};
    }

    /// A point of the mesh, and its bounds, in the model's axes.
    std::string describe(Point point) const { return room::describe(point + centre); }
    std::string describeBounds() const { return describe(bounds.low) + " to " + describe(bounds.high); }
};

/// Anything that Assimp reads, in the file's own axes. Throws Fault.
Mesh loadMesh(const std::string& file, double scale);

/// From the origin to `size`. Its materials are `floor`, `ceiling`, `back` and `front` at the ends of x, and
/// `right` and `left` as seen along x.
Mesh boxMesh(Point size, std::size_t upAxis);

} // namespace room
