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
    using Row = std::array<double, capacity>;

    struct Side {
        Row before, now; ///< eta
        Row free, yield;
        Row stiffness, drag; ///< drag = damping / 2k. A side that is not there has neither.
        Row force;           ///< The answer.
    };

    std::array<Side, 2> sides;
    Row exponent, gap, give;
    Row looseDrag; ///< 1 where the damper acts within the gap too, and otherwise 0.

    /// Solves the first `count`.
    using Solver = void (*)(RattleLanes&, std::size_t count);
    static Solver bestSolver();
};

} // namespace dspatch::nodes
