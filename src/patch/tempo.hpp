// Beats to seconds and back, under a tempo that changes in steps.
#pragma once

#include <algorithm>
#include <vector>

namespace dspatch::patch {

class TempoMap {
public:
    /// Changes come in order. Until the first, the tempo is 120.
    void change(double beat, double secondsABeat) { steps.push_back({beat, secondsAt(beat), secondsABeat}); }

    double secondsAt(double beat) const {
        const Step& step = stepAt(beat, &Step::beat);
        return step.seconds + (beat - step.beat) * step.secondsABeat;
    }

    double beatAt(double seconds) const {
        const Step& step = stepAt(seconds, &Step::seconds);
        return step.beat + (seconds - step.seconds) / step.secondsABeat;
    }

    double lastChange() const { return steps.back().beat; }

private:
    struct Step {
        double beat, seconds, secondsABeat;
    };

    const Step& stepAt(double place, double Step::*measure) const {
        return *(std::ranges::upper_bound(steps.begin() + 1, steps.end(), place, {}, measure) - 1);
    }

    std::vector<Step> steps{{0, 0, 0.5}};
};

} // namespace dspatch::patch
