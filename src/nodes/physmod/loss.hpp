// Two-term loss for u_tt = c^2 Lap u - kappa^2 Lap Lap u - 2 s0 u_t + 2 s1 Lap u_t, in any dimension.
#pragma once

#include <dspatch/setup.hpp>

#include <cmath>
#include <numbers>

namespace dspatch::nodes {

/// Seconds to fall 60 dB.
struct DecayTimes {
    double at0Hz = infinity;
    double at1kHz = infinity;
};

struct Loss {
    double s0 = 0; ///< 1/s
    double s1 = 0; ///< m^2/s

    Loss() = default;

    /// A wave of wavenumber b decays at s0 + s1 b^2, and has w^2 = c^2 b^2 + kappa^2 b^4.
    Loss(DecayTimes times, double cSquared, double kappaSquared) {
        constexpr double sixtyDecibels = 3 * std::numbers::ln10, w = 2 * std::numbers::pi * 1000;
        const double bSquared =
            2 * w * w / (cSquared + std::sqrt(cSquared * cSquared + 4 * kappaSquared * w * w));
        s0 = sixtyDecibels / times.at0Hz;
        s1 = sixtyDecibels * (1 / times.at1kHz - 1 / times.at0Hz) / bSquared;
    }
};

inline constexpr List t60Param{.name = "t60",
                               .unit = Unit::seconds,
                               .range = {1e-5, infinity},
                               .count = {1, 2},
                               .initial = {6, 3},
                               .change = Change::fixed,
                               .help = "The time to fall 60 dB, at 0 Hz and at 1 kHz; inf for no loss."};
inline constexpr Param dampingParam{
    .name = "damping",
    .unit = "1/s",
    .range = {0, 1e5},
    .help = "More loss at every frequency, as from a hand: 7 adds 60 dB a second."};
inline constexpr Param coarsenParam{.name = "coarsen",
                                    .range = {1, 1000},
                                    .initial = 1,
                                    .change = Change::fixed,
                                    .help = "Widens the grid's cells: cheaper, with fewer high partials."};
inline constexpr Switch sleepParam{
    "sleep", true, "Stops, at no cost, once it has fallen 140 dB; false waits for exact zero."};

template <typename T>
DecayTimes readDecayTimes(SetupOf<T> setup) {
    const std::vector<double> times = setup.template list<"t60">();
    if (times.back() > times.front())
        setup.template fail<"t60">(
            "the decay time at 1 kHz is longer than at 0 Hz, so high partials would grow; swap them");
    return {times.front(), times.back()};
}

/// Decides when a body has rung out, from its fastest node at each check.
class RingOut {
public:
    void allow(bool maySleep) { threshold = maySleep ? 1e-7 : 0; }
    void reset() { fastest = 0; }

    bool hasEnded(double speed, double displacement) {
        fastest = std::max(fastest, speed);
        return threshold > 0 ? speed <= threshold * fastest : speed == 0 && displacement == 0;
    }

private:
    double threshold = 0;
    double fastest = 0;
};

} // namespace dspatch::nodes
