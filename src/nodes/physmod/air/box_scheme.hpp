// One time step of the air. It keeps V = P - P- and Y = P + tau V, with tau = ell / (c k), so that viscosity
// needs no second Laplacian. With g the sum of b c k / spacing over the walls that a node lies on:
//
//     (1 + g) V+ = (1 - g) V + sum over the axes of (c k / spacing)^2 (second difference of Y, mirrored)
//             Y+ = Y + (1 + tau) V+ - tau V
#pragma once

#include "nodes/physmod/air/box_model.hpp"
#include "nodes/physmod/air/sheet_grid.hpp"

namespace dspatch::nodes::air {

/// Of the two walls of each axis, the lower first.
using Admittances = std::array<double, 6>;

/// The layers that one layer's step touches. `nextY` may be `below`.
struct LayerView {
    const double *below, *here, *above;
    double *v, *nextY;
    const double* soon; ///< Meanwhile half as much as is stepped is fetched from here, if it is not null.
};

struct BoxScheme {
    explicit BoxScheme(const BoxModel& made);

    /// Does not allocate. Open walls hold P at zero.
    void setWalls(const Admittances& admittances, bool areOpen) noexcept;

    BoxModel model;
    std::size_t rows, columns, layers;
    std::size_t stride;
    Triple pull; ///< (c k / spacing)^2
    double tau;

    /// V+ = keep V + gain (the sum), for each node of a row. Both are 0 in the padding.
    struct RowFactors {
        Buffer keep, gain;
    };
    /// The weights of the nodes before and after each of a row. A wall takes its one neighbour twice.
    Buffer leftPull, rightPull;

    const RowFactors& factorsAt(std::size_t row, std::size_t layer) const {
        return factors[3 * sideOf(layer, layers) + sideOf(row, rows)];
    }
    static std::size_t before(std::size_t index) { return index == 0 ? 1 : index - 1; }
    static std::size_t after(std::size_t index, std::size_t count) {
        return index + 1 == count ? index - 1 : index + 1;
    }

    /// Reads one double beyond each end of `here`, with no weight.
    void stepRows(const LayerView& view, std::size_t layer, Interval range) const noexcept {
        kernel(*this, view, layer, range);
    }
    /// The node at the other end of a link. Links count from 0: before and after along x, then y, then z.
    BoxNode across(BoxNode node, std::size_t link) const {
        std::size_t& index = node[link / 2];
        index = link % 2 == 0 ? before(index) : after(index, link < 2 ? rows : link < 4 ? columns : layers);
        return node;
    }
    std::size_t indexOf(BoxNode node) const { return node[0] * stride + node[1]; }

    using Kernel = void (*)(const BoxScheme&, const LayerView&, std::size_t layer, Interval range);

private:
    static Kernel bestKernel();
    /// 0 inside, 1 on the lower wall and 2 on the upper.
    static std::size_t sideOf(std::size_t index, std::size_t count) {
        return index == 0 ? 1 : index + 1 == count ? 2 : 0;
    }

    std::array<RowFactors, 9> factors;
    Kernel kernel = bestKernel();
};

} // namespace dspatch::nodes::air
