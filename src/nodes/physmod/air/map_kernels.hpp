// The maps between a sheet's nodes and the air's columns, one axis at a time.
#pragma once

#include "nodes/physmod/air/sheet_grid.hpp"

namespace dspatch::nodes::air {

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

struct MapKernels {
    static MapKernels best();

    /// Maps along each of so many rows.
    void (*mapColumns)(const Band&, Rows<const double> in, std::size_t rows, Rows<double> out);
    /// Maps down the columns, across all of `out`'s stride.
    void (*mapRows)(const Band&, Rows<const double> in, Rows<double> out);
    /// The same, times a mask and a number, and added to `out`.
    void (*addMappedRows)(const Band&, Rows<const double> in, Rows<const double> mask, double scale,
                          Rows<double> out);
    /// values *= mask
    void (*applyMask)(const double* mask, std::span<double> values);
    /// values = scale values + other
    void (*scaleAndAdd)(double scale, const double* other, std::span<double> values);
};

} // namespace dspatch::nodes::air
