// The inner loops of the DSP nodes, on the best vector unit. Padding is as in base/vector_math.hpp.
#pragma once

#include <dspatch/signal.hpp>

#include <array>

namespace dspatch::nodes::kernels {

/// A phase in 2^-64 of a cycle. Whole numbers add exactly, so it does not depend on where blocks are cut.
using Phase = std::uint64_t;

/// Writes each sample's phase, from 0 to 1, and advances by freq times `period`.
void advance(Phase& phase, Signal freq, double period, std::span<double> out) noexcept;
/// Advances alike, and writes nothing.
void skip(Phase& phase, Signal freq, double period) noexcept;

/// out = amp sin(2 pi (cycles + offset))
void sine(const double* cycles, Signal offset, Signal amp, std::span<double> out) noexcept;
void tanh(const double* in, std::span<double> out) noexcept;

/// y = b0 x + b1 x- + b2 x-- - a1 y- - a2 y--
struct Biquad {
    double b0 = 1, b1 = 0, b2 = 0, a1 = 0, a2 = 0;
};

/// Runs the same section several times in a row. The state is x- and x--, then y- and y-- of each stage.
/// It touches nothing past the end.
void filter(const Biquad& biquad, std::span<double> state, const double* in, std::size_t step,
            std::span<double> out) noexcept;

/// A filtered less a plain wave, after a unit step and after a unit change of slope.
struct Residuals {
    static constexpr std::size_t reach = 16, perSample = 128;
    std::array<double, reach * perSample + 2> step{}, corner{};
};

struct Wave {
    enum class Shape { saw, square, triangle } shape;
    Signal freq, offset, amp, width;
    double period;
};

/// Turns phases into the plain wave plus its residuals.
void bandLimit(const Wave& wave, const Residuals& residuals, std::span<double> cycles) noexcept;

/// out = in + feedback ((1 - damping) newer + damping older), or 0 where that is below `floor`.
void recirculate(Signal in, Signal feedback, Signal damping, const double* newer, const double* older,
                 double floor, std::span<double> out) noexcept;

/// out[i] = sum over j of taps[j] in[i + j]
void correlate(std::span<const double> taps, const double* in, std::span<double> out) noexcept;

/// sum += one times other, for complex numbers held as `count` real parts and then `count` imaginary ones.
void multiplyAdd(const double* one, const double* other, double* sum, std::size_t count) noexcept;

} // namespace dspatch::nodes::kernels
