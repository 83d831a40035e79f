// How a plate is folded, and the coefficients of each layer.
#include "nodes/physmod/plate/sweep.hpp"

#include "nodes/physmod/plate/taps.hpp"

#include <algorithm>

namespace dspatch::nodes {
namespace {

/// The nodes on one side of a crease, and on it.
std::size_t half(std::size_t nodes) {
    return (nodes + 1) / 2;
}

} // namespace

NodeTaps tapsOf(const PlateModel& model, double s0, GridNode node, std::size_t cutAxis) {
    const double k = model.k, nu = model.spec.material.poisson, g = 1 / (1 + s0 * k);
    const double cell = model.spacing[0] * model.spacing[0]; // Differences are taken in units of this.
    const double m = model.kappaSquared * k * k / (cell * cell), s = 2 * model.loss.s1 * k / cell;
    const double t = model.cSquared * k * k / cell + s;

    const bool onRowEdge = model.isOnEdge(node, cutAxis), atEnd = model.isOnEdge(node, 1 - cutAxis);
    const double up = node[cutAxis] == 0 ? 0 : onRowEdge ? 2 : 1;
    const Taps across =
        cell / std::pow(model.spacing[cutAxis], 2) * Taps{.up = up, .down = 2 - up, .centre = -2};
    const Taps along = cell / std::pow(model.spacing[1 - cutAxis], 2) * Taps{.side = 1, .centre = -2};
    // The curvature along an edge, which a corner does not have.
    const Taps q = onRowEdge == atEnd ? Taps{} : atEnd ? across : along;

    const bool isInner = !onRowEdge && !atEnd;
    const Taps a = isInner || model.spec.boundary == Boundary::clamped ? across + along : (1 - nu) * q;
    const double moves = model.isHeld(node) ? 0 : 1;
    return {.y = g * (-m * a + Taps{.centre = t, .past = -s}),
            .next = moves * (across + along) + g * Taps{.past = s0 * k - 1, .present = 2},
            .endZ = -g * m * (1 - nu) * (along + nu * q),
            .endBend = moves * across,
            .rowZ = (onRowEdge ? -g * m * (1 - nu) : 0) * (across + nu * q),
            .rowBend = (onRowEdge ? moves : 0) * along};
}

double plateGain(const PlateModel& model, double s0) {
    return model.k * model.k / (model.massPerArea * model.spacing[0] * model.spacing[1] * (1 + s0 * model.k));
}

PlateSweep::PlateSweep(const PlateModel& model)
    : hasFreeEdges(model.spec.boundary == Boundary::free || model.spec.boundary == Boundary::corners),
      hasSquareCells(model.spacing[0] == model.spacing[1]), size{model.nodes(0), model.nodes(1)} {
    const Target target = bestTarget();
    // A third fold must not bring an edge into a later row.
    constexpr std::size_t leastForThirdFold = 5;
    const bool hasThirdFold =
        target.eightLayers != nullptr && std::max(size[0], size[1]) >= leastForThirdFold;
    kernel = hasThirdFold ? target.eightLayers : target.fourLayers;
    layers = hasThirdFold ? 8 : 4;
    const auto rowsFor = [&](std::size_t axis) {
        return hasThirdFold ? half(half(size[axis])) : half(size[axis]);
    };
    // In cells: starting a row costs about three, and the first and last rows together about one row more.
    const auto work = [&](std::size_t axis) {
        return hasThirdFold && size[axis] < leastForThirdFold
                   ? SIZE_MAX
                   : (rowsFor(axis) + 1) * (half(size[1 - axis]) + 3);
    };
    rowAxis = work(0) <= work(1) ? 0 : 1;
    rows = rowsFor(rowAxis);
    columns = half(size[1 - rowAxis]);
    columnCrease = size[1 - rowAxis] % 2;
    rowCrease = size[rowAxis] % 2;
    thirdCrease = half(size[rowAxis]) % 2;
    scratch.resize(std::max(scratchRows * columns, rows) * layers);
    stencils.resize((placeOf(Stencil::columnZ, Line::first, Line::first) + termCount) * layers);
    setLoss(model, model.loss.s0);
}

PlateSweep::Slot PlateSweep::slotOf(GridNode node) const {
    Slot slot;
    const auto fold = [&](std::size_t place, std::size_t count, std::size_t bit) {
        const std::size_t mirrored = count - 1 - place;
        slot.index |= mirrored < place ? bit : 0;
        slot.twins |= mirrored == place ? bit : 0;
        return std::min(place, mirrored);
    };
    const std::size_t column = fold(node[1 - rowAxis], size[1 - rowAxis], columnFold);
    std::size_t row = fold(node[rowAxis], size[rowAxis], rowFold);
    if (layers == 8)
        row = fold(row, half(size[rowAxis]), thirdFold);
    slot.index += (row * columns + column) * layers;
    return slot;
}

void PlateSweep::setLoss(const PlateModel& model, double s0) noexcept {
    for (const Line row : {Line::inner, Line::first})
        for (const Line column : {Line::inner, Line::first})
            for (std::size_t layer = 0; layer < layers; layer += thirdFold) {
                GridNode node{};
                node[rowAxis] = row == Line::first && layer == 0 ? 0 : 1;
                node[1 - rowAxis] = column == Line::first ? 0 : 1;
                const NodeTaps taps = tapsOf(model, s0, node, rowAxis);
                const auto store = [&](Stencil stencil, const std::array<double, termCount>& terms) {
                    for (std::size_t term = 0; term < termCount; ++term)
                        std::fill_n(&stencils[(placeOf(stencil, row, column) + term) * layers + layer],
                                    thirdFold, terms[term]);
                };
                // The kernel sees a mirror image beyond an edge, so a neighbour there counts twice.
                const auto vertical = [](const Taps& of) { return (of.up + of.down) / 2; };
                for (const auto& [stencil, of] : {std::pair{Stencil::y, taps.y}, {Stencil::next, taps.next}})
                    store(stencil, {vertical(of), of.side, of.centre, of.past, of.present});
                store(Stencil::rowZ,
                      {2 * vertical(taps.rowZ), taps.rowZ.side, taps.rowZ.centre, taps.rowBend.side});
                store(Stencil::columnZ,
                      {2 * taps.endZ.side, vertical(taps.endZ), taps.endZ.centre, vertical(taps.endBend)});
            }
}

} // namespace dspatch::nodes
