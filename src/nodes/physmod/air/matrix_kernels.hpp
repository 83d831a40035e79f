// The products with dense and banded matrices: the stress solve, and the maps between a sheet and the air.
#pragma once

#include "nodes/physmod/air/stress_solver.hpp"

namespace dspatch::nodes::air {

/// Rows that start on cache lines. Their count is padded too.
template <typename Double>
struct Rows {
    Double* first = nullptr;
    std::size_t stride = 0;

    Double* operator[](std::size_t row) const { return first + row * stride; }
    Rows from(std::size_t row, std::size_t column) const { return {first + row * stride + column, stride}; }
};

/// A map from one line of nodes to another.
struct Band {
    Band() = default;
    Band(std::size_t inputs, std::size_t outputs)
        : stride(padded(outputs)), weights(inputs * stride), sources(outputs),
          lineSources(stride / lineDoubles) {}

    void set(std::size_t input, std::size_t output, double weight) {
        weights[input * stride + output] = weight;
        sources[output].include(input);
        lineSources[output / lineDoubles].include(input);
    }

    std::size_t stride = 0;
    Buffer weights;                             ///< A row for each input.
    std::vector<Interval> sources, lineSources; ///< For each output, and each line of them.
};

struct MatrixKernels {
    static MatrixKernels best();

    /// x = K^-1 f. At held nodes x is zero only to rounding. The scratch starts as zeros.
    void (*solve)(const SheetGrid&, const StressSolver&, const double* f, double* x, double* scratch);

    /// Maps along each of so many rows.
    void (*mapColumns)(const Band&, Rows<const double> in, std::size_t rows, Rows<double> out);
    /// Maps down the columns, across all of `out`'s stride.
    void (*mapRows)(const Band&, Rows<const double> in, Rows<double> out);
    /// The same, times a mask and a number, and added to `out`.
    void (*addMappedRows)(const Band&, Rows<const double> in, Rows<const double> mask, double scale,
                          Rows<double> out);
    /// values *= mask
    void (*applyMask)(const double* mask, std::span<double> values);
};

} // namespace dspatch::nodes::air
