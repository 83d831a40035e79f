// The layout of a plate's strips, and the coefficients of each lane.
#include "nodes/physmod/plate/sweep.hpp"

#include "nodes/physmod/plate/taps.hpp"

#include <functional>

namespace dspatch::nodes {
namespace {

void storeIn(const Taps& taps, PlateSweep::Stencil& stencil, std::size_t lane) {
    stencil.up[lane] = taps.up;
    stencil.down[lane] = taps.down;
    stencil.side[lane] = taps.side;
    stencil.centre[lane] = taps.centre;
    stencil.past[lane] = taps.past;
    stencil.present[lane] = taps.present;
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
      kinds(4) {
    const Target target = bestTarget();
    kernel = target.kernel;
    lanes = target.lanes;
    const auto rowsFor = [&](std::size_t axis) { return (model.nodes(axis) + lanes - 1) / lanes; };
    // In vectors: a row's ends cost about two more, and a free edge along a row about half a row.
    const auto work = [&](std::size_t axis) {
        return (rowsFor(axis) + (hasFreeEdges ? 1 : 0)) * (model.nodes(1 - axis) + 2);
    };
    cutAxis = work(0) <= work(1) ? 0 : 1;
    rows = rowsFor(cutAxis);
    length = model.nodes(1 - cutAxis);
    edgeRow = (model.nodes(cutAxis) - 1) % rows;
    scratch.resize(std::max(4 * length, 2 * rows) * lanes + 2 * mostLanes);
    for (std::size_t row = 0; row < rows; ++row) {
        const auto around = [&](std::size_t size, auto placeOf) -> Offsets {
            const auto at = [&](std::size_t index) { return mostLanes + size * placeOf(index); };
            return {row > 0 ? at(row - 1) : at(rows - 1) - 1, at(row),
                    row + 1 < rows ? at(row + 1) : at(0) + 1};
        };
        // The strips meet at their first and last rows, so those rows of Y are kept. The rest take turns.
        const auto turnOf = [&](std::size_t index) {
            return index == 0 ? 0 : index + 1 == rows ? 1 : 2 + index % 2;
        };
        plan.push_back({row == 0         ? 0U
                        : row < edgeRow  ? 1U
                        : row == edgeRow ? 2U
                                         : 3U,
                        around(length * lanes, std::identity{}), around(length * lanes, turnOf),
                        around(2 * lanes, std::identity{})});
    }
    setLoss(model, model.loss.s0);
}

void PlateSweep::setLoss(const PlateModel& model, double s0) noexcept {
    const std::array<std::size_t, 4> rowOfKind{0, 1, edgeRow, rows - 1};
    for (std::size_t index = 0; index < kinds.size(); ++index)
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            GridNode end{}, inner{1, 1};
            end[cutAxis] = inner[cutAxis] = lane * rows + rowOfKind[index];
            if (end[cutAxis] >= model.nodes(cutAxis))
                continue; // Padding has no coefficients, so it stays zero.
            RowKind& kind = kinds[index];
            const NodeTaps atEnd = tapsOf(model, s0, end, cutAxis),
                           inside = tapsOf(model, s0, inner, cutAxis);
            const auto store = [&](RowStencil& stencil, Taps NodeTaps::*which) {
                storeIn(atEnd.*which, stencil.end, lane);
                storeIn(inside.*which, stencil.inner, lane);
            };
            store(kind.y, &NodeTaps::y);
            store(kind.next, &NodeTaps::next);
            store(kind.rowZ, &NodeTaps::rowZ);
            store(kind.rowBend, &NodeTaps::rowBend);
            storeIn(atEnd.endZ, kind.endZ, lane);
            storeIn(atEnd.endBend, kind.endBend, lane);
        }
}

} // namespace dspatch::nodes
