#include "flats.hpp"

#include <bit>
#include <map>
#include <numeric>
#include <optional>
#include <unordered_map>

namespace room {
namespace {

constexpr std::size_t fewestTriangles = 8, mostEdges = 256;

/// Within a plane, along the two axes after its main one.
using Spot = std::array<float, 2>;
using Edge = std::array<Spot, 2>;

struct EdgeHash {
    std::size_t operator()(const Edge& edge) const {
        return hashOf(hashOf(0, std::bit_cast<std::uint64_t>(edge[0])),
                      std::bit_cast<std::uint64_t>(edge[1]));
    }
};

/// The triangles of one material in one plane.
class Flat {
public:
    Flat(const Mesh& whole, std::span<const std::uint32_t> own, Point roughNormal)
        : mesh(whole), triangles(own), axis(mainAxisOf(roughNormal)) {
        for (const std::uint32_t triangle : triangles) {
            const std::array<Point, 3> corners = mesh.cornersOf(triangle);
            const Point area = doubleAreaOf(corners);
            areaVector = areaVector + std::copysign(0.5, area[axis]) * area;
            centre = centre + 1 / (3.0 * static_cast<double>(triangles.size())) *
                                  (corners[0] + corners[1] + corners[2]);
        }
    }

    /// The corners of fewer triangles, in threes; none if it is not flat enough, or too intricate.
    std::vector<Point> simplified(double tolerance) const {
        for (const std::uint32_t triangle : triangles)
            for (const Point corner : mesh.cornersOf(triangle))
                if (std::abs(dot(corner - centre, areaVector)) > tolerance * length(areaVector))
                    return {};
        const std::vector<Edge> edges = straightened(outline(), tolerance);
        std::vector<Point> corners =
            edges.size() <= mostEdges ? fill(edges, tolerance) : std::vector<Point>{};
        // Triangles that overlap would make the two areas differ.
        double area = 0;
        for (std::size_t at = 0; at < corners.size(); at += 3)
            area += std::abs(doubleAreaOf({corners[at], corners[at + 1], corners[at + 2]})[axis]) / 2;
        if (std::abs(area / areaVector[axis] - 1) > 1e-5 || corners.size() >= 3 * triangles.size())
            corners.clear();
        return corners;
    }

private:
    Spot spotOf(Point point) const {
        // Adding zero makes -0 into 0, so that equal spots have equal bits.
        return {static_cast<float>(point[(axis + 1) % 3]) + 0.0F,
                static_cast<float>(point[(axis + 2) % 3]) + 0.0F};
    }

    Point pointAt(double u, double v) const {
        Point point = centre;
        point[(axis + 1) % 3] = u;
        point[(axis + 2) % 3] = v;
        point[axis] -= dot(point - centre, areaVector) / areaVector[axis];
        return point;
    }

    /// From each spot to the next, anticlockwise. Two triangles run along a shared edge in opposite ways.
    std::multimap<Spot, Spot> outline() const {
        std::unordered_map<Edge, int, EdgeHash> counts;
        for (const std::uint32_t triangle : triangles) {
            const std::array<Point, 3> corners = mesh.cornersOf(triangle);
            const int turn = doubleAreaOf(corners)[axis] > 0 ? 1 : -1;
            for (std::size_t side = 0; side < 3; ++side) {
                const Spot from = spotOf(corners[side]), to = spotOf(corners[(side + 1) % 3]);
                const auto entry = counts.try_emplace({std::min(from, to), std::max(from, to)}).first;
                if ((entry->second += from < to ? turn : -turn) == 0)
                    counts.erase(entry);
            }
        }
        std::map<Edge, int> sorted(counts.begin(), counts.end());
        std::multimap<Spot, Spot> onward;
        for (const auto& [edge, count] : sorted)
            for (int copy = 0; copy < std::abs(count); ++copy)
                onward.emplace(edge[count > 0 ? 0 : 1], edge[count > 0 ? 1 : 0]);
        return onward;
    }

