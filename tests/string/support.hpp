// Measures of tuning and energy for the tests of strings.
#pragma once

#include "../support/rig.hpp"

namespace rig {

/// How far the highest peak within `share` of a frequency lies from it.
inline double centsOff(std::span<const double> sound, double hertz, double share = 0.02,
                       double rate = 48000) {
    return 1200 * std::log2(peakFrequency(sound, (1 - share) * hertz, (1 + share) * hertz, rate) / hertz);
}

inline double pitchOf(double note) {
    return 440 * std::exp2((note - 69) / 12);
}

/// The widest swing from a frame on, as a share of the largest value.
inline double driftOf(const Samples& energy, std::size_t from) {
    const std::span rest = std::span(energy).subspan(from);
    return (*std::max_element(rest.begin(), rest.end()) - *std::min_element(rest.begin(), rest.end())) /
           peak(rest);
}

} // namespace rig
