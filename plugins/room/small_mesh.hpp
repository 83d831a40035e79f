// With few triangles, it is many times quicker to try a vector of rays on every one than to walk Embree's
// tree.
#pragma once

#include "beam.hpp"
#include "mesh.hpp"

namespace room {

struct SmallMesh {
    static constexpr std::size_t mostTriangles = 160;

    /// Every triangle grows by `slack`, so that no ray slips through a seam.
    SmallMesh(const Mesh& mesh, double slack);

    /// As Embree's calls of a packet would. With `isShadow`, it only marks the rays that hit.
    void trace(Beam& beam, bool isShadow) const;

    /// A point (u, v) of the wall is within the triangle if a u + b v + c >= 0 for each side.
    struct Tile {
        std::array<std::array<float, 3>, 3> sides;
        std::uint32_t material, index; ///< The index counts within the material.
    };

    struct Wall {
        RayPoint normal;
        float offset;
        std::size_t axis; ///< The one nearest to the normal; u and v lie along the next two.
        std::vector<Tile> tiles;
    };

    std::vector<Wall> walls;
};

} // namespace room
