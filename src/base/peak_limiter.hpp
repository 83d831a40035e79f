// The gain that keeps a signal under a ceiling, given a short look ahead.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace dspatch {

/// The least gain wanted in a window, released slowly, then averaged over that window. Every term of the
/// average has seen the sample that is now coming out, so the average is never more than that sample wants.
class PeakLimiter {
public:
    PeakLimiter() = default;
    /// The signal is to be delayed by `lookahead` samples.
    explicit PeakLimiter(std::size_t lookahead)
        : window(lookahead + 1), candidates(window + 1), recent(window) {
        reset();
    }

    void reset() {
        std::ranges::fill(recent, 0);
        first = count = 0;
        sum = 0;
        cut = 0;
        age = 0;
    }

    bool isIdle() const { return sum == 0 && count == 0; }

    /// `keep` is the part of a cut that is left after one sample of release.
    double next(double peak, double ceiling, double keep) {
        const auto at = [&](std::size_t index) -> Candidate& {
            return candidates[(first + index) % candidates.size()];
        };
        if (count > 0 && at(0).age + window <= age) {
            first = (first + 1) % candidates.size();
            --count;
        }
        if (peak > ceiling) {
            const double wanted = 1 - ceiling / peak;
            while (count > 0 && at(count - 1).cut <= wanted)
                --count;
            at(count++) = {age, wanted};
        }
        cut = std::max(count > 0 ? at(0).cut : 0, cut > 1e-9 ? cut * keep : 0);
        // Whole numbers, so that the running sum cannot drift. Rounding up errs on the safe side.
        std::int64_t& oldest = recent[age++ % window];
        const std::int64_t newest =
            cut > 0 ? std::min(static_cast<std::int64_t>(cut * unit) + 2, static_cast<std::int64_t>(unit))
                    : 0;
        sum += newest - oldest;
        oldest = newest;
        return 1 - static_cast<double>(sum) / (unit * static_cast<double>(window));
    }

private:
    static constexpr double unit = 0x1p40;

    struct Candidate {
        std::size_t age = 0;
        double cut = 0;
    };

    std::size_t window = 1;
    std::vector<Candidate> candidates; ///< A ring of falling cuts: each could yet be the window's deepest.
    std::size_t first = 0, count = 0, age = 0;
    std::vector<std::int64_t> recent;
    std::int64_t sum = 0;
    double cut = 0;
};

} // namespace dspatch
