// The maps between a sheet's nodes and the air's columns, one axis at a time.
#pragma once

#include "nodes/physmod/air/sheet_grid.hpp"

namespace dspatch::nodes::air {

/// A map from one line of nodes to another.
struct Band {
    Band() = default;
    Band(std::size_t inputs, std::size_t outputs)
        : stride(padded(outputs)), weights(inputs * stride), sources(outputs), quadSources(stride / 4) {}

    void set(std::size_t input, std::size_t output, double weight) {
        weights[input * stride + output] = weight;
        sources[output].include(input);
        quadSources[output / 4].include(input);
    }

    std::size_t stride = 0;
    Buffer weights;                             ///< A row for each input.
    std::vector<Interval> sources, quadSources; ///< For each output, and each four of them.
};

/// The two layers of air beside a sheet, and what is known of each column between them. See embedding.hpp.
struct Gap {
    /// Columns that lie side by side.
    struct Run {
        std::size_t inAir, inPatch, count;
    };
    struct Layer {
        double *y, *v;
    };

    std::span<const Run> runs;
    Layer below, above;
    double pull, tau;
    double leak;  ///< As much of tau as flows through the sheet.
    double* drop; ///< d
    double* flow; ///< What the next sweep will drive through the link, over `pull`.
    double* owed; ///< t, were u+ zero, less what has been paid.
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
    /// Given d-- as `drop` and what u- displaced as `owed`, renews both. Writes the load, and the guess in
    /// it.
    void (*takeLoad)(const Gap&, const double* displacedByNow, double* guess, double* load);
    /// Pays what is owed, less `yield` times Down(u+), which is then owed.
    void (*repair)(const Gap&, double yield, const double* mappedNext);
    /// values = scale values + other
    void (*scaleAndAdd)(double scale, const double* other, std::span<double> values);
};

} // namespace dspatch::nodes::air
