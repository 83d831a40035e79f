// Decides, on fixed counts of frames, when a piece with no duration is over.
#pragma once

#include "render/offline.hpp"

#include <algorithm>
#include <utility>

namespace dspatch::render {

/// [audio thread] It is asked at the end of each window.
class Ending {
public:
    static constexpr std::size_t window = 8192;

    Ending(Engine& running, std::size_t channels) : engine(running), ranges(channels) {}

    void listen(Channels channels, std::size_t frames) {
        for (std::size_t channel = 0; channel < channels.size(); ++channel) {
            const auto [low, high] = std::ranges::minmax(std::span(channels[channel], frames));
            ranges[channel] = ranges[channel] ? std::pair(std::min(ranges[channel]->first, low),
                                                          std::max(ranges[channel]->second, high))
                                              : std::pair(low, high);
        }
    }

    /// Swing, not size: a body that has come to rest out of place is silent too.
    std::optional<Outcome::End> judge(std::int64_t now, std::int64_t scoreEnd) {
        double swing = 0;
        for (auto& range : ranges)
            swing = std::max(swing, range ? range->second - range->first : 0), range.reset();
        loudest = std::max(loudest, swing);
        if (now - static_cast<std::int64_t>(window) < scoreEnd)
            return std::nullopt;
        const std::int64_t tail = engine.tail();
        if (swing <= silence * loudest && tail == 0)
            return Outcome::End::finished;

        // It goes on while it is dying away, or while a node counts down to its own end.
        recent = std::max(recent, swing);
        if (static_cast<double>(++windows * window) < patience * engine.rate())
            return std::nullopt;
        const bool isEnding = recent < 0.7 * earlier || (tail > 0 && now + tail <= promisedEnd);
        promisedEnd = now + tail + static_cast<std::int64_t>(window);
        earlier = std::exchange(recent, 0);
        windows = 0;
        return isEnding ? std::nullopt : std::optional(Outcome::End::neverSilent);
    }

private:
    static constexpr double silence = 1e-5; ///< 100 dB below the loudest.
    static constexpr double patience = 15;  ///< Seconds.

    Engine& engine;
    std::vector<std::optional<std::pair<double, double>>> ranges;
    double loudest = 0, recent = 0, earlier = std::numeric_limits<double>::infinity();
    std::int64_t promisedEnd = 0;
    std::size_t windows = 0;
};

} // namespace dspatch::render
