#include "nodes/physmod/brass/tubes.hpp"

#include <cmath>
#include <fmt/core.h>
#include <numbers>

namespace dspatch::nodes::brass {
namespace {

constexpr double mostCells = 1e6;

double areaOf(double radius) {
    return std::numbers::pi * radius * radius;
}

Cell cylinder(double length, double area) {
    return {length, area, {area * length / 2, area * length / 2}};
}

void checkLengths(const Profile& profile, const std::vector<ValveShape>& shapes, double shortest) {
    const std::string least = fmt::format("at least {:.2f} mm at this rate", std::ceil(1e5 * shortest) / 100);
    double total = profile.length(), free = 0;
    if (total < shortest)
        throw ShapeError(ShapeError::Part::profile, std::max<std::size_t>(profile.entries(), 1) - 1,
                         fmt::format("the bore is {:g} mm long, but must be {}", 1e3 * total, least));
    for (std::size_t index = 0; index < shapes.size(); ++index) {
        const auto refuse = [&](const std::string& cause) {
            throw ShapeError(ShapeError::Part::valves, index, fmt::format("valve {} {}", index + 1, cause));
        };
        const ValveShape& valve = shapes[index];
        const double end = valve.at + valve.length;
        if (index > 0 && valve.at < free)
            refuse(fmt::format(
                "starts at {:g} mm, so it overlaps valve {}, which ends at {:g} mm; valves come in "
                "order from the mouth",
                1e3 * valve.at, index, 1e3 * free));
        if (!(valve.at - free >= shortest))
            refuse(fmt::format("starts {:g} mm after {}, but the tube between them must be {}",
                               1e3 * (valve.at - free),
                               index > 0 ? fmt::format("valve {}", index) : "the mouth", least));
        if (!(valve.length >= shortest))
            refuse(fmt::format("is {:g} mm long, but must be {}", 1e3 * valve.length, least));
        if (!(profile.length() - end >= shortest))
            refuse(fmt::format("ends at {:g} mm in a bore of {:g} mm, but the tube after it must be {}",
                               1e3 * end, 1e3 * profile.length(), least));
        if (!(valve.adds >= valve.length && valve.adds <= 200))
            refuse(fmt::format("adds {:g} mm, but that must be from its own length, {:g} mm, to 200 m",
                               1e3 * valve.adds, 1e3 * valve.length));
        total += valve.length + valve.adds;
        free = end;
    }
    if (total / shortest > mostCells)
        throw ShapeError(ShapeError::Part::profile, profile.entries() - 1,
                         fmt::format("its tubes need {:.3g} cells at this rate, and the limit is {:g}",
                                     total / shortest, mostCells));
}

/// NESS knows the radius only at these steps.
Profile resampled(const Profile& profile, double step) {
    Profile samples(Grid::ness);
    for (std::size_t i = 0; i <= static_cast<std::size_t>(profile.length() / step); ++i)
        samples.add(static_cast<double>(i) * step, 2 * profile.radiusAt(static_cast<double>(i) * step));
    return samples;
}

Cell cellOf(const Profile& profile, double start, double length, Grid grid) {
    const double middle = start + length / 2;
    if (grid == Grid::ness)
        return cylinder(length, areaOf(profile.radiusAt(middle)));
    const Profile::Integrals first = profile.between(start, middle),
                             second = profile.between(middle, start + length);
    return {length, length / (first.narrowness + second.narrowness), {first.volume, second.volume}};
}

} // namespace

Tubes::Tubes(const Profile& profile, const std::vector<ValveShape>& shapes, Grid rule, double shortestCell)
    : grid(rule) {
    checkLengths(profile, shapes, shortestCell);
    const Profile known = grid == Grid::ness ? resampled(profile, shortestCell / 2) : profile;
    const auto addTube = [&](double start, double length) {
        const double count = std::floor(length / shortestCell);
        for (std::size_t i = 0; i < static_cast<std::size_t>(count); ++i)
            line.push_back(
                cellOf(known, start + static_cast<double>(i) * (length / count), length / count, grid));
        return line.size();
    };
    double start = 0;
    for (const ValveShape& shape : shapes) {
        const std::size_t fork = addTube(start, shape.at - start);
        valves.push_back({fork, addTube(shape.at, shape.length), {}});
        start = shape.at + shape.length;
    }
    addTube(start, profile.length() - start);
    bellArea = areaOf(known.radiusAt(profile.length()));

    for (std::size_t index = 0; index < valves.size(); ++index) {
        Valve& valve = valves[index];
        const double length = shapes[index].length + shapes[index].adds,
                     count = std::floor(length / shortestCell);
        const double first = line[valve.fork - 1].area, last = line[valve.join].area;
        for (std::size_t i = 0; i < static_cast<std::size_t>(count); ++i)
            valve.bypass.push_back(
                cylinder(length / count, std::lerp(first, last, static_cast<double>(i) / (count - 1))));
        if (grid == Grid::ness) {
            line[valve.fork].halves[0] = first * line[valve.fork].length / 2;
            line[valve.join - 1].halves[1] = last * line[valve.fork].length / 2;
        }
    }
    if (grid == Grid::ness) {
        line.front().halves[0] = areaOf(known.radiusAt(0)) * shortestCell / 2;
        line.back().halves[1] = bellArea * line.back().length / 2;
    }
}

std::vector<std::size_t> Tubes::mainNodes() const {
    std::vector<std::size_t> nodes;
    auto valve = valves.begin();
    for (std::size_t node = 0; node <= line.size();) {
        nodes.push_back(node);
        node = valve != valves.end() && node == valve->fork ? valve++->join : node + 1;
    }
    return nodes;
}

} // namespace dspatch::nodes::brass
