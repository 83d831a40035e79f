// One place where a fret, a board, a finger or a bow may meet a string. With e the penetration and
// r = e+ - e-, its force is K e^p (1 + loss de/dt), taken so that it cannot make energy:
//
//     F = (phi(e- + r) - phi(e-)) / r + drag r,      drag = loss K e^p / 2k
#pragma once

#include "nodes/physmod/string/spring.hpp"
#include "nodes/physmod/string/strand.hpp"

namespace dspatch::nodes {

/// Where it reads the string and where it pushes. Only NESS's moving fingers and bows have them differ.
struct Reach {
    Footprint read, push;
    std::ptrdiff_t first = 0, last = 0; ///< Of them all.
    double own = 0;                     ///< What it feels of itself.
    bool isPlain = true, pushesTwice = false;
    Footprint pushToo;

    void set(const Footprint& both) {
        read = push = both;
        first = both.first, last = both.last;
        own = both.dot(both);
        isPlain = true, pushesTwice = false;
    }

    void set(const Footprint& reading, const Footprint& pushing) {
        read = reading, push = pushing;
        first = std::min(reading.first, pushing.first), last = std::max(reading.last, pushing.last);
        own = reading.dot(pushing);
        isPlain = pushesTwice = false;
    }

    void alsoPush(const Footprint& more) {
        pushToo = more;
        first = std::min(first, more.first), last = std::max(last, more.last);
        own += read.dot(more);
        pushesTwice = true;
    }

    bool overlaps(const Reach& other) const { return first <= other.last && other.first <= last; }

    /// How far this reading moves when the other shifts the string by 1.
    double feels(const Reach& other) const {
        return read.dot(other.push) + (other.pushesTwice ? read.dot(other.pushToo) : 0);
    }

    void shift(double* level, double metres) const {
        push.addTo(level, metres);
        if (pushesTwice)
            pushToo.addTo(level, metres);
    }
};

struct Touch {
    // What its owner gives.
    Reach reach;
    FastSpring spring;
    double side = 1;   ///< 1 below the string, -1 above it.
    double before = 0; ///< e-
    double drag = 0;
    double lead = 0;      ///< r, were there no forces and the string's new level 0.
    double give = 0;      ///< How far its own mass yields to a newton.
    bool mayHold = false; ///< With others on the string, NESS's bows solve a retreat with the force at e-.
    double surplus = 0;   ///< They also start with this error in phi(e-).

    // What the solver leaves.
    double r = 0, force = 0;

    // What the solver keeps while it works.
    enum class Role { none, near, active };
    Role role = Role::none;
    double free = 0; ///< r, were there no forces.
    double forceBefore = 0;
    double change = 0, startForce = 0;
};

/// Fixed obstacles under a string.
class Barrier {
public:
    struct Obstacle {
        Footprint at;
        double height = 0;
        FastSpring spring;
    };

    Barrier() = default;
    Barrier(std::vector<Obstacle> obstacles, std::ptrdiff_t lastNode, double lossOverTwoSteps);

    void reset() noexcept;
    double energy(const Levels& u) const noexcept;

    /// The range of indices that holds each obstacle with a node from `first` to `last`.
    std::pair<std::size_t, std::size_t> around(std::ptrdiff_t first, std::ptrdiff_t last) const {
        return {starts[static_cast<std::size_t>(std::max<std::ptrdiff_t>(first - 1, 0))],
                starts[static_cast<std::size_t>(last + 1)]};
    }

    /// Brings an obstacle's touch up to this step. Says whether it has a force, were there no others.
    bool open(std::size_t index, const Levels& u) noexcept;

    /// No obstacle is reached until one of its nodes is below these. They are aligned as a level is.
    const double* floors() const { return floorStorage.data() + 7; }

    std::vector<Touch> touches; ///< By their first node.
    bool startsLevel = false;   ///< For NESS's first step, in which every e- is 0.

private:
    std::vector<double> heights;
    std::vector<std::size_t> starts; ///< By node: the first obstacle that starts there or later.
    Buffer floorStorage;
    double dragPerForce = 0;
};

inline bool Barrier::open(std::size_t index, const Levels& u) noexcept {
    Touch& touch = touches[index];
    const Footprint& at = touch.reach.read;
    const auto read = [&](const double* level) {
        return at.weights[0] * level[at.first] + at.weights[1] * level[at.first + 1];
    };
    const double before = read(u.before), now = heights[index] - read(u.now);
    touch.before = startsLevel ? 0 : heights[index] - before;
    touch.free = before - read(u.next);
    touch.drag = now > 0 && dragPerForce > 0 ? dragPerForce * touch.spring.force(now) : 0;
    return touch.before > 0 || touch.drag > 0 || touch.before + touch.free > 0;
}

} // namespace dspatch::nodes
