// Friction between a string and the bows and fingers on it. With V the string's speed past one of them and N
// the force that presses them together, the friction is N phi(V), and
//
//     V + ease N phi(V) = free        (ease: the speed that a newton takes from V)
#pragma once

#include "nodes/physmod/string/contacts.hpp"

namespace dspatch::nodes {

enum class Grip {
    rosin, ///< phi = 0.35 + 0.45 exp(-10 V) + 0.4 exp(-100 V), and up to 1.2 while it sticks
    skin   ///< phi = (3 / pi) atan(5000 V)
};

struct Friction {
    double force = 0;
    double slope = 0; ///< Its derivative by `free`.
    bool slips = false;
};

/// Where rosin could either stick or slip, it goes on as it was.
Friction solveFriction(Grip grip, double free, double ease, double normal, bool wasSlipping) noexcept;

struct Rub {
    const Touch* touch = nullptr; ///< Gives the place and the normal force.
    Grip grip = Grip::skin;
    double lead = 0; ///< 2k V, were there no friction and the string's new level 0.
    double give = 0; ///< How far its own mass yields to a newton.
    Friction friction;
};

class Frictions {
public:
    explicit Frictions(Strand& string);

    /// Each holds for the next `solve`.
    void add(Rub& rub) noexcept { rubs.add(&rub); }
    /// NESS takes them in turn, but for several fingers, and lets each finger feel the bows once too often.
    void imitateNess() noexcept { isNess = true; }

    /// Pushes the string's first polarisation, and leaves the friction in each.
    void solve() noexcept;

private:
    double easeOf(const Rub& rub, const Rub& by) const;
    double freeSpeed(const Rub& rub);
    void apply(Rub& rub, const Friction& friction) noexcept;
    void solveAlone(Rub& rub) noexcept;
    void solveTogether(std::span<Rub* const> group) noexcept;

    Strand& strand;
    double perTwoSteps;
    bool isNess = false, anyOverlap = false;
    BoundedList<Rub*> rubs, fingers;
};

} // namespace dspatch::nodes
