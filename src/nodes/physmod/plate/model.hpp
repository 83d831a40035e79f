// The rectangular Kirchhoff plate under tension, and the grid that it is solved on:
//
//     u_tt = -kappa^2 Lap Lap u + c^2 Lap u - 2 s0 u_t + 2 s1 Lap u_t + (force per area) / (rho H)
#pragma once

#include "nodes/physmod/loss.hpp"
#include "nodes/physmod/materials.hpp"

#include <optional>

namespace dspatch::nodes {

enum class Boundary { clamped, supported, free, corners };

/// `ness` has square cells, so its second side is shortened to fit them; scales positions by the number of
/// nodes; lets a force move a held node; and gives edge nodes the gain of inner ones.
enum class GridRule { exact, ness };

struct PlateSpec {
    Material material;
    double thickness = 0, tension = 0;
    std::array<double, 2> size{};
    DecayTimes t60;
    Boundary boundary = Boundary::clamped;
    double coarsen = 1;
    GridRule rule = GridRule::exact;
};

using GridNode = std::array<std::size_t, 2>;

struct PlateModel {
    static constexpr const char* extensionName = "dspatch.plate_model";

    PlateModel(const PlateSpec& given, double rate);

    /// Why it cannot have a grid, if it cannot. Its nodes may be used only if it can.
    std::optional<std::string> findFault() const;

    PlateSpec spec;
    double k; ///< The time step.
    double massPerArea, rigidity;
    double kappaSquared, cSquared;
    Loss loss;
    double leastSpacing; ///< For stability, times `coarsen`.
    std::array<double, 2> cells{}, spacing{};

    std::size_t nodes(std::size_t axis) const { return static_cast<std::size_t>(cells[axis]) + 1; }
    bool isOnEdge(GridNode node, std::size_t axis) const {
        return node[axis] == 0 || node[axis] + 1 == nodes(axis);
    }
    bool isHeld(GridNode node) const;
    /// The share of a cell's area that a node has.
    double share(GridNode node) const {
        return (isOnEdge(node, 0) ? 0.5 : 1) * (isOnEdge(node, 1) ? 0.5 : 1);
    }

    /// Up to four nodes, with weights that sum to 1.
    struct Footprint {
        std::array<GridNode, 4> nodes{};
        std::array<double, 4> weights{};
    };
    Footprint footprint(const Place& place) const;

    /// The nodes of a footprint that move. A lighter node moves further for its share of a force.
    struct Spread {
        std::size_t count = 0;
        std::array<GridNode, 4> nodes{};
        std::array<double, 4> read{}, push{};
    };
    Spread spread(const Place& place) const;
};

/// For BodyShape. The sides are those of a rectangle with the sheet's area.
double sheetImpedance(double rigidity, double massPerArea, double tension, double length, double width);

} // namespace dspatch::nodes
