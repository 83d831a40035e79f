// Convolution with no latency: the first taps directly, the rest by transforms of growing size.
//
// A stage of size P covers taps from 2P on. So its answer to one period of input is not due until a whole
// period later, and its work is spread over that time. All of it follows the count of samples, not blocks.
#pragma once

#include "base/buffer.hpp"
#include "nodes/dsp/fft.hpp"

#include <dspatch/signal.hpp>

namespace dspatch::nodes {

/// A response of one or more channels, cut up and transformed. Many convolvers can share one.
struct Partitions {
    explicit Partitions(const std::vector<std::vector<double>>& channels);

    struct Stage {
        std::size_t size = 0, count = 0;
        std::vector<Buffer> spectra; ///< For each channel, `count` of them in a row.
    };

    std::size_t length = 0;
    std::vector<std::vector<double>> heads; ///< The first taps of each channel, last first.
    std::vector<Stage> stages;
};

class Convolver {
public:
    explicit Convolver(const Partitions& response);

    void reset() noexcept;
    /// Frames until the last sample that it took has rung out.
    std::size_t tail() const noexcept {
        return partitions.length - std::min(quietFor + 1, partitions.length);
    }

    /// Gives false, and writes nothing, if the result is silent. There is one output for each channel.
    bool process(Signal in, std::span<double* const> outputs) noexcept;

private:
    struct Stage {
        const Partitions::Stage& response;
        Fft fft;
        Buffer inputs; ///< The spectra of the last `count` periods.
        std::vector<Buffer> sums,
            results; ///< By channel. Results hold two periods: one playing, one being made.
        std::size_t newest = 0;
    };

    void advance(Stage& stage) noexcept;

    const Partitions& partitions;
    std::vector<Stage> stages;
    std::size_t span = 0; ///< Samples of input that are kept.
    Buffer history;       ///< Twice over, so that any stretch of it is in one piece.
    std::vector<std::complex<double>> bins;
    std::vector<double> signal;
    std::size_t age = 0, quietFor = 0, memory = 0;
};

} // namespace dspatch::nodes
