// The in-plane stress function, as a sum of X_a(u) X_b(v), whose value and slope vanish on the edges:
//
//     X_a = cos(a pi u) - 1 + 30 u^2 - 60 u^3 + 30 u^4    for even a
//     X_a = cos(a pi u) - 1 +  6 u^2 -  4 u^3             for odd a
#pragma once

#include "nodes/physmod/modal/modes.hpp"

namespace dspatch::nodes::modal {

/// The integral of X_a(u) cos(j pi u) from 0 to 1.
double cosineMoment(std::size_t a, std::size_t j);

/// X_a's cosine series up to `degree`, over `count`. With it in place of X_a, a sum over the midpoints of
/// `count` equal parts is the exact integral of X_a times any cosine polynomial of that degree. So it is with
/// their derivatives by the angle, which this gives negated.
double quadratureWeight(std::size_t a, std::size_t derivative, double angle, std::size_t degree,
                        std::size_t count);

/// The strength of the non-linear force: see stretching.hpp.
double gammaOf(const Sheet& sheet);

/// The stress that answers a unit of stretching. Terms of different symmetry do not meet, so it is in blocks.
struct ComplianceBlock {
    std::vector<Order> terms; ///< (a, b)
    std::vector<double> matrix;
};

/// With `functions` values of a, and of b.
std::vector<ComplianceBlock> stressCompliance(const Sheet& sheet, std::size_t functions, Basis basis);

} // namespace dspatch::nodes::modal
