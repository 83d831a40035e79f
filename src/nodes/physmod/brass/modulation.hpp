// Vibrato, tremolo and breath noise. They go on while a bore sleeps, so they are made a block at a time.
#pragma once

#include "base/buffer.hpp"
#include "base/vector_math.hpp"
#include "nodes/dsp/kernels.hpp"

#include <dspatch/table.hpp>

namespace dspatch::nodes::brass {

enum class Modulation { exact, ness };

constexpr Param depthParam(const char* name, const char* help) {
    return {.name = name, .unit = Unit::ratio, .range = {-1e3, 1e3}, .help = help};
}

constexpr Param speedParam(const char* name, double initial) {
    return {.name = name,
            .unit = Unit::hertz,
            .range = {-1e6, 1e6},
            .initial = initial,
            .help = "Its frequency."};
}

class Wobble {
public:
    void prepare(Modulation kind, double rate, std::size_t maxFrames) {
        modulation = kind;
        period = 1 / rate;
        samples.resize(paddedSize(maxFrames));
    }

    void reset() { phase = 0; }

    /// depth sin(phase), for the block that starts on sample `time`. It lasts until the next call.
    Signal advance(Signal depth, Signal freq, std::int64_t time) {
        const std::span out(samples.data(), depth.size());
        if (depth.isSilent()) {
            kernels::skip(phase, freq, period);
            return depth;
        }
        if (modulation == Modulation::exact)
            kernels::advance(phase, freq, period, out);
        else
            for (std::size_t i = 0; i < out.size(); ++i)
                out[i] = freq[i] * (static_cast<double>(time + static_cast<std::int64_t>(i)) * period);
        kernels::sine(out.data(), vec::constant(0), depth, out);
        return vec::view(out.data(), out.size());
    }

private:
    Modulation modulation{};
    double period = 0;
    kernels::Phase phase = 0;
    Buffer samples;
};

/// From -1 to 1, and a function of the sample's number alone.
inline double breathAt(std::uint64_t seed, std::uint64_t sample) {
    std::uint64_t bits = sample + (seed << 40) + 1;
    for (int round = 0; round < 3; ++round) {
        bits *= 0xd6e8feb86659fd93;
        bits ^= bits >> 32;
    }
    return 0x1p-63 * static_cast<double>(static_cast<std::int64_t>(bits));
}

inline constexpr Param breathParam{.name = "noise",
                                   .unit = Unit::ratio,
                                   .range = {-1e3, 1e3},
                                   .help = "Breath noise, as part of the pressure."};
inline constexpr Param seedParam{.name = "seed",
                                 .range = {0, 1e7},
                                 .change = Change::fixedWhole,
                                 .help = "Different seeds give unrelated noise."};

} // namespace dspatch::nodes::brass
