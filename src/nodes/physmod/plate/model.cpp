#include "nodes/physmod/plate/model.hpp"

#include "base/limits.hpp"

#include <fmt/core.h>

namespace dspatch::nodes {

PlateModel::PlateModel(const PlateSpec& given, double rate)
    : spec(given), k(1 / rate), massPerArea(spec.material.density * spec.thickness),
      rigidity(spec.material.young * std::pow(spec.thickness, 3) /
               (12 * (1 - std::pow(spec.material.poisson, 2)))),
      kappaSquared(rigidity / massPerArea), cSquared(spec.tension / massPerArea),
      loss(spec.t60, cSquared, kappaSquared) {
    const double g = cSquared * k * k + 4 * loss.s1 * k;
    leastSpacing = spec.coarsen * std::sqrt(g + std::sqrt(g * g + 16 * kappaSquared * k * k));
    cells[0] = std::floor(spec.size[0] / leastSpacing);
    spacing[0] = spec.size[0] / cells[0];
    cells[1] = std::floor(spec.size[1] / (spec.rule == GridRule::ness ? spacing[0] : leastSpacing));
    spacing[1] = spec.rule == GridRule::ness ? spacing[0] : spec.size[1] / cells[1];
}

std::optional<std::string> PlateModel::findFault() const {
    constexpr double mostNodes = 4e7;
    if (kappaSquared == 0 && cSquared == 0)
        return "with no stiffness it needs a tension";
    if (!(cells[0] >= 2 && cells[1] >= 2))
        return fmt::format("each side must span two cells of {:.3g} m; make it larger or thinner (lengths "
                           "are in metres), or raise the rate",
                           leastSpacing);
    const double count = (cells[0] + 1) * (cells[1] + 1), bytes = count * 3 * sizeof(double);
    const std::optional<std::string> need =
        count > mostNodes ? fmt::format("{}, and the limit is {:g} nodes", describeBytes(bytes), mostNodes)
                          : findShortage(bytes);
    if (need)
        return fmt::format(
            "a size of {:g} x {:g} m needs {:.3g} nodes and {}; are its sides in millimetres, not metres?",
            spec.size[0], spec.size[1], count, *need);
    return std::nullopt;
}

bool PlateModel::isHeld(GridNode node) const {
    if (spec.boundary == Boundary::corners)
        return isOnEdge(node, 0) && isOnEdge(node, 1);
    return spec.boundary != Boundary::free && (isOnEdge(node, 0) || isOnEdge(node, 1));
}

PlateModel::Footprint PlateModel::footprint(const Place& place) const {
    const bool isNess = spec.rule == GridRule::ness;
    const bool interpolates =
        place.interpolate != 0 && (!isNess || std::max(place.at[0], place.at[1]) < 0.9999);
    GridNode first{};
    std::array<double, 2> fraction{};
    for (std::size_t axis = 0; axis < 2; ++axis) {
        const double x = place.at[axis] * (cells[axis] + (isNess ? 1 : 0));
        const double whole = interpolates || isNess ? std::floor(x) : std::round(x);
        first[axis] = static_cast<std::size_t>(whole);
        fraction[axis] = interpolates ? x - whole : 0;
    }
    Footprint found;
    for (std::size_t corner = 0; corner < 4; ++corner) {
        GridNode node{first[0] + corner / 2, first[1] + corner % 2};
        if (isNess && node[1] >= nodes(1) &&
            node[0] + 1 < nodes(0)) // Its flat index runs on into the next row.
            node = {node[0] + 1, node[1] - nodes(1)};
        found.nodes[corner] = {std::min(node[0], nodes(0) - 1), std::min(node[1], nodes(1) - 1)};
        found.weights[corner] = (corner / 2 != 0 ? fraction[0] : 1 - fraction[0]) *
                                (corner % 2 != 0 ? fraction[1] : 1 - fraction[1]);
    }
    return found;
}

PlateModel::Spread PlateModel::spread(const Place& place) const {
    const Footprint all = footprint(place);
    const bool isExact = spec.rule == GridRule::exact;
    Spread found;
    for (std::size_t corner = 0; corner < 4; ++corner) {
        const GridNode node = all.nodes[corner];
        const double weight = all.weights[corner];
        if (weight == 0 || (isExact && isHeld(node)))
            continue;
        found.nodes[found.count] = node;
        found.read[found.count] = weight;
        found.push[found.count++] = isExact ? weight / share(node) : weight;
    }
    return found;
}

// A strike's energy goes as F^2 t / Z, and spreads over the whole mass. Z, the impedance of an endless sheet,
// is 8 sqrt(D rho H) from bending and about 4 T / w from tension.
double sheetImpedance(double rigidity, double massPerArea, double tension, double length, double width) {
    constexpr double strikeTime = 2e-3, strikeFrequency = 1600, crest = 2.5;
    const double endless = 8 * std::sqrt(rigidity * massPerArea) + 4 * tension / strikeFrequency;
    return std::sqrt(massPerArea * length * width * endless / (crest * strikeTime));
}

} // namespace dspatch::nodes
