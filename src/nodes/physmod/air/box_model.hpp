// A box of air, in its velocity potential P, with a viscous length ell and an admittance b for each wall:
//
//     P_tt = c^2 Lap P + c ell Lap P_t          b P_t + c dP/dn = 0 on a wall          pressure = rho P_t
#pragma once

#include "nodes/physmod/air/sheet_model.hpp"

namespace dspatch::nodes::air {

using Triple = std::array<double, 3>;
using BoxNode = std::array<std::size_t, 3>;

struct BoxSpec {
    Triple size{};
    double speed = 0, density = 0, viscousLength = 0;
    double coarsen = 1;
    /// `ness` has cubic cells, so its second and third sides are shortened to fit them.
    GridRule rule = GridRule::exact;
};

/// Nodes run from 0 to `cells` on each axis, walls included. A layer is the nodes of one height.
struct BoxModel {
    BoxModel(const BoxSpec& given, double rate);

    /// Why it cannot have a grid, if it cannot. Its nodes may be used only if it can.
    std::optional<std::string> findFault() const;

    BoxSpec spec;
    double k;            ///< The time step.
    double leastSpacing; ///< For stability, times `coarsen`.
    Triple cells{}, spacing{};
    bool isWidened = false; ///< NESS's own grid would be unstable, so it has a cell fewer.

    std::size_t nodes(std::size_t axis) const { return static_cast<std::size_t>(cells[axis]) + 1; }
    double nodeCount() const { return (cells[0] + 1) * (cells[1] + 1) * (cells[2] + 1); }
    bool isOnWall(std::size_t index, std::size_t axis) const {
        return index == 0 || index + 1 == nodes(axis);
    }
    /// The share of a cell that a node has along one axis.
    double share(std::size_t index, std::size_t axis) const { return isOnWall(index, axis) ? 0.5 : 1; }
    double courant(std::size_t axis) const { return spec.speed * k / spacing[axis]; }
    double cellVolume() const { return spacing[0] * spacing[1] * spacing[2]; }
    std::vector<double> positions(std::size_t axis) const {
        return positionsFromMiddle(nodes(axis) - 1, spacing[axis]);
    }

    /// Link n joins layers n and n + 1. Heights are from the middle of the grid, and may be outside it.
    double linkAt(double height) const { return std::floor(height / spacing[2] + cells[2] / 2); }
    double heightOfLink(double link) const { return (link + 0.5 - cells[2] / 2) * spacing[2]; }

    /// Why something with that middle and those half widths does not fit between the side walls, if so.
    std::optional<std::string> findOverhang(std::array<double, 2> centre, std::array<double, 2> reach) const;
    /// Why a sheet cannot lie on that link, if it cannot.
    std::optional<std::string> findLinkFault(double link) const;

    /// Eight nodes, with weights that sum to 1.
    struct Footprint {
        std::array<BoxNode, 8> nodes{};
        std::array<double, 8> weights{};
    };
    Footprint footprint(const Place& place) const;
};

} // namespace dspatch::nodes::air
