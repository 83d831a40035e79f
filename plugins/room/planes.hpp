// The planes in which a mesh's triangles lie. Image sources are mirrored in these.
#pragma once

#include "mesh.hpp"

namespace room {

struct Plane {
    /// How far a triangle's corner may be from the plane that it joins.
    static constexpr double thickness = 1e-3;

    Point normal;
    double offset = 0;
    Bounds bounds; ///< Of its triangles.

    double heightOf(Point point) const { return dot(normal, point) - offset; }
    Point mirror(Point point) const { return point - (2 * heightOf(point)) * normal; }
};

struct Planes {
    explicit Planes(const Mesh& mesh);

    /// Whether the mesh is convex, and both points within it: then nothing can hide one point from another.
    bool encloseConvexly(Point one, Point other) const;

    std::vector<Plane> all;
    std::vector<std::uint32_t> ofTriangle;

private:
    /// For each plane, the lowest and the highest that the mesh reaches; empty if there are too many to tell.
    std::vector<std::pair<double, double>> reaches;
};

} // namespace room
