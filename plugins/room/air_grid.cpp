#include "air_grid.hpp"

#include "filters.hpp"

#include <deque>

namespace room {
namespace {

constexpr double mostCells = 2e7;

/// The real admittance at which a flat wall absorbs this share of sound from all directions.
double admittanceFor(double absorption) {
    double low = 0, high = 0.6;
    for (int halving = 0; halving < 40; ++halving) {
        const double y = (low + high) / 2;
        (8 * y * (1 + y / (1 + y) - 2 * y * std::log(1 + 1 / y)) < absorption ? low : high) = y;
    }
    return low;
}

} // namespace

AirGrid::AirGrid(const Acoustics& acoustics, Point source, double crossover, double rate,
                 const Workers& workers)
    : scene(*acoustics.scene) {
    chooseSizes(acoustics, crossover, rate);
    const Cuts cuts = findCuts(acoustics, workers);
    const std::vector<bool> isAir = flood(cuts, source);

    constexpr std::size_t cellsASlab = 150000; // Worth a thread's start at every step.
    const bool canSplit = counts[0] > widestVector;
    const std::size_t layers = canSplit ? cellsASlab / stencil.steps[2] + 1 : counts[2];
    slabs.resize((counts[2] + layers - 1) / layers);
    for (std::uint32_t cell = 0; cell < cuts.size(); ++cell)
        if (isAir[cell])
            addCell(slabs[cell / stencil.steps[2] / layers], cell, cuts);
    // A faint constant is silent, and keeps the front of the wave from being made of slow denormals.
    now = before = std::vector(cuts.size() + widestVector, 1e-15F);
}

void AirGrid::chooseSizes(const Acoustics& acoustics, double crossover, double rate) {
    const double wanted = acoustics.speed / (10 * crossover);
    const Point size = scene.mesh.bounds.size();
    double cells = 1, stiffness = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        if (size[axis] < wanted)
            throw Fault("crossover",
                        fmt::format("the low band needs a closed room that is at least {:.3g} m across, "
                                    "but this one measures {}",
                                    wanted, describe(size)));
        const double count = std::ceil(size[axis] / wanted);
        spacing[axis] = size[axis] / count;
        counts[axis] = static_cast<std::size_t>(count) + 2;
        cells *= count + 2;
        stiffness += 1 / (spacing[axis] * spacing[axis]);
    }
    if (cells > mostCells)
        throw Fault("crossover",
                    fmt::format("the low band would need {:.3g} cells, and {:g} is the most; lower the "
                                "crossover to {:.0f} Hz",
                                cells, mostCells,
                                std::floor(0.95 * crossover * std::cbrt(mostCells / cells))));
    // Stable while the sum of l^2 is below 1.
    const double longestStep = 0.995 / (acoustics.speed * std::sqrt(stiffness));
    stride = static_cast<std::size_t>(longestStep * rate);
    if (stride == 0)
        throw Fault("crossover", fmt::format("this crossover needs a rate of at least {:.0f} Hz",
                                             std::ceil(1 / longestStep)));
    while (Transform::smoothFrom(stride) != stride)
        --stride;
    travel = acoustics.speed * static_cast<double>(stride) / rate;
    stencil.steps = {1, counts[0], counts[0] * counts[1]};
    for (std::size_t axis = 0; axis < 3; ++axis)
        stencil.links[axis] = static_cast<float>(travel * travel / (spacing[axis] * spacing[axis]));
}

/// A little off the middle, so that no wall of a tidy model runs exactly through a cell's centre.
Point AirGrid::centreOf(std::size_t cell) const {
    constexpr Point within{0.5013, 0.5017, 0.5023};
    Point centre = scene.mesh.bounds.low;
    for (std::size_t axis = 0; axis < 3; ++axis)
        centre[axis] += (static_cast<double>(cell / stencil.steps[axis] % counts[axis]) - 1 + within[axis]) *
                        spacing[axis];
    return centre;
}

bool AirGrid::isPadding(std::size_t cell) const {
    for (std::size_t axis = 0; axis < 3; ++axis)
        if (const std::size_t place = cell / stencil.steps[axis] % counts[axis];
            place == 0 || place + 1 == counts[axis])
            return true;
    return false;
}

AirGrid::Cuts AirGrid::findCuts(const Acoustics& acoustics, const Workers& workers) const {
    std::vector<float> admittances;
    admittances.reserve(acoustics.materials.size());
    for (const Material& material : acoustics.materials)
        admittances.push_back(static_cast<float>(admittanceFor(material.absorption[0])));
    const std::size_t layer = stencil.steps[2];
    Cuts cuts(layer * counts[2]);
    workers.forEach(counts[2], [&](std::size_t level) {
        Beam beam(layer);
        for (std::size_t axis = 0; axis < 3; ++axis) {
            Point way;
            way[axis] = 1;
            const double overlap = 2e-4 * spacing[axis]; // No wall may slip between two links.
            beam.resize(0);
            for (std::size_t cell = level * layer; beam.size() < layer; ++cell)
                beam.add((centreOf(cell) - overlap * way).as<float>(), way.as<float>(),
                         static_cast<float>(spacing[axis] + 2 * overlap));
            scene.trace(beam);
            // A staircase has more area than the slope that it stands for; the normal's part makes up for
            // that.
            for (std::size_t link = 0; link < layer; ++link)
                cuts[level * layer + link][axis] =
                    beam.hasHit(link) ? admittances[beam.material(link)] * std::abs(beam.normal(link)[axis])
                                      : -1;
        }
    });
    return cuts;
}

