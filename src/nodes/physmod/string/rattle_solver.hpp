// A free mass y between one or two points u. With eta = y - u and q = max(|eta| - gap, 0), each side has
//
//     f = K q^p sign(eta) + damping q^(p - 1) d(eta)/dt
//
// taken as for a Touch. With r = eta+ - eta-, the sides solve  r_j + yield_j f_j + give (f_1 + f_2) = free_j.
#pragma once

#include <array>
#include <cstddef>

namespace dspatch::nodes {

/// Rattles side by side, one in each lane of a vector.
struct alignas(64) RattleLanes {
    static constexpr std::size_t capacity = 24;
    /// The first sides, and from `second` on the second.
    using Row = std::array<double, 2 * capacity>;

    struct Law {
        double stiffness = 0;
        double drag = 0; ///< damping / 2k
        double exponent = 1, gap = 1e30;
        bool dragsInGap = false;
    };

    struct Kernel {
        void (*solve)(RattleLanes&);
        std::size_t width;
        static Kernel best();
    };

    /// Makes room for rattles with no law yet. Those with two sides come first.
    void arrange(std::size_t rattles, std::size_t pairs, std::size_t width) noexcept;
    void setLaw(std::size_t side, const Law& law) noexcept;

    // Each step's question and answer.
    Row before, now; ///< eta
    Row free, yield;
    Row give; ///< By the first side.
    Row force;

    // The law.
    Row stiffness, drag, exponent, gap, perNextExponent, leastDrag;
    Row leastDepth; ///< It counts as none, and no depth is smaller, so that no power underflows.

    // q and q^(p - 1), at eta and at the last r that was tried. The next step starts from both.
    Row depthNow, powerNow, depthAfter, powerAfter;

    // What the stages of a solve hand on.
    Row damper, depthBefore, pushBefore;
    Row r, step, slope, curve; ///< The force has the derivatives slope and 2 curve.
    Row spare, spareToo;

    std::size_t second, pairEnd; ///< Whole vectors that hold the rattles, and those with two sides.
};

} // namespace dspatch::nodes
