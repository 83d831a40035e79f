// A cycle of nodes, run in slices no longer than its deferred nodes can give ahead.
#pragma once

#include "runtime/member.hpp"

namespace dspatch::runtime {

struct Step {
    dspatch_process process = nullptr;
    void* self = nullptr;
    void* const* ports = nullptr;

    void run(const dspatch_tick& tick) const { process(self, &tick, ports); }
};

struct Loop {
    /// A signal of the whole block, and the part of it that the members see.
    struct Crossing {
        dspatch_signal* whole = nullptr;
        dspatch_signal* slice = nullptr;
        std::uint32_t scale = 1; ///< Samples for each frame of the loop.
    };

    std::uint32_t scale = 1; ///< The slowest rate in it, over that of the graph.
    std::vector<Step> steps;
    std::vector<Member*> deferred;
    std::vector<Crossing> entering, leaving;

    void run(const dspatch_tick& outer) const noexcept;

private:
    std::size_t sliceLength(const dspatch_tick& block) const noexcept;
};

} // namespace dspatch::runtime
