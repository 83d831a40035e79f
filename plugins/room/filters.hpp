// Transforms, and the filters that split and join bands.
#pragma once

#include "vector.hpp"

#include <complex>
#include <memory>
#include <span>
#include <vector>

namespace room {

using Samples = std::vector<double>;
using Spectrum = std::vector<std::complex<double>>;

/// The Fourier transform of real signals of one size. Any number of threads may use it at once.
class Transform {
public:
    /// The least number from `least` on that has no prime factor above 5.
    static std::size_t smoothFrom(std::size_t least);

    /// `samples` is a multiple of 4.
    Transform(std::size_t samples, double rate);
    ~Transform();

    /// The signal is padded with zeros. There are size / 2 + 1 bins.
    Spectrum forward(Samples signal) const;
    Samples inverse(const Spectrum& spectrum) const;

    const std::size_t size;
    const double binHertz;

private:
    struct Plans;
    std::unique_ptr<Plans> plans;
};

/// A low-pass of zero phase between the centres of two bands. With 1 minus itself, it sums flat.
struct Crossover {
    Crossover(double lowerCentre, double upperCentre);

    double gain(double hertz) const;
    /// Filters a spectrum, and drops the bins that are then zero.
    void keepLow(Spectrum& spectrum, double binHertz) const;

    double start, end; ///< The middle half of the interval, in octaves.
};

/// A causal Butterworth high-pass of second order.
class HighPass {
public:
    HighPass(double hertz, double rate);

    double operator()(double in) {
        const double out = gain * in + first;
        first = second - 2 * gain * in - a1 * out;
        second = gain * in - a2 * out;
        return out;
    }

private:
    double gain, a1, a2, first = 0, second = 0;
};

/// Takes the last `count` samples smoothly to zero.
void fadeOut(std::span<double> signal, std::size_t count);

} // namespace room
