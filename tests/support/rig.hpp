// Renders patches through the public API, and measures what comes out.
#pragma once

#include <dspatch/engine.hpp>
#include <dspatch/plugin.hpp>

#include <cmath>
#include <complex>
#include <doctest/doctest.h>
#include <fmt/format.h>
#include <numbers>

namespace rig {

using namespace dspatch;
using Samples = std::vector<double>;
using Sound = std::vector<Samples>;

inline constexpr double tau = 2 * std::numbers::pi;

struct Run {
    std::size_t frames = 0;
    std::size_t block = 256;
    std::size_t threads = 1;
    std::size_t pipeline = 1;
    const Registry* registry = nullptr;
};

Sound pull(Engine& engine, std::size_t frames);
Sound render(const Patch& patch, const Run& run);
Sound render(const std::string& yaml, const Run& run);
Samples renderMono(const std::string& yaml, const Run& run);

/// Renders at awkward block sizes and thread counts, checks that all agree to the bit, and gives the result.
Sound renderEveryWay(const std::string& yaml, std::size_t frames, const Registry* registry = nullptr);

/// The message with which a patch is refused; empty if it is not.
std::string faultOf(const std::string& yaml, const Registry* registry = nullptr);

/// Calls `check` with each vector unit that the machine has forced in turn.
void onEveryTarget(const std::function<void()>& check);

/// Zeros, but for the samples given.
Samples sparse(std::size_t frames, std::initializer_list<std::pair<std::size_t, double>> samples);
/// Each value for that many samples.
Samples steps(std::initializer_list<std::pair<std::size_t, double>> runs);

double peak(std::span<const double> samples);
double rms(std::span<const double> samples);
double largestDifference(std::span<const double> one, std::span<const double> other);
inline double decibels(double ratio) {
    return 20 * std::log10(ratio);
}

/// The amplitude of a frequency, under a window whose side lobes are 90 dB down.
double amplitudeAt(std::span<const double> samples, double hertz, double rate = 48000);
/// The frequency of the highest peak between two.
double peakFrequency(std::span<const double> samples, double low, double high, double rate = 48000);
/// The transform of an impulse response.
std::complex<double> responseAt(std::span<const double> samples, double hertz, double rate = 48000);

inline bool contains(const std::string& text, const std::string& part) {
    return text.find(part) != std::string::npos;
}

} // namespace rig

#define CHECK_HAS(text, part)                                                                                \
    do {                                                                                                     \
        const std::string checkedText = (text), checkedPart = (part);                                        \
        CHECK_MESSAGE(rig::contains(checkedText, checkedPart), "wanted \"", checkedPart,                     \
                      "\" in: ", checkedText);                                                               \
    } while (false)

#define CHECK_NEAR(value, wanted, tolerance)                                                                 \
    do {                                                                                                     \
        const std::array<double, 2> checkedPair{double(value), double(wanted)};                              \
        CHECK_MESSAGE(std::abs(checkedPair[0] - checkedPair[1]) <= (tolerance),                              \
                      fmt::format("got {}, wanted {}", checkedPair[0], checkedPair[1]));                     \
    } while (false)
