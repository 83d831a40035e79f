// Nodes along half of a side, at which sums give the integrals of the stress functions times a strain.
//
// Modes of up to M half waves make strains that are cosine series of degree 2 M. Evenly spaced nodes need
// M + 1 to integrate those. As in Gauss's rule, well-placed nodes need fewer: about two thirds as many.
// Beyond 80 half waves, rounding takes most of that gain away.
#pragma once

#include <vector>

namespace dspatch::nodes::modal {

struct Quadrature {
    std::vector<double> angles; ///< pi u, below pi / 2.
    /// [a][node]. The sum of these times cos(j angle) is cosineMoment(a, j), to 2e-13, for j of a's parity.
    std::vector<std::vector<double>> weights;
};

/// For j up to twice `reach` and a below `functions`, with the fewest nodes that `multiple` divides.
Quadrature findQuadrature(std::size_t reach, std::size_t functions, std::size_t multiple);

} // namespace dspatch::nodes::modal
