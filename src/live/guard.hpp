// What stands between a patch and the ears: a limiter, and the fades.
#pragma once

#include "base/peak_limiter.hpp"

#include <span>

namespace dspatch::live {

/// [audio thread] It delays the sound by 2 ms. What stays under the ceiling passes unchanged, outside the
/// fades.
class Guard {
public:
    Guard(double rate, std::size_t channels, double highest);

    /// Fades out what is still within the delay, and fades in what comes next.
    void cut() noexcept;
    void fadeOut() noexcept { isFadingOut = true; }
    bool hasFadedOut() const noexcept { return outLeft == 0; }
    std::size_t delay() const noexcept { return lookahead; }

    /// Works in place on interleaved frames. Gives their peak as they came.
    double process(std::span<double> samples) noexcept;

private:
    std::size_t width, lookahead, inFrames, outFrames;
    double ceiling, keep;
    PeakLimiter limiter;
    std::vector<double> line;
    std::size_t oldest = 0, inLeft, outLeft;
    bool isFadingOut = false;
};

} // namespace dspatch::live
