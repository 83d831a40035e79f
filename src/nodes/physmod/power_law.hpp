// A one-sided contact of potential phi(x) = K max(x, 0)^(p + 1) / (p + 1), where x is the penetration.
#pragma once

#include "base/portable.hpp"

#include <algorithm>
#include <cmath>

namespace dspatch::nodes {

struct PowerLaw {
    double stiffness = 0;
    double exponent = 1;

    struct Secant {
        double force = 0; ///< (phi(x + r) - phi(x)) / r, which conserves energy over a step.
        double slope = 0; ///< Its derivative by r.
    };

    /// The exponents of a spring, of two spheres and of a cone need no general power.
    DSPATCH_PORTABLE double force(double x) const {
        if (!(x > 0) || stiffness == 0)
            return 0;
        return stiffness * (exponent == 1     ? x
                            : exponent == 1.5 ? x * std::sqrt(x)
                            : exponent == 2   ? x * x
                                              : std::pow(x, exponent));
    }
    DSPATCH_PORTABLE double potential(double x) const { return force(x) * x / (exponent + 1); }

    /// `forceAtX` is force(x), which stays the same while r is sought.
    DSPATCH_PORTABLE Secant secant(double x, double forceAtX, double r) const {
        const double p = exponent;
        if (std::abs(r) < 1e-3 * x) { // The difference would cancel, so take its series.
            const double s = r / x;
            return {
                forceAtX *
                    (1 + p * s / 2 * (1 + (p - 1) * s / 3 * (1 + (p - 2) * s / 4 * (1 + (p - 3) * s / 5)))),
                forceAtX / x * p / 2 * (1 + 2 * (p - 1) * s / 3)};
        }
        const double end = force(x + r);
        if (r == 0 || (end == 0 && forceAtX == 0))
            return {};
        const double mean = (end * (x + r) - forceAtX * x) / ((p + 1) * r);
        return {mean, std::max((end - mean) / r, 0.0)};
    }
};

struct Root {
    double r = 0;
    PowerLaw::Secant law;
};

/// Solves r + yield F(r) = free for a force F that never falls, by Newton's method within a bracket.
template <typename Law>
DSPATCH_PORTABLE Root solveContact(double free, double yield, Law law) {
    Root root{free, law(free)};
    const double other = free - yield * root.law.force;
    double low = std::min(free, other), high = std::max(free, other);
    for (int round = 0; round < 200; ++round) {
        const double residual = root.r + yield * root.law.force - free;
        const double step = -residual / (1 + yield * root.law.slope);
        // The last correction is applied to first order, which leaves an error of its square.
        if (!(std::abs(residual) > 1e-9 * std::abs(yield * root.law.force)) ||
            std::abs(step) <= 4e-16 * std::abs(root.r)) {
            root.r += step;
            root.law.force += root.law.slope * step;
            break;
        }
        (residual > 0 ? high : low) = root.r;
        root.r = root.r + step >= low && root.r + step <= high ? root.r + step : (low + high) / 2;
        root.law = law(root.r);
    }
    return root;
}

} // namespace dspatch::nodes
