// One time step of the plate, as two five-point passes.
//
// With L the Laplacian (mirrored at the edges) and G = 1 / (1 + s0 k):
//
//     Y  = G (-m A + t u - s u-)            A = L u inside; on an edge it is what the boundary makes it
//     u+ = L Y + G (2 u - (1 - s0 k) u-)    and a free edge adds the second difference of Z along it
//     Z  = -G m (1 - nu) (n + nu q)         n, q: the second differences of u across and along that edge
//
// The plate is cut into strips, one in each lane of a vector. So every load of a neighbour is a whole
// vector, and the boundaries are only other coefficients in some lanes.
#pragma once

#include "base/buffer.hpp"
#include "nodes/physmod/plate/model.hpp"

namespace dspatch::nodes {

class PlateSweep {
public:
    static constexpr std::size_t mostLanes = 8;

    /// Coefficients by lane: of the four neighbours and the node itself, then of u- and u.
    struct alignas(64) Stencil {
        std::array<double, mostLanes> up{}, down{}, side{}, centre{}, past{}, present{};
    };

    /// A row's first and last vectors lie on the plate's edges, and take their one neighbour twice.
    struct RowStencil {
        Stencil inner, end;
    };

    struct RowKind {
        RowStencil y, next;
        Stencil endZ, endBend;    ///< For the edges at the ends of rows.
        RowStencil rowZ, rowBend; ///< For the edges that run along a row.
    };

    /// Where a row and its neighbours start. Above a strip's first row is the last row of the strip in the
    /// lane before, one double back.
    struct Offsets {
        std::size_t up = 0, middle = 0, down = 0;
    };

    struct Row {
        std::size_t kind = 0;
        Offsets u, y, z; ///< In a level; in the scratch; and there again, for Z at the row's two ends.
    };

    PlateSweep() = default;
    explicit PlateSweep(const PlateModel& model);

    /// Doubles in a level, which starts and ends with a margin.
    std::size_t levelSize() const { return rows * length * lanes + 2 * mostLanes; }
    std::size_t indexOf(GridNode node) const {
        return mostLanes + (node[cutAxis] % rows * length + node[1 - cutAxis]) * lanes + node[cutAxis] / rows;
    }

    /// Does not allocate.
    void setLoss(const PlateModel& model, double s0) noexcept;
    void step(const double* before, const double* now, double* next) noexcept {
        kernel(*this, before, now, next);
    }

    // The kernel's view.
    std::size_t lanes = 1, rows = 0, length = 0;
    std::size_t edgeRow = 0; ///< Holds the far edge, as row 0 holds the near one.
    bool hasFreeEdges = false;
    std::vector<Row> plan;
    std::vector<RowKind> kinds; ///< Row 0, the rows before the far edge, that edge's, and those after it.
    Buffer scratch;

    using Kernel = void (*)(PlateSweep&, const double* before, const double* now, double* next);

private:
    struct Target {
        Kernel kernel;
        std::size_t lanes;
    };
    static Target bestTarget();

    Kernel kernel = nullptr;
    std::size_t cutAxis = 0;
};

} // namespace dspatch::nodes
