// Solves K x = f exactly, where K = Lap Lap on the live nodes, clamped at the rim.
//
// On the box that holds them, a sine transform along the rows leaves one pentadiagonal matrix A_q for each
// wavenumber. That solves the box with its two long sides merely supported. The rest is the work of pins:
// rigid ones at the held nodes that the stencil reaches, and springs that clamp those sides. So
//
//     x = A^-1 f,     z = Z^-1 (x at the pins),     x = A^-1 (f - z at the pins)
//
// with Z the pins' compliance. Mirroring in the two axes splits everything into even and odd parts.
#pragma once

#include "nodes/physmod/air/sheet_grid.hpp"

namespace dspatch::nodes::air {

/// Stands for its mirror images too.
struct Pin {
    std::size_t row = 0, column = 0;
};

template <typename Real>
struct StressTables {
    /// A square part of Z^-1, on the diagonal.
    struct Block {
        std::size_t first = 0, size = 0;
        Lines<Real> inverse;
    };

    // A folded row has a pair for each column up to the middle: its sum with its mirror image, which holds
    // the even waves, and its difference, which holds the odd. So one broadcast pair serves a vector of all
    // waves.
    std::size_t half = 0;            ///< Pairs in a row.
    std::size_t width = 0;           ///< Of a folded or transformed row, with its padding.
    std::size_t transformedSize = 0; ///< Of all such rows, with two more before and after.

    /// A row for each column, with the middle one halved since folding doubles it; and one for each two
    /// waves.
    Lines<Real> forward, backward;
    Lines<Real> sines; ///< As `forward`, with none halved.
    /// A_q = L D L': the first subdiagonal of L and the inverse of D, as transformed rows.
    Lines<Real> lower, inversePivot;
    std::vector<std::size_t> firstColumn; ///< The first that is live, for each row.

    std::vector<Pin> pins;
    std::size_t pinStride = 0; ///< Pins' values lie in four runs: even and odd waves, of sum and difference.
    std::vector<Block> blocks;

    std::size_t scratchSize() const { return 2 * transformedSize + 8 * pinStride; }
};

/// Read-only, so sheets with one grid share it.
struct StressSolver {
    /// `edgeWeight` is as SheetModel::rimWeight.
    StressSolver(const SheetGrid& grid, double edgeWeight);

    StressTables<double> exact;
    /// Good to about 1e-3. It is empty for a grid too large for that.
    StressTables<float> quick;
};

struct StressKernels {
    static StressKernels best();

    /// x = K^-1 f. At held nodes x is zero only to rounding. The scratch starts as zeros.
    template <typename Real>
    using Solve = void (*)(const SheetGrid&, const StressTables<Real>&, const Real* f, Real* x,
                           Real* scratch);

    Solve<double> exact;
    Solve<float> quick;
};

} // namespace dspatch::nodes::air
