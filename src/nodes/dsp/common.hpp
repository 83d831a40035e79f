// What many DSP nodes declare or need.
#pragma once

#include "base/vector_math.hpp"
#include "nodes/builtin.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace dspatch::nodes {

inline constexpr AudioIn signalIn{"in", "The signal."};
inline constexpr AudioOut signalOut{"out", "The result."};
inline constexpr Param ampParam{.name = "amp", .unit = Unit::ratio, .initial = 1, .help = "The amplitude."};

/// State this small, 360 dB down, is set to zero so that the node can rest.
inline constexpr double negligible = 1e-18;

inline std::int64_t toFrames(double seconds, double rate) {
    return std::llround(std::min(seconds * rate, 1e18));
}

/// The cubic through four evenly spaced values, at t from 0 (`b`) to 1 (`c`).
inline double cubicAt(double a, double b, double c, double e, double t) {
    return b + t * (c - a / 3 - b / 2 - e / 6 + t * ((a + c) / 2 - b + t * ((e - a) / 6 + (b - c) / 2)));
}

/// Calls `play(from, to)` for the stretches between a block's events, and `obey(event)` for each of those.
template <typename Obey, typename Play>
void playBetween(Event event, std::size_t frames, Obey obey, Play play) {
    for (std::size_t from = 0; from < frames;) {
        for (; event.isAt(from); event = event.next())
            obey(event);
        const std::size_t to = event ? event.frame() : frames;
        play(from, to);
        from = to;
    }
}

} // namespace dspatch::nodes
