// A bore cut into cells. Pressures live on the nodes between cells, and flows in the cells.
#pragma once

#include "nodes/physmod/brass/shape.hpp"

#include <array>

namespace dspatch::nodes::brass {

struct Cell {
    double length = 0;
    double area = 0;                ///< Gives the air's inertia.
    std::array<double, 2> halves{}; ///< The volumes that it lends to the nodes before and after it.
};

/// Exact cells take the harmonic mean of the area, and true volumes. That keeps a narrow throat at any rate,
/// and is stable for every shape in cells no shorter than sound goes in a step.
struct Tubes {
    struct Valve {
        std::size_t fork = 0, join = 0; ///< Nodes of the line.
        std::vector<Cell> bypass;
    };

    /// Throws ShapeError.
    Tubes(const Profile& profile, const std::vector<ValveShape>& shapes, Grid rule, double shortestCell);

    /// The nodes of the line by which NESS counts positions: all but those inside valves.
    std::vector<std::size_t> mainNodes() const;

    Grid grid;
    std::vector<Cell> line; ///< From the mouth to the bell, with every valve up.
    std::vector<Valve> valves;
    double bellArea = 0;
};

} // namespace dspatch::nodes::brass
