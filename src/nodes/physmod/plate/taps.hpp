// The coefficients of the step in sweep.hpp at one node, which its CPU and GPU forms share.
#pragma once

#include <array>
#include <cstddef>

namespace dspatch::nodes {

struct PlateModel;

/// One node's stencil. It can be scaled and added, so that the code below reads as the equations do.
struct Taps {
    double up = 0, down = 0, side = 0, centre = 0, past = 0, present = 0;

    Taps operator+(const Taps& other) const {
        return {up + other.up,         down + other.down, side + other.side,
                centre + other.centre, past + other.past, present + other.present};
    }

    friend Taps operator*(double factor, const Taps& taps) {
        return {factor * taps.up,     factor * taps.down, factor * taps.side,
                factor * taps.centre, factor * taps.past, factor * taps.present};
    }
};

struct NodeTaps {
    Taps y, next, endZ, endBend, rowZ, rowBend;
};

/// Up and down are along `cutAxis`, and rows along the other.
NodeTaps tapsOf(const PlateModel& model, double s0, std::array<std::size_t, 2> node, std::size_t cutAxis);

/// Metres at an inner node for a newton on it.
double plateGain(const PlateModel& model, double s0);

} // namespace dspatch::nodes
