// What every oscillator declares, and its phase.
#pragma once

#include "nodes/dsp/common.hpp"
#include "nodes/dsp/kernels.hpp"

namespace dspatch::nodes {

inline constexpr Param freqParam{.name = "freq",
                                 .unit = Unit::hertz,
                                 .initial = 440,
                                 .help = "The frequency; a negative one runs backwards."};
inline constexpr Param phaseParam{.name = "phase", .help = "Added to the phase, in cycles."};

/// T has `shape(Block, std::span<double>)`, which turns phases from 0 to 1 into the output.
template <typename T>
class Oscillator : public Node<T> {
public:
    void reset() { phase = 0; }

    void process(BlockOf<T> block) noexcept {
        if (block.template read<"amp">().isSilent()) {
            kernels::skip(phase, block.template read<"freq">(), period);
            return block.template silence<"out">();
        }
        const std::span<double> out = block.template write<"out">();
        kernels::advance(phase, block.template read<"freq">(), period, out);
        static_cast<const T*>(this)->shape(block, out);
    }

protected:
    double period = 0; ///< Of a sample.

private:
    kernels::Phase phase = 0;
};

} // namespace dspatch::nodes