std::vector<bool> AirGrid::flood(const Cuts& cuts, Point source) const {
    std::vector<bool> isAir(cuts.size());
    std::deque<std::size_t> front;
    const auto reach = [&](std::size_t cell) {
        if (isAir[cell])
            return;
        if (isPadding(cell))
            throw Fault("crossover", "the low band needs a closed room, but the air gets out near " +
                                         scene.mesh.describe(centreOf(cell)));
        isAir[cell] = true;
        front.push_back(cell);
    };
    for (const auto& weighted : pressureAt(source))
        reach(weighted.first);
    for (; !front.empty(); front.pop_front())
        for (std::size_t axis = 0, cell = front.front(); axis < 3; ++axis) {
            if (cuts[cell][axis] < 0)
                reach(cell + stencil.steps[axis]);
            if (cuts[cell - stencil.steps[axis]][axis] < 0)
                reach(cell - stencil.steps[axis]);
        }
    return isAir;
}

void AirGrid::addCell(Slab& slab, std::uint32_t cell, const Cuts& cuts) const {
    WallCell wall{cell, 1, {}};
    double loss = 0;
    for (std::size_t link = 0; link < wall.links.size(); ++link) {
        const std::size_t axis = link / 2;
        const float admittance = cuts[link % 2 == 0 ? cell - stencil.steps[axis] : cell][axis];
        wall.links[link] = admittance < 0 ? stencil.links[axis] : 0;
        loss += admittance < 0 ? 0 : admittance * travel / (2 * spacing[axis]);
    }
    wall.damping = static_cast<float>(1 / (1 + loss));
    if (std::ranges::count(wall.links, 0.0F) > 0)
        slab.walls.push_back(wall);
    else if (!slab.runs.empty() && slab.runs.back().first + slab.runs.back().count == cell)
        ++slab.runs.back().count;
    else
        slab.runs.push_back({cell, 1});
}

/// Between those of the eight cells round a point that are in sight.
AirGrid::Probe AirGrid::interpolate(Point point, Point seenFrom) const {
    Probe probe;
    double total = 0;
    for (unsigned corner = 0; corner < 8 && scene.mesh.bounds.holds(seenFrom, 0); ++corner) {
        std::size_t cell = 0;
        double weight = 1;
        for (std::size_t axis = 0; axis < 3; ++axis) {
            const double place = std::clamp((point[axis] - scene.mesh.bounds.low[axis]) / spacing[axis] + 0.5,
                                            1.0, static_cast<double>(counts[axis] - 2));
            const double index = std::floor(place) + (corner >> axis & 1);
            cell += static_cast<std::size_t>(index) * stencil.steps[axis];
            weight *= 1 - std::abs(place - index);
        }
        if (weight > 0 && scene.isClear(seenFrom, centreOf(cell))) {
            probe.emplace_back(cell, weight);
            total += weight;
        }
    }
    for (auto& weighted : probe)
        weighted.second /= total;
    if (probe.empty() && point == seenFrom)
        throw Fault("crossover",
                    fmt::format("the low band's grid has no air at {}; move that point into the open",
                                scene.mesh.describe(point)));
    return probe.empty() ? pressureAt(seenFrom) : probe;
}

AirGrid::Probe AirGrid::slopeAt(Point point, std::size_t axis) const {
    Probe probe;
    for (const double side : {-1.0, 1.0}) {
        Point beside = point;
        beside[axis] += side * spacing[axis] / 2;
        for (const auto& weighted : interpolate(beside, point))
            probe.emplace_back(weighted.first, side * weighted.second / spacing[axis]);
    }
    return probe;
}

AirGrid::Probe AirGrid::asSource(Probe probe) const {
    for (auto& weighted : probe) {
        weighted.second *= 4 * pi * travel * travel / (spacing.x * spacing.y * spacing.z);
        for (const Slab& slab : slabs)
            if (const auto wall = std::ranges::lower_bound(slab.walls, weighted.first, {}, &WallCell::cell);
                wall != slab.walls.end() && wall->cell == weighted.first)
                weighted.second *= wall->damping;
    }
    return probe;
}

void AirGrid::step(const Workers& workers) {
    workers.forEach(slabs.size(), [&](std::size_t slab) {
        stepCells(stencil, slabs[slab].runs, slabs[slab].walls, now.data(), before.data());
    });
    now.swap(before);
}

double AirGrid::read(const Probe& probe) const {
    double sum = 0;
    for (const auto& weighted : probe)
        sum += weighted.second * now[weighted.first];
    return sum;
}

void AirGrid::drive(const Probe& source, double strength) {
    for (const auto& weighted : source)
        now[weighted.first] += static_cast<float>(weighted.second * strength);
}

} // namespace room
