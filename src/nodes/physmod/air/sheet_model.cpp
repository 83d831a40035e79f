#include "nodes/physmod/air/sheet_model.hpp"

#include "base/limits.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::air {
namespace {

constexpr double mostCellsASide = 1000, leastBytesACell = 9 * sizeof(double);

} // namespace

std::vector<double> positionsFromMiddle(std::size_t cells, double spacing) {
    std::vector<double> positions{-(static_cast<double>(cells) / 2) * spacing};
    while (positions.size() <= cells)
        positions.push_back(positions.back() + spacing);
    return positions;
}

SheetModel::SheetModel(const SheetSpec& given, double rate)
    : spec(given), k(1 / rate), massPerArea(spec.material.density * spec.thickness),
      rigidity(spec.material.young * std::pow(spec.thickness, 3) /
               (12 * (1 - std::pow(spec.material.poisson, 2)))),
      loss(spec.t60, spec.tension / massPerArea, rigidity / massPerArea) {
    const double g = spec.mostTension / massPerArea * k * k + 4 * loss.s1 * k;
    leastSpacing = spec.coarsen * std::sqrt(g + std::sqrt(g * g + 16 * rigidity / massPerArea * k * k));
    for (const std::size_t axis : {0, 1}) {
        cells[axis] = std::floor(spec.size[axis] / leastSpacing);
        spacing[axis] = spec.rule == GridRule::ness ? spec.size[0] / cells[0] : spec.size[axis] / cells[axis];
    }
    if (spec.outline == Outline::rectangle || findFault())
        return;
    if (spec.rule == GridRule::exact) {
        fitDisc();
    } else {
        fromMiddle = positionsFromMiddle(lastNode(0), spacing[0]);
        liveRadius = spec.size[0] / 2;
    }
}

// A staircase rim acts as a circle that lies a fixed part of a cell outside the one with the live nodes'
// area (the parts are fitted to the lowest mode). The spacing puts that circle on the true radius.
void SheetModel::fitDisc() {
    const double radius = spec.size[0] / 2, margin = spec.rim == Rim::clamped ? 0.74 : 0.38;
    for (liveRadius = radius / leastSpacing - margin;; liveRadius -= 0.02) {
        cells.fill(2 * std::ceil(liveRadius - 0.5) + 1);
        fromMiddle = positionsFromMiddle(lastNode(0), 1);
        double count = 0;
        for (std::size_t i = 0; i < lastNode(0); ++i)
            for (std::size_t j = 0; j < lastNode(1); ++j)
                count += isLive({i, j}) ? 1 : 0;
        spacing.fill(radius / (std::sqrt(count / std::numbers::pi) + margin));
        if (spacing[0] >= leastSpacing)
            return;
    }
}

std::optional<std::string> SheetModel::findFault() const {
    if (rigidity == 0 && spec.tension == 0)
        return "with no stiffness it needs a tension";
    const double fewest = spec.outline == Outline::disc && spec.rule == GridRule::exact ? 4 : 2;
    if (!(std::min(spec.size[0], spec.size[1]) >= fewest * leastSpacing))
        return fmt::format("it must span {} cells of {:.3g} m each way; make it larger or thinner (lengths "
                           "are in metres), or raise the rate",
                           fewest, leastSpacing);
    if (const double most = std::max(spec.size[0], spec.size[1]) / leastSpacing; most > mostCellsASide)
        return fmt::format(
            "a size of {:g} x {:g} m needs {:.3g} cells on a side and over {}, and the limit is {:g} cells; "
            "is "
            "it in millimetres, not metres? If not, coarsen it",
            spec.size[0], spec.size[1], most,
            describeBytes(spec.size[0] * spec.size[1] / (leastSpacing * leastSpacing) * leastBytesACell),
            mostCellsASide);
    return std::nullopt;
}

bool SheetModel::isLive(GridNode node) const {
    if (node[0] == 0 || node[1] == 0 || node[0] >= lastNode(0) || node[1] >= lastNode(1))
        return false;
    if (spec.outline == Outline::rectangle)
        return true;
    const double x = fromMiddle[node[0]], y = fromMiddle[node[1]];
    return x * x + y * y < liveRadius * liveRadius;
}

double SheetModel::area() const {
    return spec.size[0] * spec.size[1] * (spec.outline == Outline::disc ? std::numbers::pi / 4 : 1);
}

// A weight of 1 clamps half a cell beyond the held nodes. 2 mirrors the sheet in them, so it clamps there.
double SheetModel::rimWeight() const {
    if (spec.rim == Rim::supported)
        return 0;
    return spec.outline == Outline::rectangle && spec.rule == GridRule::exact ? 2 : 1;
}

PlateModel::Footprint SheetModel::footprint(const Place& place) const {
    const bool isNess = spec.rule == GridRule::ness;
    const bool interpolates =
        place.interpolate != 0 && (!isNess || std::max(place.at[0], place.at[1]) < 0.9999);
    std::array<double, 2> first{}, fraction{};
    for (const std::size_t axis : {0, 1}) {
        const double x =
            isNess
                ? place.at[axis] * static_cast<double>(counted(axis))
                : std::max(cells[axis] / 2 + (place.at[axis] - 0.5) * spec.size[axis] / spacing[axis], 0.0);
        first[axis] = interpolates || isNess ? std::floor(x) : std::round(x);
        fraction[axis] = interpolates ? x - first[axis] : 0;
    }
    PlateModel::Footprint found;
    for (std::size_t corner = 0; corner < 4; ++corner) {
        GridNode node{static_cast<std::size_t>(first[0]) + corner / 2,
                      static_cast<std::size_t>(first[1]) + corner % 2};
        if (isNess && node[1] >= counted(1) && node[0] + 1 < counted(0)) // Its flat index runs on.
            node = {node[0] + 1, node[1] - counted(1)};
        for (const std::size_t axis : {0, 1})
            node[axis] = isNess ? std::min(node[axis], counted(axis) - 1) + firstCounted() : node[axis];
        found.nodes[corner] = node;
        found.weights[corner] = (corner / 2 != 0 ? fraction[0] : 1 - fraction[0]) *
                                (corner % 2 != 0 ? fraction[1] : 1 - fraction[1]);
    }
    return found;
}

} // namespace dspatch::nodes::air
