// A sheet is a plate or membrane that stretches as it bends (von Karman), with mass mu for each square metre:
//
//     mu u_tt   = -D Lap Lap u + T Lap u + L(u, F) - loss + force per area
//     Lap Lap F = -(E H / 2) L(u, u)          L(a, b) = a_xx b_yy + a_yy b_xx - 2 a_xy b_xy
#pragma once

#include "nodes/physmod/plate/model.hpp"

namespace dspatch::nodes::air {

enum class Outline { rectangle, disc };
enum class Rim { clamped, supported };

struct SheetSpec {
    Material material;
    double thickness = 0;
    double tension = 0, mostTension = 0;
    Outline outline = Outline::rectangle;
    std::array<double, 2> size{}; ///< A disc's diameter, twice.
    DecayTimes t60;
    Rim rim = Rim::clamped;
    double coarsen = 1;
    GridRule rule = GridRule::exact;
};

/// The lattice runs from 0 to `cells` on each axis. Only live nodes move, and none on its border is live.
struct SheetModel {
    SheetModel(const SheetSpec& given, double rate);

    /// Why it cannot have a grid, if it cannot. Its nodes may be used only if it can.
    std::optional<std::string> findFault() const;

    SheetSpec spec;
    double k; ///< The time step.
    double massPerArea, rigidity;
    Loss loss;
    double leastSpacing; ///< For stability, times `coarsen`.
    std::array<double, 2> cells{}, spacing{};

    std::size_t lastNode(std::size_t axis) const { return static_cast<std::size_t>(cells[axis]); }
    bool isLive(GridNode node) const;
    double cellArea() const { return spacing[0] * spacing[1]; }
    double area() const;
    /// How much of the curvature at a held node bends the live ones beside it.
    double rimWeight() const;

    /// The first node that NESS's positions and state files count on each axis, and how many they do.
    std::size_t firstCounted() const { return spec.outline == Outline::disc ? 0 : 1; }
    std::size_t counted(std::size_t axis) const { return lastNode(axis) + 1 - 2 * firstCounted(); }

    PlateModel::Footprint footprint(const Place& place) const;

private:
    void fitDisc();

    std::vector<double> fromMiddle; ///< Of a disc's nodes along either axis, in the unit of `liveRadius`.
    double liveRadius = 0;
};

/// The positions of nodes from the middle of their line. Each is the last plus the spacing, as in NESS, where
/// the rounding decides which side of a circle a node is on.
std::vector<double> positionsFromMiddle(std::size_t cells, double spacing);

} // namespace dspatch::nodes::air
