// The kernels. nvcc and the emulator both compile this file.
#pragma once

#include "gpu/kernels/points.hpp"

namespace dspatch::gpu::entries {

/// Phases that a body has in this step.
DSPATCH_DEVICE Index phasesOf(const State& body) {
    return !body.isDue ? 0 : body.kind == Kind::modal && body.modal.stretches() ? body.mostPhases() : 1;
}

/// A block's share of a phase, from item `first` on. Gives how many items there are.
template <Kind Of>
DSPATCH_DEVICE Index share(const Thread& thread, const State& body, Index phase, Index first) {
    if (phase >= phasesOf(body))
        return 0;
    const Index own = Of == Kind::modal ? modal::phaseFor(body.modal, phase) : 0, items = body.itemsOf(own);
    for (Index item = first; item < items; item += thread.blocks())
        if constexpr (Of == Kind::plate)
            plate::step(thread, body, item);
        else if constexpr (Of == Kind::modal)
            modal::step(thread, body, own, item);
        else
            air::step(thread, body.air, item);
    return items;
}

/// One phase of one body.
template <Kind Of>
DSPATCH_DEVICE void step(const Thread& thread, const Arguments& island) {
    share<Of>(thread, *island.bodies[island.body], island.phase, thread.block());
}

/// For one block. All have read the cursor by then, since a step comes after a barrier.
DSPATCH_DEVICE void playPoints(const Thread& thread, const Arguments& island) {
    if (const Index next = points::play(thread, island, *island.cursor); next != 0 && thread.index() == 0)
        *island.cursor = next;
}

/// The whole tape. The first block has the points, and the bodies' items are dealt out to all in turn.
DSPATCH_DEVICE void playBlock(const Thread& thread, const Arguments& island) {
    for (Index done = 0, at = 0;; ++done) {
        if (thread.block() == 0)
            at = points::play(thread, island, at);
        if (done == island.steps)
            return;
        thread.syncGrid();
        Index phases = 1;
        for (Index each = 0; each < island.bodyCount; ++each)
            phases = std::max(phases, phasesOf(*island.bodies[each]));
        for (Index phase = 0; phase < phases; ++phase) {
            for (Index each = 0, first = thread.block(); each < island.bodyCount; ++each) {
                const State& body = *island.bodies[each];
                const Index items = body.kind == Kind::plate ? share<Kind::plate>(thread, body, phase, first)
                                    : body.kind == Kind::modal
                                        ? share<Kind::modal>(thread, body, phase, first)
                                        : share<Kind::air>(thread, body, phase, first);
                first = (first + thread.blocks() - items % thread.blocks()) % thread.blocks();
            }
            thread.syncGrid();
        }
    }
}

} // namespace dspatch::gpu::entries
