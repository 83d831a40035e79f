// The step of nodes/physmod/plate/sweep.hpp. A block makes Y for a tile and its rim in shared memory, then
// u+.
#pragma once

#include "gpu/kernels/thread.hpp"

namespace dspatch::gpu::plate {

DSPATCH_DEVICE const nodes::NodeTaps& tapsAt(const PlateState& plate, Index row, Index column) {
    return plate.tuning.taps[3 * sideOf(row, plate.rows) + sideOf(column, plate.columns)];
}

/// A stencil's five points in a field.
DSPATCH_DEVICE double around(const PlateState& plate, const nodes::Taps& taps, const double* field, Index row,
                             Index column) {
    const double* middle = field + row * plate.columns;
    return taps.side * (middle[lower(column)] + middle[upper(column, plate.columns)]) +
           taps.centre * middle[column] + taps.up * field[lower(row) * plate.columns + column] +
           taps.down * field[upper(row, plate.rows) * plate.columns + column];
}

/// The second difference of Z along the free edges that a node lies on.
DSPATCH_DEVICE double edgeBend(const PlateState& plate, const double* u, Index row, Index column) {
    const nodes::NodeTaps& own = tapsAt(plate, row, column);
    double sum = 0;
    if (sideOf(row, plate.rows) != 0) {
        const auto z = [&](Index at) { return around(plate, tapsAt(plate, row, at).rowZ, u, row, at); };
        sum += own.rowBend.side * (z(lower(column)) + z(upper(column, plate.columns))) +
               own.rowBend.centre * z(column);
    }
    if (sideOf(column, plate.columns) != 0) {
        const auto z = [&](Index at) { return around(plate, tapsAt(plate, at, column).endZ, u, at, column); };
        sum += own.endBend.up * z(lower(row)) + own.endBend.down * z(upper(row, plate.rows)) +
               own.endBend.centre * z(row);
    }
    return sum;
}

DSPATCH_DEVICE void step(const Thread& thread, const State& body, Index tile) {
    constexpr Index height = PlateState::tileRows, width = PlateState::tileColumns, pitch = width + 2;
    const PlateState& plate = body.plate;
    const Levels u = body.levels;
    const Index across = partsOf(plate.columns, width);
    const Index top = tile / across * height, left = tile % across * width;
    double* y = thread.shared.tile.data();

    for (Index at = thread.index(); at < (height + 2) * pitch; at += blockThreads) {
        const Index row = top + at / pitch - 1, column = left + at % pitch - 1; // Before 0 these wrap round.
        if (row >= plate.rows || column >= plate.columns)
            continue;
        const nodes::Taps& taps = tapsAt(plate, row, column).y;
        y[at] = around(plate, taps, u.now, row, column) + taps.past * u.before[row * plate.columns + column];
    }
    thread.syncBlock();

    const Index column = left + thread.index() % width;
    for (Index row = top + thread.index() / width;
         column < plate.columns && row < std::min(top + height, plate.rows); row += blockThreads / width) {
        const auto yAt = [&](Index i, Index j) { return y[(i + 1 - top) * pitch + (j + 1 - left)]; };
        const nodes::Taps& taps = tapsAt(plate, row, column).next;
        const Index node = row * plate.columns + column;
        const double sum = taps.side * (yAt(row, lower(column)) + yAt(row, upper(column, plate.columns))) +
                           taps.centre * yAt(row, column) + taps.up * yAt(lower(row), column) +
                           taps.down * yAt(upper(row, plate.rows), column) + taps.present * u.now[node] +
                           taps.past * u.before[node];
        u.next[node] = plate.hasFreeEdges ? sum + edgeBend(plate, u.now, row, column) : sum;
    }
    thread.syncBlock(); // The block may go on to another tile.
}

DSPATCH_DEVICE Reading read(const State& body, const Probe& probe) {
    dspatch_motion motion{};
    for (Index i = 0; i < probe.count; ++i) {
        motion.next += probe.read[i] * body.levels.next[probe.node[i]];
        motion.now += probe.read[i] * body.levels.now[probe.node[i]];
        motion.before += probe.read[i] * body.levels.before[probe.node[i]];
    }
    return {motion};
}

DSPATCH_DEVICE void shift(const State& body, const Probe& probe, double amount, bool isForce) {
    for (Index i = 0; i < probe.count; ++i)
        body.levels.next[probe.node[i]] +=
            isForce ? probe.push[i] * (body.plate.tuning.gain * amount) : probe.read[i] * amount;
}

} // namespace dspatch::gpu::plate
