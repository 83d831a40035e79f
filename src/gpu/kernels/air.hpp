// The step of nodes/physmod/air/box_scheme.hpp. A thread marches up a column, with its three Ys in registers.
// As on the CPU the grid runs a step behind, and a point finds its own P+.
#pragma once

#include "gpu/kernels/thread.hpp"

namespace dspatch::gpu::air {

/// A row and a column, as the same place in every layer.
struct Column {
    DSPATCH_PORTABLE Column(const AirState& air, Index row, Index column)
        : own(row * air.stride + column), north(lower(row) * air.stride + column),
          south(upper(row, air.rows) * air.stride + column), west(row * air.stride + lower(column)),
          east(row * air.stride + upper(column, air.columns)),
          side(3 * sideOf(row, air.rows) + sideOf(column, air.columns)) {}

    Index own, north, south, west, east, side;
};

DSPATCH_PORTABLE inline const AirState::Tuning::Factors& factorsAt(const AirState& air, const Column& column,
                                                                   Index layer) {
    return air.tuning.factors[9 * sideOf(layer, air.layers) + column.side];
}

/// V+ without sources. `y` is the node's layer, and `rise` the second difference of Y up its column.
DSPATCH_PORTABLE inline double changeAt(const AirState& air, const Column& column, Index layer,
                                        const double* y, double here, double rise, double v) {
    double north = y[column.north] - here, south = y[column.south] - here;
    double west = y[column.west] - here, east = y[column.east] - here;
    if (layer >= air.tuning.firstCut && layer < air.tuning.endCut) {
        const unsigned cuts = air.cuts[layer * air.pitch + column.own];
        north = (cuts & 1) != 0 ? 0 : north, south = (cuts & 2) != 0 ? 0 : south;
        west = (cuts & 4) != 0 ? 0 : west, east = (cuts & 8) != 0 ? 0 : east;
    }
    const AirState::Tuning::Factors& factors = factorsAt(air, column, layer);
    return factors.keep * v +
           factors.gain * (air.pull[0] * (north + south) + air.pull[1] * (west + east) + air.pull[2] * rise);
}

/// The turn has exchanged `y` and `spare`.
DSPATCH_DEVICE void step(const Thread& thread, const AirState& air, Index tile) {
    constexpr Index width = AirState::tileColumns, height = AirState::tileRows;
    const Index across = partsOf(air.columns, width), down = partsOf(air.rows, height);
    const Index place = tile % across * width + thread.index() % width,
                row = tile / across % down * height + thread.index() / width;
    if (row >= air.rows || place >= air.columns)
        return;
    const Column column(air, row, place);
    const Index first = tile / across / down * AirState::tileLayers, layers = air.layers, pitch = air.pitch;
    const double *oldY = air.spare, tau = air.tau;
    double *newY = air.y, *v = air.v;
    std::uint8_t* marks = air.marks;

    double below = oldY[lower(first) * pitch + column.own], here = oldY[first * pitch + column.own];
    for (Index layer = first; layer < std::min(first + AirState::tileLayers, layers); ++layer) {
        const Index node = layer * pitch + column.own;
        const double above = oldY[upper(layer, layers) * pitch + column.own], before = v[node];
        double change =
            changeAt(air, column, layer, oldY + layer * pitch, here, (below - here) + (above - here), before);
        if (marks[node] != 0) {
            change += newY[node];
            marks[node] = 0;
        }
        v[node] = change;
        newY[node] = here + (1 + tau) * change - tau * before;
        below = here, here = above;
    }
}

DSPATCH_PORTABLE inline Column columnOf(const AirState& air, Index node) {
    return {air, node % air.pitch / air.stride, node % air.pitch % air.stride};
}

/// P+, P and P-.
DSPATCH_PORTABLE inline dspatch_motion potentialAt(const AirState& air, Index node) {
    const Column column = columnOf(air, node);
    const Index layer = node / air.pitch;
    const double here = air.y[node], v = air.v[node], now = here - air.tau * v;
    const double rise = (air.y[lower(layer) * air.pitch + column.own] - here) +
                        (air.y[upper(layer, air.layers) * air.pitch + column.own] - here);
    const double change = changeAt(air, column, layer, air.y + layer * air.pitch, here, rise, v);
    return {now + (air.marks[node] != 0 ? change + air.spare[node] : change), now, now - v};
}

DSPATCH_DEVICE Reading read(const AirState& air, const Probe& probe) {
    dspatch_motion motion{};
    for (Index i = 0; i < probe.count; ++i) {
        const dspatch_motion own = potentialAt(air, probe.node[i]);
        motion.next += probe.read[i] * own.next;
        motion.now += probe.read[i] * own.now;
        motion.before += probe.read[i] * (air.readsOneStep ? own.now : own.before);
    }
    return {motion};
}

DSPATCH_DEVICE void shift(AirState& air, const Probe& probe, double amount, bool isForce) {
    for (Index i = 0; i < probe.count; ++i) {
        const Index node = probe.node[i];
        const double gain =
            isForce ? factorsAt(air, columnOf(air, node), node / air.pitch).source : air.displacement;
        const double deposit = gain * probe.push[i] * amount;
        air.spare[node] = air.marks[node] != 0 ? air.spare[node] + deposit : deposit;
        air.marks[node] = 1;
        air.hasDeposits = true;
        if (isForce)
            air.strongestDeposit = std::max(air.strongestDeposit, std::abs(deposit));
    }
}

} // namespace dspatch::gpu::air
