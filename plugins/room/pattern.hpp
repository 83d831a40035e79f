// How a source or a microphone weighs directions.
#pragma once

#include "vector.hpp"

#include <vector>

namespace room {

using ByBand = std::vector<double>;

/// Directions are of unit length, in the pattern's own frame: x to the front, y to the left, z up.
struct Pattern {
    struct Row {
        Point direction;
        ByBand gains;
    };

    /// With no rows, the gain is 1 - shape + shape cos(angle): 0 is omni, 0.5 cardioid, 1 a figure of eight.
    double shape = 0;
    std::vector<Row> rows = {};
    /// The rows go round the axis, and are in the order of their angles to it.
    bool isAxial = false;

    bool isOmni() const { return rows.empty() && shape == 0; }
    ByBand gains(Point direction, std::size_t bands) const;
    /// The largest size of any gain.
    double peak() const;
};

} // namespace room
