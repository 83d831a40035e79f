#include "planes.hpp"

#include <numeric>
#include <unordered_map>

namespace room {
namespace {

/// Every triangle is tried against so many of the largest planes, and against the last one of its own key.
/// A join that this misses costs a little time, since images that fall together are merged.
constexpr std::size_t largestPlanes = 48;

/// The same for planes that are very much alike, whichever way they face.
std::uint64_t keyOf(const Plane& plane) {
    const double sign = dot(plane.normal, {0.31, 0.57, 0.76}) < 0 ? -1 : 1;
    std::uint64_t key = 0;
    for (const double part : {plane.normal.x, plane.normal.y, plane.normal.z, plane.offset})
        key = hashOf(key, static_cast<std::uint64_t>(std::llround(sign * part * 256)));
    return key;
}

bool liesIn(const Plane& plane, const std::array<Point, 3>& corners, Point normal) {
    constexpr double cosineOfADegree = 0.9998477;
    return std::abs(plane.heightOf(corners[0])) <= Plane::thickness &&
           std::abs(dot(plane.normal, normal)) >= cosineOfADegree &&
           std::abs(plane.heightOf(corners[1])) <= Plane::thickness &&
           std::abs(plane.heightOf(corners[2])) <= Plane::thickness;
}

} // namespace

Planes::Planes(const Mesh& mesh) : ofTriangle(mesh.triangles.size()) {
    std::vector<std::pair<float, std::uint32_t>> largestFirst;
    largestFirst.reserve(ofTriangle.size());
    for (std::uint32_t triangle = 0; triangle < ofTriangle.size(); ++triangle)
        largestFirst.emplace_back(-length(doubleAreaOf(mesh.cornersOf(triangle))), triangle);
    std::ranges::sort(largestFirst);

    std::unordered_map<std::uint64_t, std::size_t> byKey;
    for (const auto& sized : largestFirst) {
        const std::array<Point, 3> corners = mesh.cornersOf(sized.second);
        const Point normal = unit(doubleAreaOf(corners));
        const Plane own{normal, dot(normal, corners[0]), {}};
        std::size_t found = 0;
        while (found < std::min(all.size(), largestPlanes) && !liesIn(all[found], corners, normal))
            ++found;
        if (found == largestPlanes) {
            std::size_t& alike = byKey[keyOf(own)];
            found = alike = liesIn(all[alike], corners, normal) ? alike : all.size();
        }
        if (found == all.size())
            all.push_back(own);
        for (const Point corner : corners)
            all[found].bounds.add(corner);
        ofTriangle[sized.second] = static_cast<std::uint32_t>(found);
    }

    for (std::size_t index = 0; index < all.size() && all.size() <= largestPlanes; ++index) {
        auto& reach = reaches.emplace_back(0, 0);
        for (std::size_t triangle = 0; triangle < ofTriangle.size(); ++triangle)
            for (const Point corner : mesh.cornersOf(triangle)) {
                const double height = all[index].heightOf(corner);
                reach = {std::min(reach.first, height), std::max(reach.second, height)};
            }
    }
}

bool Planes::encloseConvexly(Point one, Point other) const {
    for (std::size_t index = 0; index < reaches.size(); ++index) {
        const bool isAbove = all[index].heightOf(one) > 0;
        const double behind = isAbove ? -reaches[index].first : reaches[index].second;
        if (behind > Plane::thickness || isAbove != (all[index].heightOf(other) > 0))
            return false;
    }
    return !reaches.empty();
}

} // namespace room
