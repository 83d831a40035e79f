// A free mass y between one or two points u. With eta = y - u and q = max(|eta| - gap, 0), each side has
//
//     f = K q^p sign(eta) + damping q^(p - 1) d(eta)/dt
//
// taken as for a Touch. With r = eta+ - eta-, the sides solve  r_j + yield_j f_j + give (f_1 + f_2) = free_j.
#pragma once

#include <array>
#include <cstddef>

namespace dspatch::nodes {

/// Rattles side by side, one in each lane of a vector. A lane's answer does not depend on the others.
struct alignas(64) RattleLanes {
    static constexpr std::size_t capacity = 24;
    /// The first sides, and then the second. Where there is none, all is zero but for the law.
    using Row = std::array<double, 2 * capacity>;

    /// Forgets every rattle.
    void clear() noexcept;
    /// `looseDrag` says that the damper acts within the gap too.
    void setLaw(std::size_t lane, double p, double slack, bool looseDrag) noexcept;

    // Each step's question and answer.
    Row before, now; ///< eta
    Row free, yield;
    Row force;
    std::array<double, capacity> give;

    Row stiffness, drag; ///< drag = damping / 2k
    std::array<double, capacity> exponent, gap, perNextExponent, leastDrag;
    std::array<double, capacity> leastDepth; ///< A smaller one counts as none, so that no power underflows.

    /// Depths whose power q^(p - 1) the last step has left: that of its eta, and the last that it tried.
    struct Known {
        Row depth, power;
    } passed, tried;

    std::size_t count = 0, pairCount = 0; ///< Those with two sides come first.

    using Solver = void (*)(RattleLanes&);
    static Solver bestSolver();
};

} // namespace dspatch::nodes
