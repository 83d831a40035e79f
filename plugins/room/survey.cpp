#include "survey.hpp"

#include <map>

namespace room {
namespace {

constexpr double onWall = 2.5e-4, wellInside = 0.5;

/// Many rays, since a single one could leave by a crack or run along an edge.
double escapingShare(const Scene& scene, Point from) {
    const Beam beam = scene.lookAround(from, 1000);
    double escaped = 0;
    for (std::size_t ray = 0; ray < beam.size(); ++ray)
        escaped += beam.hasHit(ray) ? 0 : 1;
    return escaped / static_cast<double>(beam.size());
}

struct End {
    const char* name;
    Remark::Topic topic;
    Point& point;
    double escaping = 0;

    bool isOutside() const { return escaping > 1.0 / 3; }
};

/// The first point on the way to the middle of the bounds that is well inside, or else the one that is most
/// so.
std::optional<Point> findInside(const Scene& scene, Point from) {
    const Point way = scene.mesh.bounds.centre() - from;
    const auto steps = static_cast<int>(std::clamp(length(way) / 0.02, 1.0, 2000.0));
    std::optional<Point> best;
    double bestClearance = onWall;
    for (int step = 1; step <= steps && bestClearance < wellInside; ++step) {
        const Point point = from + static_cast<double>(step) / steps * way;
        if (!scene.mesh.bounds.holds(point, 0))
            continue;
        const double clearance = scene.clearance(point, wellInside);
        if (clearance > bestClearance && escapingShare(scene, point) < 0.1)
            best = point, bestClearance = clearance;
    }
    return best;
}

void place(const Scene& scene, End& end, IfOutside ifOutside, Remarks& remarks) {
    const Mesh& mesh = scene.mesh;
    end.escaping = escapingShare(scene, end.point);
    const bool isOnWall = scene.clearance(end.point, onWall) < onWall;
    if (ifOutside == IfOutside::move && (isOnWall || end.isOutside()))
        if (const std::optional<Point> inside = findInside(scene, end.point)) {
            remarks.push_back(
                {end.topic,
                 fmt::format("the {} at {} is {}, so it is moved to {}", end.name, mesh.describe(end.point),
                             isOnWall ? "on a wall" : "outside the room", mesh.describe(*inside))});
            end.point = *inside;
            end.escaping = escapingShare(scene, end.point);
            return;
        }
    if (isOnWall)
        throw Fault(end.name, fmt::format("the {} at {} is on a wall; move it at least 1 mm into the room",
                                          end.name, mesh.describe(end.point)));
}

/// Rays that leave by one hole all cross there: this is the cell of a coarse grid that the most pass through.
std::optional<Point> findLeak(const Bounds& bounds, const std::vector<Escape>& escapes) {
    const double cell = bounds.longestSide() / 32;
    struct Traffic {
        double count = 0;
        Point sum;
    };
    std::map<std::array<long, 3>, Traffic> grid;
    for (const Escape& escape : escapes) {
        const Point step = cell / 2 * escape.direction.as<double>();
        for (Point at = escape.from.as<double>(); bounds.holds(at, cell / 2); at = at + step) {
            Traffic& traffic =
                grid[{std::lround(at.x / cell), std::lround(at.y / cell), std::lround(at.z / cell)}];
            traffic = {traffic.count + 1, traffic.sum + at};
        }
    }
    Traffic most;
    for (const auto& entry : grid)
        most = entry.second.count > most.count ? entry.second : most;
    return most.count > 0 ? std::optional(1 / most.count * most.sum) : std::nullopt;
}

} // namespace

void placeEnds(const Scene& scene, Ends& ends, IfOutside ifOutside, Remarks& remarks) {
    std::array both{End{"source", Remark::Topic::source, ends.source},
                    End{"listener", Remark::Topic::listener, ends.listener}};
    for (End& end : both)
        place(scene, end, ifOutside, remarks);
    const Mesh& mesh = scene.mesh;
    if (both[0].isOutside() && both[1].isOutside()) {
        remarks.push_back(
            {Remark::Topic::source,
             fmt::format("the source at {} and the listener at {} are both outside the room, or it is "
                         "open; the model spans {}",
                         mesh.describe(ends.source), mesh.describe(ends.listener), mesh.describeBounds())});
        return;
    }
    for (std::size_t index = 0; index < both.size(); ++index) {
        if (!both[index].isOutside())
            continue;
        const std::string text =
            fmt::format("the {} at {} is outside the room, which spans {}", both[index].name,
                        mesh.describe(both[index].point), mesh.describeBounds());
        if (both[1 - index].escaping == 0)
            throw Fault(both[index].name, text);
        remarks.push_back({both[index].topic, text});
    }
}

bool isCutShort(const Echogram& echogram) {
    return std::ranges::any_of(echogram.unspent, [](double share) { return share > 1e-6; });
}

void remarkOnRays(const Acoustics& acoustics, const Echogram& echogram, Remarks& remarks) {
    const Mesh& mesh = acoustics.scene->mesh;
    if (echogram.escapedShare > 1e-3) {
        const std::optional<Point> leak = findLeak(mesh.bounds, echogram.escapes);
        remarks.push_back(
            {Remark::Topic::leak, fmt::format("the mesh is open or leaks: {:.3g}% of the rays escape{}",
                                              100 * echogram.escapedShare,
                                              leak ? ", most of all near " + mesh.describe(*leak) : "")});
    }
    if (!isCutShort(echogram))
        return;
    const auto worst = std::ranges::max_element(echogram.unspent);
    const auto band = static_cast<std::size_t>(worst - echogram.unspent.begin());
    const auto hardest = std::ranges::min_element(
        acoustics.materials, {}, [&](const Material& each) { return each.absorption[band]; });
    remarks.push_back(
        {Remark::Topic::ringing,
         fmt::format(
             "the room does not decay within {:g} s, so it is faded out there: at {:g} Hz it has fallen "
             "{:.0f} dB, and \"{}\" absorbs {:g}; give it more absorption, or a greater \"length\"",
             acoustics.longest, acoustics.bands[band], std::abs(10 * std::log10(*worst)),
             mesh.materials[static_cast<std::size_t>(hardest - acoustics.materials.begin())],
             hardest->absorption[band])});
}

} // namespace room
