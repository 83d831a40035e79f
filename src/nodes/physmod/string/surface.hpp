// The narrower interface that a string or bar offers to frets, fingers and bows, so that it can solve them
// together. They join it in `excite`, and call `settle` in `correct`.
#pragma once

#include "base/own_forces.hpp"
#include "nodes/physmod/string/contacts.hpp"
#include "nodes/physmod/string/friction.hpp"

#include <utility>

namespace dspatch::nodes {

class alignas(64) Surface final : public OwnForces {
public:
    static constexpr const char* extensionName = "dspatch.surface";

    /// [user thread] Null if the body is no string or bar.
    static Surface* of(const dspatch_body& body) { return extensionOf<Surface>(body); }

    explicit Surface(Strand& string) : strand(string), pressing(string), rubbing(string) {}

    Contacts& contacts() noexcept { return isPressed = true, pressing; }
    Frictions& frictions() noexcept { return isRubbed = true, rubbing; }

    bool solveOwnForces() noexcept override {
        isSolved = isPressed;
        return isPressed && pressing.solve();
    }

    /// The first call in a step does the work. Pressing drives friction, and never the reverse.
    void settle() noexcept {
        if (std::exchange(isPressed, false)) {
            if (!std::exchange(isSolved, false))
                pressing.solve();
            pressing.clear();
        }
        if (std::exchange(isRubbed, false))
            rubbing.solve();
    }

    const Strand& strand;

private:
    bool isPressed = false, isSolved = false, isRubbed = false;
    Contacts pressing;
    Frictions rubbing;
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
