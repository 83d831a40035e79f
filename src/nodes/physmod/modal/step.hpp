// The scalar parts of the step in oscillators.hpp, which its CPU and GPU forms share.
#pragma once

#include "base/portable.hpp"

#include <dspatch/descriptor.h>

#include <algorithm>
#include <cmath>

namespace dspatch::nodes::modal {

/// q+ = ofNow q - ofBefore q- + inverseD (acceleration)
struct ModeFactors {
    DSPATCH_PORTABLE ModeFactors(double omegaSquared, double sigma, double rate)
        : inverseD(1 / (rate * rate + sigma * rate)), ofNow((2 * rate * rate - omegaSquared) * inverseD),
          ofBefore((rate * rate - sigma * rate) * inverseD) {}

    double inverseD, ofNow, ofBefore;
};

/// Of one mode, for a unit of modal mass.
DSPATCH_PORTABLE inline double twiceEnergyOf(double omegaSquared, double rate, double next, double now) {
    const double speed = rate * (next - now);
    return speed * speed + omegaSquared * next * now;
}

/// The stable step's auxiliary variable. `along` is G times each of the three levels.
struct Auxiliary {
    double psi = 0;
    double reserve = 0;     ///< Energy that psi has given up to stay near sqrt(2 V), and may take back.
    double reserveKept = 1; ///< In each step.
    double inverseRoot = 0; ///< g / G
    double relief = 0;      ///< A force's effect x / d loses relief (G / d) G.(x / d).

    DSPATCH_PORTABLE static bool isFelt(double potential) { return potential > 1e-200; }

    /// A step in which V is not felt.
    DSPATCH_PORTABLE void release() {
        reserve = held();
        psi = inverseRoot = relief = 0;
    }

    /// Gives the multiple of G / d that q+ gains. `squared` is G.(G / d).
    DSPATCH_PORTABLE double stretch(double potential, dspatch_motion along, double squared) {
        const double energy = held(), root = std::sqrt(2 * potential);
        inverseRoot = 1 / root;
        const double gNext = along.next * inverseRoot, gNow = along.now * inverseRoot,
                     gBefore = along.before * inverseRoot;
        // Left alone psi drifts, and the tail goes out of tune.
        psi = std::min(std::max(0.0, root - (gNow - gBefore) / 2), std::sqrt(2 * energy));
        reserve = std::max(0.0, energy - psi * psi / 2);

        const double share = 1 / (4 + squared * inverseRoot * inverseRoot);
        relief = share * inverseRoot * inverseRoot;
        return -(4 * psi + gNext - gBefore) * share * inverseRoot;
    }

    DSPATCH_PORTABLE void commit(dspatch_motion along) {
        psi += (along.next - along.before) * inverseRoot / 2;
    }
    DSPATCH_PORTABLE void reset() { psi = reserve = inverseRoot = relief = 0; }
    DSPATCH_PORTABLE double twiceEnergy() const { return psi * psi + 2 * reserve; }

private:
    DSPATCH_PORTABLE double held() const { return reserveKept * reserve + psi * psi / 2; }
};

} // namespace dspatch::nodes::modal
