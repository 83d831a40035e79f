// Decides from measurements whether threads pay on this machine, now.
#pragma once

#include <algorithm>

namespace dspatch::scheduler {

/// Compares the processor time that the work took with the time that the caller waited for it. When another
/// program holds a core, or the work has become light, the caller goes on alone and tries again later.
class Governor {
public:
    bool allowsThreads() const { return restLeft <= 0; }

    void ranShared(double wallSeconds, double workSeconds) {
        wall += wallSeconds;
        work += workSeconds;
        if (wall < window)
            return;
        if (work >= leastGain * wall) {
            credit = std::min(credit + work - wall, mostCredit);
            restFactor = shortestRest;
        } else if ((credit -= 2 * (leastGain * wall - work)) < 0) {
            // The rest is many times the trial, so that trials which lose cost little in all.
            restLeft = restFactor * wall * std::clamp(1.25 - work / wall, 0.1, 1.0);
            restFactor = std::min(2 * restFactor, longestRest);
            credit = 0;
        }
        wall = work = 0;
    }

    void ranAlone(double wallSeconds) { restLeft -= wallSeconds; }

private:
    static constexpr double window = 0.012;
    static constexpr double leastGain = 1.2;
    static constexpr double mostCredit = 0.03; ///< Past gains excuse a brief stall.
    static constexpr double shortestRest = 25;
    static constexpr double longestRest = 400;

    double wall = 0;
    double work = 0;
    double credit = 0.01;
    double restLeft = 0;
    double restFactor = shortestRest;
};

} // namespace dspatch::scheduler
