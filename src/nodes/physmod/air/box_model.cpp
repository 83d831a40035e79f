#include "nodes/physmod/air/box_model.hpp"

#include "base/limits.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::air {

BoxModel::BoxModel(const BoxSpec& given, double rate) : spec(given), k(1 / rate) {
    const double c = spec.speed, inviscid = 3 * c * c * k * k;
    leastSpacing = spec.coarsen * std::sqrt(inviscid + 6 * spec.viscousLength * c * k);
    if (spec.rule == GridRule::exact) {
        for (const std::size_t axis : {0, 1, 2}) {
            cells[axis] = std::floor(spec.size[axis] / leastSpacing);
            spacing[axis] = spec.size[axis] / cells[axis];
        }
        return;
    }
    // NESS leaves the viscosity out of its least spacing.
    cells[0] = std::floor(spec.size[0] / (spec.coarsen * std::sqrt(inviscid)));
    if (const double most = std::floor(spec.size[0] / leastSpacing); most < cells[0])
        cells[0] = most, isWidened = true;
    spacing.fill(spec.size[0] / cells[0]);
    for (const std::size_t axis : {1, 2})
        cells[axis] = std::floor(spec.size[axis] / spacing[0]);
}

std::optional<std::string> BoxModel::findFault() const {
    if (!(cells[0] >= 2 && cells[1] >= 2 && cells[2] >= 2))
        return fmt::format("each side must span two cells of {:.3g} m; make it larger (lengths are in "
                           "metres), or raise the rate",
                           leastSpacing);
    constexpr double bytesANode = 24, mostCellsASide = 1e5;
    if (const auto shortage = findShortage((cells[0] + 1) * (cells[1] + 8) * (cells[2] + 3) * bytesANode))
        return fmt::format(
            "a size of {:g} x {:g} x {:g} m needs {:.3g} nodes and {}; lengths are in metres, not "
            "millimetres, and half the rate needs an eighth",
            spec.size[0], spec.size[1], spec.size[2], nodeCount(), *shortage);
    if (std::ranges::max(cells) > mostCellsASide)
        return fmt::format("a side may span at most {:g} cells of {:.3g} m", mostCellsASide, leastSpacing);
    return std::nullopt;
}

std::optional<std::string> BoxModel::findOverhang(std::array<double, 2> centre,
                                                  std::array<double, 2> reach) const {
    constexpr double rounding = 1e-12;
    for (const std::size_t axis : {0, 1})
        if (const double far = std::abs(centre[axis]) + reach[axis];
            far > spec.size[axis] / 2 * (1 + rounding))
            return fmt::format(
                "it sticks out of the box: it reaches {:.4g} m from the middle along {}, and the "
                "wall is at {:.4g} m; move it, or make the box larger",
                far, "xy"[axis], spec.size[axis] / 2);
    return std::nullopt;
}

std::optional<std::string> BoxModel::findLinkFault(double link) const {
    if (link >= 1 && link <= cells[2] - 2)
        return std::nullopt;
    return fmt::format(
        "it sticks out of the box, or lies within a cell ({:.3g} m) of its {}; heights are from "
        "the middle of the box, which is {:g} m high",
        spacing[2], link < 1 ? "floor" : "ceiling", spec.size[2]);
}

BoxModel::Footprint BoxModel::footprint(const Place& place) const {
    const bool isNess = spec.rule == GridRule::ness;
    const bool interpolates = place.interpolate != 0 && (!isNess || std::ranges::max(place.at) < 0.9999);
    BoxNode first{};
    Triple fraction{};
    for (const std::size_t axis : {0, 1, 2}) {
        const double x = place.at[axis] * (cells[axis] + (isNess ? 1 : 0));
        const double whole = interpolates || isNess ? std::floor(x) : std::round(x);
        first[axis] = static_cast<std::size_t>(whole);
        fraction[axis] = interpolates ? x - whole : 0;
    }
    Footprint found;
    for (std::size_t corner = 0; corner < 8; ++corner) {
        BoxNode& node = found.nodes[corner] = first;
        found.weights[corner] = 1;
        for (const std::size_t axis : {0, 1, 2}) {
            const std::size_t step = corner >> axis & 1;
            node[axis] += step;
            found.weights[corner] *= step != 0 ? fraction[axis] : 1 - fraction[axis];
        }
        // NESS's flat index runs on into the next row, and the next layer.
        if (const std::size_t layerSize = nodes(0) * nodes(1),
            flat = node[2] * layerSize + node[0] * nodes(1) + node[1];
            isNess && flat < layerSize * nodes(2))
            node = {flat % layerSize / nodes(1), flat % nodes(1), flat / layerSize};
        for (const std::size_t axis : {0, 1, 2})
            node[axis] = std::min(node[axis], nodes(axis) - 1);
    }
    return found;
}

} // namespace dspatch::nodes::air
