// The loss at the wall is a half derivative in time. These filters stand for it as sqrt(2 fs) A(-z) / A(z),
// which is passive, with its poles and zeros in turn on the real axis.
#pragma once

#include <cmath>
#include <vector>

namespace dspatch::nodes::brass {

/// The taps of A(z), from 1.
using LossTaps = std::vector<double>;

inline constexpr std::size_t nessOrder = 18, spreadOrder = 10;

/// NESS's is the Pade approximant, which holds down to 1/500 of the rate.
inline LossTaps nessTaps() {
    LossTaps taps{262144,  131072,  -1114112, -524288, 1966080, 860160, -1863680, -745472, 1025024, 366080,
                  -329472, -101376, 59136,    14784,   -5280,   -960,   180,      18,      -1};
    for (double& tap : taps)
        tap /= 262144;
    return taps;
}

/// Corners in equal ratios from a few hertz up, in s = (1 - 1/z) / (1 + 1/z), and as far above s = 1 as
/// below.
inline LossTaps spreadTaps(double rate) {
    const double lowestZero = std::min(8 / rate, 1e-2),
                 ratio = std::pow(lowestZero, -1 / (spreadOrder - 0.5));
    LossTaps taps{1};
    for (double pole = lowestZero * ratio; taps.size() <= spreadOrder; pole *= ratio * ratio) {
        taps.push_back(0);
        for (std::size_t age = taps.size() - 1; age > 0; --age)
            taps[age] -= (1 - pole) / (1 + pole) * taps[age - 1];
    }
    return taps;
}

} // namespace dspatch::nodes::brass
