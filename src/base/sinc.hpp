#pragma once

#include <cmath>
#include <numbers>

namespace dspatch {

/// A low-pass response `t` samples from its centre, under a Kaiser window that ends `reach` samples out.
/// The cutoff is a fraction of half the rate. The stop band is about 9 (beta + 1) dB down.
inline double windowedSinc(double t, double cutoff, double reach, double beta) {
    const auto besselI0 = [](double x) {
        double sum = 1, term = 1;
        for (int k = 1; term > 1e-18 * sum; ++k)
            sum += term *= x * x / (4.0 * k * k);
        return sum;
    };
    const double x = t / reach, angle = std::numbers::pi * t;
    if (std::abs(x) >= 1)
        return 0;
    return (t == 0 ? cutoff : std::sin(cutoff * angle) / angle) * besselI0(beta * std::sqrt(1 - x * x)) /
           besselI0(beta);
}

} // namespace dspatch
