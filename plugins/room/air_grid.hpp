// The air in a closed mesh, on a grid of cells that fits its bounds exactly.
//
// With l = c k / spacing along each axis, and g the sum of l y / 2 over a cell's walls of admittance y:
//     (1 + g) p+ = 2 p - (1 - g) p- + sum over open links of l^2 (neighbour - p)
#pragma once

#include "acoustics.hpp"

namespace room {

class AirGrid {
public:
    static constexpr std::size_t widestVector = 16;

    /// Cells and their weights.
    using Probe = std::vector<std::pair<std::uint32_t, double>>;

    /// Ten cells a wavelength at `crossover`, in the air that `source` can reach. Throws Fault.
    AirGrid(const Acoustics& acoustics, Point source, double crossover, double rate, const Workers& workers);

    /// The pressure at a point, and its slope along an axis.
    Probe pressureAt(Point point) const { return interpolate(point, point); }
    Probe slopeAt(Point point, std::size_t axis) const;

    void step(const Workers& workers);
    double read(const Probe& probe) const;
    /// Weights for `drive`, with which a strength e gives the pressure e / r in a free field.
    Probe asSource(Probe probe) const;
    /// After `step`.
    void drive(const Probe& source, double strength);

    std::size_t stride = 1; ///< Samples of the response in one time step.

    /// Cells in a row with all six links open.
    struct Run {
        std::uint32_t first, count;
    };

    struct WallCell {
        std::uint32_t cell;
        float damping;              ///< 1 / (1 + g).
        std::array<float, 6> links; ///< l^2 or 0, down and up each axis.
    };

    struct Stencil {
        std::array<std::size_t, 3> steps; ///< From a cell to its neighbours.
        std::array<float, 3> links;
    };

private:
    /// For each cell and axis, the admittance of the wall that cuts the link upwards; negative if it is open.
    using Cuts = std::vector<std::array<float, 3>>;

    /// One thread's share of a step. Each starts on a new layer, and so beyond the last vector of the one
    /// before.
    struct Slab {
        std::vector<Run> runs;
        std::vector<WallCell> walls;
    };

    void chooseSizes(const Acoustics& acoustics, double crossover, double rate);
    Cuts findCuts(const Acoustics& acoustics, const Workers& workers) const;
    std::vector<bool> flood(const Cuts& cuts, Point source) const;
    void addCell(Slab& slab, std::uint32_t cell, const Cuts& cuts) const;

    Point centreOf(std::size_t cell) const;
    bool isPadding(std::size_t cell) const;
    Probe interpolate(Point point, Point seenFrom) const;

    const Scene& scene;
    std::array<std::size_t, 3> counts{}; ///< With a layer of padding on each side.
    Point spacing;
    Stencil stencil{};
    double travel = 0; ///< Of sound in one time step: c k.
    std::vector<Slab> slabs;
    std::vector<float> now, before;
};

/// Writes p+ over p-.
void stepCells(const AirGrid::Stencil& stencil, std::span<const AirGrid::Run> runs,
               std::span<const AirGrid::WallCell> walls, const float* now, float* before);

} // namespace room