    /// Joins edges that run on in one line.
    static std::vector<Edge> straightened(std::multimap<Spot, Spot> onward, double tolerance) {
        std::vector<Edge> edges;
        for (auto next = onward.begin(); !onward.empty() && edges.size() <= mostEdges;) {
            Edge edge{next->first, next->second};
            for (onward.erase(next); (next = onward.find(edge[1])) != onward.end(); onward.erase(next)) {
                const Point sofar{edge[1][0] - edge[0][0], edge[1][1] - edge[0][1], 0};
                const Point whole{next->second[0] - edge[0][0], next->second[1] - edge[0][1], 0};
                if (length(cross(sofar, whole)) > tolerance / 4 * length(whole) ||
                    dot(whole - sofar, sofar) <= 0)
                    break;
                edge[1] = next->second;
            }
            edges.push_back(edge);
            next = next != onward.end() ? next : onward.begin();
        }
        return edges;
    }

    /// Cuts the outline into strips at every u where an edge ends, and each strip into trapezoids.
    std::vector<Point> fill(const std::vector<Edge>& edges, double tolerance) const {
        std::vector<double> cuts;
        cuts.reserve(edges.size());
        for (const Edge& edge : edges)
            cuts.push_back(edge[0][0]);
        std::ranges::sort(cuts);
        std::vector<Point> corners;
        for (std::size_t strip = 0; strip + 1 < cuts.size(); ++strip) {
            const double left = cuts[strip], right = cuts[strip + 1];
            std::vector<std::array<double, 4>>
                crossings; // v in the middle, at left and at right; the winding.
            for (const auto& [from, to] : edges)
                if (left < right && std::min(from[0], to[0]) <= left && std::max(from[0], to[0]) >= right) {
                    const double slope =
                        (static_cast<double>(to[1]) - from[1]) / (static_cast<double>(to[0]) - from[0]);
                    const double first = from[1] + slope * (left - from[0]),
                                 last = from[1] + slope * (right - from[0]);
                    crossings.push_back({first + last, first, last, from[0] < to[0] ? 1.0 : -1.0});
                }
            std::ranges::sort(crossings);
            double winding = 0;
            for (std::size_t index = 0; index + 1 < crossings.size(); ++index) {
                const auto &below = crossings[index], &above = crossings[index + 1];
                if ((winding += below[3]) <= 0)
                    continue;
                const Point start = pointAt(left, below[1]), end = pointAt(right, above[2]);
                if (above[2] - below[2] > tolerance)
                    corners.insert(corners.end(), {start, pointAt(right, below[2]), end});
                if (above[1] - below[1] > tolerance)
                    corners.insert(corners.end(), {start, end, pointAt(left, above[1])});
            }
        }
        return corners;
    }

    const Mesh& mesh;
    std::span<const std::uint32_t> triangles;
    std::size_t axis;
    Point areaVector, centre;
};

} // namespace

bool mergeFlats(Mesh& mesh, const Planes& planes, double tolerance) {
    const auto groupOf = [&](std::uint32_t triangle) {
        return std::pair(mesh.triangles[triangle].material, planes.ofTriangle[triangle]);
    };
    std::vector<std::uint32_t> order(mesh.triangles.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, groupOf);

    std::vector<Triangle> kept;
    bool hasMerged = false;
    for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
        const auto group = groupOf(order[first]);
        while (end < order.size() && groupOf(order[end]) == group)
            ++end;
        const auto own = std::span(order).subspan(first, end - first);
        const std::vector<Point> corners =
            own.size() >= fewestTriangles
                ? Flat(mesh, own, planes.all[group.second].normal).simplified(tolerance)
                : std::vector<Point>{};
        hasMerged = hasMerged || !corners.empty();
        for (const std::uint32_t triangle : corners.empty() ? own : own.first(0))
            kept.push_back(mesh.triangles[triangle]);
        for (std::size_t at = 0; at < corners.size(); at += 3) {
            const auto next = static_cast<std::uint32_t>(mesh.vertices.size());
            const std::array rounded{corners[at].as<float>(), corners[at + 1].as<float>(),
                                     corners[at + 2].as<float>()};
            mesh.vertices.insert(mesh.vertices.end(), rounded.begin(), rounded.end());
            if (hasArea({rounded[0].as<double>(), rounded[1].as<double>(), rounded[2].as<double>()}))
                kept.push_back({{next, next + 1, next + 2}, group.first});
        }
    }
    if (hasMerged)
        mesh.triangles = std::move(kept);
    return hasMerged;
}

} // namespace room
