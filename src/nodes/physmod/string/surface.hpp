// The narrower interface that a string or bar offers to frets, fingers and bows, so that it can solve them
// together. They join it for a block in that block's first `excite`, and call `settle` in `correct`.
#pragma once

#include "base/own_forces.hpp"
#include "nodes/physmod/string/contacts.hpp"
#include "nodes/physmod/string/friction.hpp"
#include "nodes/physmod/string/stroke.hpp"

#include <utility>

namespace dspatch::nodes {

class alignas(64) Surface final : public OwnForces {
public:
    static constexpr const char* extensionName = "dspatch.surface";

    /// [user thread] Null if the body is no string or bar.
    static Surface* of(const dspatch_body& body) { return extensionOf<Surface>(body); }

    explicit Surface(Strand& string);

    void join(Barrier& barrier, std::size_t blockFrames) noexcept {
        open(blockFrames);
        pressing.add(barrier);
        mayStroke = false;
    }

    /// `isRead` says that it is asked for its force or energy in each step.
    void join(Presser& presser, std::size_t blockFrames, bool isRead) noexcept {
        open(blockFrames);
        isWatched |= isRead;
        pressers.add(&presser);
    }

    /// True for the first to ask before a block, which must then join it. The others need not `settle`.
    bool appointSettler() noexcept { return !std::exchange(hasSettler, true); }

    /// Before a presser's constants change.
    void interrupt() noexcept { stroke.release(); }

    Contacts& contacts() noexcept { return pressing; }
    Frictions& frictions() noexcept { return rubbing; }

    bool solveOwnForces() noexcept override;

    /// The first call in a step does the work.
    void settle(std::size_t frame) noexcept {
        if (frame == due)
            finishStep();
    }

    const Strand& strand;

private:
    static constexpr auto never = static_cast<std::size_t>(-1);

    void open(std::size_t blockFrames) noexcept {
        if (std::exchange(due, 0) == never)
            frames = blockFrames, mayStroke = strand.polarisations == 2, isWatched = false;
    }

    void finishStep() noexcept;
    void solveInFull() noexcept;

    std::size_t due = never, frames = 0; ///< The frame that is next to be settled.
    bool isSolved = false, mayStroke = false, isWatched = false, hasSettler = false;
    BoundedList<Presser*> pressers;
    Contacts pressing;
    Frictions rubbing;
    Stroke stroke;
};

constexpr Param contactStiffness(double initial, Change change = Change::movable) {
    return {.name = "stiffness",
            .unit = "N/m^exponent",
            .range = {0, 1e30},
            .initial = initial,
            .change = change,
            .help = "The force is this times the overlap to the exponent."};
}

constexpr Param contactExponent(double initial, Change change = Change::movable) {
    return {.name = "exponent",
            .range = {1, 20},
            .initial = initial,
            .change = change,
            .help = "1 is a linear spring; more hardens as it is pressed."};
}

constexpr Param contactLoss(double initial, Change change = Change::movable) {
    return {.name = "loss",
            .unit = "s/m",
            .range = {0, 1e6},
            .initial = initial,
            .change = change,
            .help = "The force grows by this share for each m/s at which the overlap does."};
}

inline constexpr Param iterationsParam{.name = "iterations",
                                       .range = {0, 10000},
                                       .initial = 20,
                                       .change = Change::fixedWhole,
                                       .help = "For ness_guitar: the most Newton steps."};
inline constexpr Param toleranceParam{.name = "tolerance",
                                      .unit = Unit::metres,
                                      .range = {0, 1e6},
                                      .initial = 1e-12,
                                      .change = Change::fixed,
                                      .help = "For ness_guitar: the step at which it stops."};

template <typename T>
NessIteration readIteration(SetupOf<T> setup) {
    return {static_cast<int>(setup.template whole<"iterations">()), setup.template number<"tolerance">()};
}

} // namespace dspatch::nodes
