// Plane waves with loss at the wall, along a row of cells. Cell i lies between nodes i and i + 1.
//
// With the filter of loss_filter.hpp, the half derivative of x is sqrt(2 fs) (x - 2 o), where o sums the odd
// taps of A over the history of w = x / A. A step of the pressures p, and then of the flows u, is
//
//     p+ = p + memory (o+ + o - p) + drive (u[i - 1] - u[i])
//     u+ = keep u + memory (o+ + o) + drive (p+[i] - p+[i + 1])
//
// Every other level of w gives the odd taps of the next step and the even taps of the one after, so a step
// reads half of the history. Those even taps wait in the place of the w that they belong to.
#pragma once

#include "base/buffer.hpp"
#include "nodes/physmod/brass/loss_filter.hpp"

#include <array>

namespace dspatch::nodes::brass {

class Waves {
public:
    static constexpr std::size_t group = 8;

    /// Pressures or flows. Each array may be read one place past either end, where it is zero.
    struct Field {
        double *value, *odd;
        double *keep, *memory, *drive;
        std::array<double*, 2> history; ///< By the level's parity: [group][row][place in the group]
    };

    /// Places from `begin` up to `end`, in whole groups.
    struct Stretch {
        std::size_t begin = 0, end = 0;
    };

    /// One for each row that the newest w may be in.
    using Sweeps = std::array<void (*)(const Waves&, Stretch), nessOrder / 2>;

    /// In whole groups.
    Waves(std::size_t nodes, LossTaps filter);
    Waves(const Waves&) = delete;
    Waves& operator=(const Waves&) = delete;

    void reset();

    void clear(Stretch stretch);

    /// A step sweeps all that is not zero, and then ends.
    void sweep(Stretch stretch) const { sweeps[level / 2](*this, stretch); }
    void endStep() { level = level + 1 < 2 * rows ? level + 1 : 0; }

    /// x - w, at the newest level.
    double past(const Field& field, std::size_t i) const {
        return field.odd[i] + field.history[level % 2][(i / group * rows + level / 2) * group + i % group];
    }

    /// Adds to a pressure that the last step has made, and to the flows that it made from that.
    void raise(std::size_t node, double pascals) {
        pressure.value[node] += pascals;
        (flow.value + node)[-1] -= (flow.drive + node)[-1] * pascals;
        flow.value[node] += flow.drive[node] * pascals;
    }

    const LossTaps taps;
    const std::size_t rows; ///< Of each parity: half the order.
    Field pressure{}, flow{};

    std::size_t level = 0; ///< Steps since the reset, modulo the order.

private:
    Sweeps sweeps{};
    Buffer state, coefficients;
};

} // namespace dspatch::nodes::brass
