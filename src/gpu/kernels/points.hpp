// One block plays the tape from one step to the next.
#pragma once

#include "gpu/kernels/air.hpp"
#include "gpu/kernels/laws.hpp"
#include "gpu/kernels/modal.hpp"
#include "gpu/kernels/plate.hpp"

namespace dspatch::gpu::points {

/// Points on grids are read side by side: `turn` says by which thread.
DSPATCH_DEVICE void read(const Thread& thread, const Arguments& island, const Probe& probe, Index turn,
                         Reading& result) {
    const State& body = *island.bodies[probe.body];
    const bool isMine = thread.index() == turn % blockThreads;
    if (body.kind == Kind::modal) {
        if (const Reading reading = modal::read(thread, body, probe); isMine)
            result = reading;
    } else if (isMine) {
        result = body.kind == Kind::plate ? plate::read(body, probe) : air::read(body.air, probe);
    }
}

/// One thread has all the pushes on a grid, so that they add up in the order given.
DSPATCH_DEVICE void shift(const Thread& thread, const Arguments& island, const Probe& probe, double amount,
                          bool isForce) {
    State& body = *island.bodies[probe.body];
    if (amount == 0)
        return;
    if (body.kind == Kind::modal)
        modal::shift(thread, body, probe, amount, isForce);
    else if (thread.index() == probe.body % blockThreads)
        body.kind == Kind::plate ? plate::shift(body, probe, amount, isForce)
                                 : air::shift(body.air, probe, amount, isForce);
}

DSPATCH_DEVICE void solve(const Thread& thread, const Arguments& island, const Op& op) {
    const Law* laws = island.dataOf<Law>(op);
    const Index count = op.body;
    for (Index i = 0; i < count; ++i)
        for (Index end = 0; end < laws[i].endCount; ++end)
            read(thread, island, laws[i].ends[end], 2 * i + end, island.work[i].ends[end]);
    for (Index i = thread.index(); i < count && op.value == 1; i += blockThreads)
        island.work[laws[i].number].isSlipping = laws[i].bow.isSlipping;
    thread.syncBlock();
    for (Index i = thread.index(); i < count; i += blockThreads)
        if (laws[i].first == i) {
            const Cluster cluster(laws, count, i, island.work);
            cluster.solve();
            cluster.accept(op.result != Op::noResult ? island.resultOf<Outcome>(op) : nullptr);
        }
    thread.syncBlock();
    for (Index i = 0; i < count; ++i)
        for (Index end = 0; end < laws[i].endCount; ++end)
            shift(thread, island, laws[i].ends[end], end == 0 ? island.work[i].force : -island.work[i].force,
                  true);
}

DSPATCH_DEVICE void turn(State& body, double strength) {
    body.isDue = strength >= 0;
    if (body.isDue && body.kind == Kind::air) {
        std::swap(body.air.y, body.air.spare);
        body.air.hasDeposits = false;
    } else if (body.isDue) {
        body.levels = {body.levels.before, body.levels.next, body.levels.now};
        if (body.kind == Kind::modal)
            modal::turn(body.modal, strength);
    }
}

DSPATCH_DEVICE void clear(const Thread& thread, State& body) {
    double* fields = body.fields;
    for (std::size_t at = thread.index(), end = body.fieldCount; at < end; at += blockThreads)
        fields[at] = 0;
    if (thread.index() == 0) {
        body.modal.auxiliary.reset();
        body.modal.isSlack = body.air.hasDeposits = false;
        body.air.strongestDeposit = 0;
    }
}

DSPATCH_DEVICE double* startOf(State& body, const Window& window) {
    if (window.field == Window::Field::tuning)
        return body.kind == Kind::plate ? reinterpret_cast<double*>(&body.plate.tuning)
                                        : reinterpret_cast<double*>(&body.air.tuning);
    if (window.field == Window::Field::cuts)
        return reinterpret_cast<double*>(body.air.cuts) + window.first;
    return (window.field == Window::Field::y ? body.air.y : body.air.v) + window.first;
}

DSPATCH_DEVICE void copy(const Thread& thread, const Arguments& island, const Op& op) {
    const Window window = *island.dataOf<Window>(op);
    const auto* given = reinterpret_cast<const double*>(island.dataOf<Window>(op) + 1);
    double* field = startOf(*island.bodies[op.body], window);
    for (Index at = thread.index(); at < window.rows * window.width; at += blockThreads) {
        double& number = field[at / window.width * window.pitch + at % window.width];
        if (op.kind == Op::Kind::store)
            number = given[at];
        else
            island.resultOf<double>(op)[at] = number;
    }
}

DSPATCH_DEVICE void survey(const Thread& thread, State& body, bool maySlacken, Survey& result) {
    const bool isAir = body.kind == Kind::air;
    const Index count = isAir                      ? body.air.layers * body.air.pitch
                        : body.kind == Kind::modal ? body.modal.size()
                                                   : body.plate.rows * body.plate.columns;
    const double *newest = isAir ? body.air.y : body.levels.next,
                 *other = isAir ? body.air.v : body.levels.now;
    Sums<2> peaks{};
    for (Index at = thread.index(); at < count; at += blockThreads) {
        peaks[0] = std::max(peaks[0], std::abs(isAir ? other[at] : newest[at] - other[at]));
        peaks[1] = std::max(peaks[1], std::abs(newest[at]));
    }
    peaks = reduce(thread, peaks, [](double one, double two) { return std::max(one, two); });
    const double energy = body.kind == Kind::modal ? modal::energy(thread, body) : 0;
    if (thread.index() != 0)
        return;
    result = {peaks[0], peaks[1], body.air.strongestDeposit, body.air.hasDeposits ? 1.0 : 0.0};
    if (ModalState& s = body.modal; body.kind == Kind::modal && maySlacken && !s.isSlack) {
        s.isSlack = s.mass * s.mostPotential < 1e-7 * energy;
        s.mostPotential = 0;
    }
}

/// `place` is the op's in its batch.
DSPATCH_DEVICE void run(const Thread& thread, const Arguments& island, const Op& op, Index place) {
    switch (op.kind) {
    case Op::Kind::clear:
        return clear(thread, *island.bodies[op.body]);
    case Op::Kind::damp:
        return modal::damp(thread, island.bodies[op.body]->modal, op.value);
    case Op::Kind::store:
    case Op::Kind::fetch:
        return copy(thread, island, op);
    case Op::Kind::push:
    case Op::Kind::displace:
        return shift(thread, island, *island.dataOf<Probe>(op), op.value, op.kind == Op::Kind::push);
    case Op::Kind::read:
        return read(thread, island, *island.dataOf<Probe>(op), place, *island.resultOf<Reading>(op));
    case Op::Kind::solve:
        return solve(thread, island, op);
    case Op::Kind::commit:
        return modal::commit(thread, *island.bodies[op.body]);
    case Op::Kind::survey:
        return survey(thread, *island.bodies[op.body], op.value == 1, *island.resultOf<Survey>(op));
    default:
        return;
    }
}

/// From an op to the next step or the tape's end. Gives where to go on.
DSPATCH_DEVICE Index play(const Thread& thread, const Arguments& island, Index at) {
    for (Index each = 0; each < island.bodyCount && at > 0; ++each)
        if (State& body = *island.bodies[each];
            body.kind == Kind::modal && body.isDue && body.modal.stretches())
            modal::addStableForce(thread, body);
    for (; island.ops[at].kind != Op::Kind::end; at += island.ops[at].count) {
        thread.syncBlock();
        if (island.ops[at].kind == Op::Kind::turn) {
            for (Index each = thread.index(); each < island.bodyCount; each += blockThreads)
                turn(*island.bodies[each], island.ops[at + each].value);
            return at + island.bodyCount;
        }
        for (Index place = 0; place < island.ops[at].count; ++place)
            run(thread, island, island.ops[at + place], place);
    }
    return 0;
}

} // namespace dspatch::gpu::points
