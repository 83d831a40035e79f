#include "small_mesh.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "room/small_mesh.cpp"
#include <hwy/foreach_target.h>

#include "lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace room::HWY_NAMESPACE {

constexpr int indexBits = 8;
static_assert(SmallMesh::mostTriangles <= 1 << indexBits);

/// The material and the index of the tile that holds each point, or -1.
HWY_INLINE Indices tileAt(const SmallMesh::Wall& wall, const Points& at) {
    const Floats u = wall.axis == 0 ? at.y : wall.axis == 1 ? at.z : at.x;
    const Floats v = wall.axis == 0 ? at.z : wall.axis == 1 ? at.x : at.y;
    Indices found = hn::Set(indexLanes, -1);
    for (const SmallMesh::Tile& tile : wall.tiles) {
        const auto within = [&](const std::array<float, 3>& side)
                                HWY_ATTR { return all(side[0]) * u + all(side[1]) * v + all(side[2]); };
        const Floats least =
            hn::Min(hn::Min(within(tile.sides[0]), within(tile.sides[1])), within(tile.sides[2]));
        found = choose(least >= all(0), allOf(tile.material << indexBits | tile.index), found);
    }
    return found;
}

void traceSmallKernel(const SmallMesh& mesh, Beam& beam, bool isShadow) {
    for (std::size_t first = 0; first < beam.size(); first += hn::Lanes(rayLanes)) {
        const RayLanes rays(beam, first);
        const Points from = rays.origin(), way = rays.direction();
        Floats nearest = rays.distance();
        Points normal = way;
        Indices found = hn::Set(indexLanes, -1);
        for (const SmallMesh::Wall& wall : mesh.walls) {
            const Floats distance =
                (all(wall.offset) - dot(all(wall.normal), from)) / dot(all(wall.normal), way);
            const Flags isNearer = hn::And(distance > all(0), distance < nearest);
            if (isShadow && hn::AllFalse(rayLanes, isNearer))
                continue;
            const Indices tile = tileAt(wall, from + distance * way);
            const Flags hits = hn::AndNot(hn::RebindMask(rayLanes, tile < allOf(0)), isNearer);
            nearest = hn::IfThenElse(hits, isShadow ? all(-1) : distance, nearest);
            normal = choose(hits, all(wall.normal), normal);
            found = choose(hits, tile, found);
        }
        store(nearest, rays.ray.tfar + rays.lane);
        store(normal.x, rays.hit.Ng_x + rays.lane);
        store(normal.y, rays.hit.Ng_y + rays.lane);
        store(normal.z, rays.hit.Ng_z + rays.lane);
        store(hn::ShiftRight<indexBits>(found), rays.hit.geomID + rays.lane);
        store(hn::And(found, allOf((1 << indexBits) - 1)), rays.hit.primID + rays.lane);
    }
}

} // namespace room::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace room {

HWY_EXPORT(traceSmallKernel);

void SmallMesh::trace(Beam& beam, bool isShadow) const {
    HWY_DYNAMIC_DISPATCH(traceSmallKernel)(*this, beam, isShadow);
}

SmallMesh::SmallMesh(const Mesh& mesh, double slack) {
    for (std::uint32_t triangle = 0, index = 0; triangle < mesh.triangles.size(); ++triangle, ++index) {
        const std::uint32_t material = mesh.triangles[triangle].material;
        index = triangle > 0 && material == mesh.triangles[triangle - 1].material ? index : 0;
        const std::array<Point, 3> corners = mesh.cornersOf(triangle);
        const Point normal = unit(doubleAreaOf(corners));
        auto wall = std::ranges::find_if(walls, [&](const Wall& known) {
            return std::abs(dot(known.normal.as<double>(), normal)) > 0.9 &&
                   std::ranges::all_of(corners, [&](Point corner) {
                       return std::abs(dot(known.normal.as<double>(), corner) - known.offset) < slack / 4;
                   });
        });
        if (wall == walls.end())
            wall = walls.insert(
                wall,
                {normal.as<float>(), static_cast<float>(dot(normal, corners[0])), mainAxisOf(normal), {}});

        Tile& tile = wall->tiles.emplace_back(Tile{{}, material, index});
        Point inwards; // With an edge, it gives the way into the triangle as that is seen along the wall's
                       // axis.
        inwards[wall->axis] = normal[wall->axis];
        for (std::size_t side = 0; side < 3; ++side) {
            const Point across = unit(cross(inwards, corners[(side + 1) % 3] - corners[side]));
            tile.sides[side] = {static_cast<float>(across[(wall->axis + 1) % 3]),
                                static_cast<float>(across[(wall->axis + 2) % 3]),
                                static_cast<float>(slack - dot(across, corners[side]))};
        }
    }
}

} // namespace room
#endif
