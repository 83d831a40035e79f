// The tape: what the host asks of the device for a run of steps. It goes up in one copy.
#pragma once

#include "gpu/state.hpp"
#include "nodes/physmod/point/laws.hpp"

namespace dspatch::gpu {

/// A point. On a modal plate it has no nodes, and `read` starts with its place.
struct Probe {
    Index body = 0; ///< In its island.
    Index count = 0;
    std::array<Index, 8> node{};
    std::array<double, 8> read{}, push{};

    bool operator==(const Probe&) const = default;
};

struct Reading {
    dspatch_motion motion{};
    double slack = 0; ///< The yield between two points of a body is that at rest less the product of these.
};

/// What says whether a body has rung out.
struct Survey {
    double fastest = 0, highest = 0;
    double strongestDeposit = 0, hasDeposits = 0; ///< Of air.
};

/// Those that feel one another are next to each other, as a cluster. A set's yields follow its laws.
struct Law {
    static constexpr Index largestDense = 32;
    enum class Kind : Index { spring, contact, bow };

    Kind kind = Kind::spring;
    Index number = 0;           ///< In its island.
    Index first = 0, count = 1; ///< Its cluster.
    Index yields = 0;           ///< Where its row of the cluster's yields starts.
    Index endCount = 1;
    std::array<Probe, 2> ends;
    nodes::SpringLaw spring;
    nodes::ContactLaw contact;
    nodes::BowLaw bow;
};

struct Outcome {
    dspatch_motion free{}; ///< Without its own force.
    double yield = 0, force = 0, isSlipping = 0;
};

/// The device's room for one law.
struct LawWork {
    std::array<Reading, 2> ends;
    double force, step;
    dspatch_response response;
    std::array<double, Law::largestDense> row;
    bool isSlipping; ///< Of the law with this `number`. It lasts from step to step.
};

/// Rows of doubles within one of a body's arrays.
struct Window {
    enum class Field : Index { tuning, y, v, cuts };

    Field field = Field::tuning;
    Index first = 0, width = 0, rows = 1, pitch = 0, padding = 0;
};

struct Op {
    static constexpr Index noResult = ~Index{0};

    enum class Kind : std::uint16_t {
        end,
        turn, ///< One for each body, and then the step. `value` is a modal plate's strength, or -1 to rest.
        clear,
        damp,  ///< Gives a modal plate that extra damping.
        store, ///< `data` is a Window and its numbers.
        fetch, ///< `data` is a Window.
        push,  ///< `data` is a Probe, as for the next two.
        displace,
        read,
        solve, ///< `data` is `body` Laws. With a `value` of 1 bows start from the host's state.
        commit,
        survey ///< With a `value` of 1 a faint modal plate goes slack.
    };

    Kind kind = Kind::end;
    std::uint16_t count = 1; ///< The first of a batch counts it. There is a barrier between batches.
    Index body = 0;
    Index data = 0;          ///< Bytes into the tape.
    Index result = noResult; ///< Doubles into the results.
    double value = 0;
};

/// What every kernel is given.
struct Arguments {
    const std::byte* tape = nullptr;
    const Op* ops = nullptr;
    Index* cursor = nullptr; ///< The next op, between launches.
    double* results = nullptr;
    State* const* bodies = nullptr;
    LawWork* work = nullptr;
    Index bodyCount = 0;
    Index steps = 0;           ///< For `block`.
    Index body = 0, phase = 0; ///< For the kernels of one body.

    template <typename Data>
    DSPATCH_PORTABLE const Data* dataOf(const Op& op) const {
        return reinterpret_cast<const Data*>(tape + op.data);
    }

    template <typename Result>
    DSPATCH_PORTABLE Result* resultOf(const Op& op) const {
        return reinterpret_cast<Result*>(results + op.result);
    }
};

} // namespace dspatch::gpu
