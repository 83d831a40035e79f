// Arithmetic on blocks, on the best vector unit that the machine has.
//
// These work in whole vectors, so they read and write up to DSPATCH_PADDING samples past the end, and a
// block's last sample rounds like its first. An output may be one of the inputs.
#pragma once

#include <dspatch/signal.hpp>

namespace dspatch::vec {

void add(Signal one, Signal other, std::span<double> out) noexcept;
void subtract(Signal one, Signal other, std::span<double> out) noexcept;
void multiply(Signal one, Signal other, std::span<double> out) noexcept;
void divide(Signal one, Signal other, std::span<double> out) noexcept;
void clamp(Signal in, double low, double high, std::span<double> out) noexcept;

/// out[i] = start + slope (first + i)
void line(double start, double slope, double first, std::span<double> out) noexcept;

/// The rest touch nothing past the end.
void accumulate(Signal in, std::span<double> sum) noexcept;
double dot(std::span<const double> one, const double* other) noexcept;
/// The greatest magnitude, of the values or of their differences from `other`.
double peak(std::span<const double> values) noexcept;
double peakDifference(std::span<const double> values, const double* other) noexcept;
/// The index of the first value that is NaN or too large for a float; the size if there is none.
std::size_t firstUnsound(std::span<const double> values) noexcept;

/// Highway's name for the vector unit in use.
const char* targetName();

inline Signal view(const double* samples, std::size_t frames) {
    return {{const_cast<double*>(samples), 1}, frames};
}

inline Signal constant(const double& value) {
    return {{const_cast<double*>(&value), 0}, 1};
}

/// A product that keeps silence and constants cheap.
inline void scale(Signal in, Signal factor, Output out) noexcept {
    if (in.isSilent() || factor.isSilent())
        out.hold(0);
    else if (in.isConstant() && factor.isConstant())
        out.hold(in[0] * factor[0]);
    else
        multiply(in, factor, out.write());
}

} // namespace dspatch::vec
