// Which frame of the sound a moment of the day stands for.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>

namespace dspatch::live {

inline double steadySeconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// Everything is played a fixed time after it comes, so that events keep their spacing however blocks fall.
class FrameClock {
public:
    explicit FrameClock(double framesASecond) : rate(framesASecond) {}

    /// [audio thread] A callback that begins at that moment has rendered up to `end`. Callbacks come late,
    /// never early, so the clock follows the earliest of them.
    void note(double moment, std::int64_t end, double periodSeconds) noexcept {
        const double seen = static_cast<double>(end) - moment * rate, last = offset.load();
        offset = last - seen > 0.1 * rate + 4 * periodSeconds * rate
                     ? seen
                     : std::max(seen, last - leak * periodSeconds * rate);
        period = periodSeconds;
    }

    /// The first frame that is sure not to be rendered before something that came then has been passed on.
    std::int64_t frameFor(double moment) const {
        return std::llround((moment + margin) * rate + offset.load());
    }
    double periodFrames() const { return period.load() * rate; }

    const double rate;

private:
    static constexpr double leak = 0.005; ///< More than any two clocks drift apart.
    static constexpr double margin = 0.003;

    std::atomic<double> offset{-1e18}, period{0};
};

} // namespace dspatch::live
