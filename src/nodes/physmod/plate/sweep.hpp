// One time step of the plate, as two five-point passes.
//
// With L the Laplacian (mirrored at the edges) and G = 1 / (1 + s0 k):
//
//     Y  = G (-m A + t u - s u-)            A = L u inside; on an edge it is what the boundary makes it
//     u+ = L Y + G (2 u - (1 - s0 k) u-)    and a free edge adds the second difference of Z along it
//     Z  = -G m (1 - nu) (n + nu q)         n, q: the second differences of u across and along that edge
//
// The plate is folded in half both ways, like a sheet of paper, and each layer takes a lane of a vector.
// A cell is the nodes that lie on one another. So every neighbour is a whole cell, and all four edges are in
// the first row and the first column. Vectors of eight lanes take a third fold.
#pragma once

#include "base/buffer.hpp"
#include "nodes/physmod/plate/model.hpp"

namespace dspatch::nodes {

class PlateSweep {
public:
    /// The bit of a lane's number that tells the layers of each fold apart.
    static constexpr std::size_t columnFold = 1, rowFold = 2, thirdFold = 4;

    /// A stencil has a cell of coefficients for each of its terms.
    enum Term : std::size_t { across, along, centre, past, present, termCount };
    /// For Y, for u+, and for Z on the first row and the first column. Z's `past` weighs its difference.
    enum class Stencil { y, next, rowZ, columnZ };
    enum class Line { inner, first };

    /// A node on a crease is kept in both layers: `twins` has the bits of those folds.
    struct Slot {
        std::size_t index = 0, twins = 0;

        void add(double* level, double value) const {
            level[index] += value;
            for (std::size_t folds = twins; folds != 0; folds = (folds - 1) & twins)
                level[index ^ folds] += value;
        }
    };

    PlateSweep() = default;
    explicit PlateSweep(const PlateModel& model);

    /// In doubles.
    std::size_t levelSize() const { return rows * columns * layers; }
    Slot slotOf(GridNode node) const;
    std::size_t indexOf(GridNode node) const { return slotOf(node).index; }

    /// Does not allocate.
    void setLoss(const PlateModel& model, double s0) noexcept;
    void step(const double* before, const double* now, double* next) noexcept {
        kernel(*this, before, now, next);
    }

    // The kernel's view.
    static constexpr std::size_t scratchRows = 4;
    static constexpr std::size_t placeOf(Stencil stencil, Line row, Line column) {
        return termCount * (4 * static_cast<std::size_t>(stencil) + 2 * static_cast<std::size_t>(row) +
                            static_cast<std::size_t>(column));
    }
    using Kernel = void (*)(PlateSweep&, const double* before, const double* now, double* next);

    std::size_t layers = 0, rows = 0, columns = 0;
    /// 1 if the fold's crease runs through nodes, and 0 if between them.
    std::size_t columnCrease = 0, rowCrease = 0, thirdCrease = 0;
    bool hasFreeEdges = false, hasSquareCells = false;
    Buffer stencils, scratch;

private:
    struct Target {
        Kernel fourLayers, eightLayers; ///< The second may be null.
    };
    static Target bestTarget();

    Kernel kernel = nullptr;
    std::size_t rowAxis = 0;
    GridNode size{};
};

} // namespace dspatch::nodes
