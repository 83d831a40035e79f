// A graph compiled for running: flat lists of calls, with every port bound to its memory.
#pragma once

#include "base/buffer.hpp"
#include "runtime/island.hpp"
#include "runtime/loop.hpp"
#include "runtime/schedule.hpp"
#include "scheduler/crew.hpp"

namespace dspatch::runtime {

/// Buffers by pool and number. Plans that never run at once, such as the voices of a bank, share one.
class Workspace {
public:
    double* buffer(std::size_t pool, std::size_t index, std::size_t frames);

private:
    std::map<std::array<std::size_t, 3>, Buffer> buffers;
};

class Plan {
public:
    /// [user thread] A workspace is made if none is given.
    Plan(const FlatGraph& graph, Instances nodes, const Schedule& schedule, Format format,
         std::size_t pipeline, std::shared_ptr<Workspace> shared = nullptr);
    Plan(const Plan&) = delete;
    Plan& operator=(const Plan&) = delete;
    ~Plan();

    /// [user thread] With none, the caller of `run` works alone.
    void share(std::shared_ptr<scheduler::Crew> threads);

    /// Takes over its nodes from whichever plan ran them before.
    void activate() noexcept;
    /// Stops what is suspended or feeds only what is; resets what starts again.
    void updateSuspension() noexcept;
    void reset() noexcept;

    /// One signal for each block of a batch. The caller fills the inlets, and may point them elsewhere.
    std::span<dspatch_signal* const> inlets() const { return inletRings; }
    std::span<dspatch_signal* const> outlets() const { return outletRings; }
    std::size_t maxBatch() const { return maxBlock * depth; }

    /// Runs up to `maxBatch` frames, as blocks that are counted from `batch.count`.
    void run(const dspatch_tick& batch) noexcept;

    const Instances& nodes() const { return instances; }

private:
    class Compiler;

    /// What passes between groups has a place for each block of a batch, since one may be ahead of the other.
    template <typename Cargo>
    struct Link {
        Cargo* local = nullptr;
        Cargo* ring = nullptr;
        bool isTerminal = false; ///< The caller has a use for every block of it.

        Cargo& at(std::size_t block, std::size_t slot) const { return ring[isTerminal ? block : slot]; }
    };

    struct Program {
        std::vector<Step> steps;
        std::vector<Link<dspatch_signal>> audioIn, audioOut;
        std::vector<Link<dspatch_value>> valuesIn, valuesOut;
    };

    /// A node that needs nothing done around its call is called straight from its step.
    struct DirectCall {
        const Instance* node = nullptr;
        std::size_t program = 0, step = 0;
    };

    void runProgram(std::size_t index, std::size_t block, std::size_t slot) noexcept;

    Instances instances;
    std::size_t maxBlock;
    std::size_t depth;
    std::shared_ptr<Workspace> workspace;
    dspatch_tick present{};

    std::vector<Program> programs;
    std::vector<DirectCall> directCalls;
    std::vector<dspatch_signal*> inletRings, outletRings;

    // What the steps point into. Each is reserved or is a deque, so nothing moves.
    std::vector<void*> ports;
    std::vector<Member> members;
    std::vector<dspatch_value> values;
    std::deque<dspatch_signal> signals;
    std::vector<std::vector<dspatch_signal>> signalRings;
    std::vector<std::vector<dspatch_value>> valueRings;
    std::vector<std::unique_ptr<dspatch_value>> borrowedValues;
    std::vector<std::vector<double*>> scratchLists;
    std::vector<std::unique_ptr<Outbox>> outboxes;
    std::vector<std::unique_ptr<Island>> islands;
    std::vector<std::unique_ptr<Loop>> loops;

    // For suspension: what each node needs, and room to walk that.
    std::vector<std::vector<std::uint32_t>> needs;
    std::vector<std::uint32_t> consumers, pending;
    std::vector<bool> isReached;

    std::unique_ptr<scheduler::Job> job;
    std::shared_ptr<scheduler::Crew> crew;
};

} // namespace dspatch::runtime
