// Convolution with no latency: the first taps directly, the rest by transforms of growing size.
//
// A stage of size P covers taps from 2P on. So its answer to one period of input is not due until a whole
// period later, and its work is spread over that time. All of it follows the count of samples, not blocks.
#pragma once

#include "base/buffer.hpp"
#include "nodes/dsp/fft.hpp"

#include <dspatch/signal.hpp>

#include <atomic>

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
    /// With `longest`, it can fade to other responses of up to that many taps.
    explicit Convolver(const Partitions& response, std::size_t longest = 0);

    /// Ends a fade too.
    void reset() noexcept;
    /// Frames until the last sample that it took has rung out.
    std::size_t tail() const noexcept;

    /// Gives false, and writes nothing, if the result is silent. There is one output for each channel.
    bool process(Signal in, std::span<double* const> outputs) noexcept;

    /// A new response must first catch up with the input so far: in one burst of work, or over two periods
    /// of the largest stage, by which the fade is then late.
    enum class CatchUp { atOnce, gradually };
    /// Not while `isFading`. The old response is in use until the fade is over.
    void fadeTo(const Partitions& next, std::size_t frames, CatchUp catchUp) noexcept;
    bool isFading() const noexcept { return age < fadeEnd; }

private:
    /// The spectra of the input's last `slots` periods.
    struct Past {
        std::size_t size = 0, slots = 0;
        Fft fft;
        Buffer spectra;
    };

    /// One response at work.
    struct Lane {
        struct Stage {
            std::vector<Buffer> sums;    ///< By channel.
            std::vector<Buffer> results; ///< Two periods: one playing, one being made.
        };

        void clear() noexcept;

        const Partitions* response = nullptr;
        std::vector<Stage> stages;
    };

    void advance() noexcept;
    void work(Lane& lane, std::size_t stage, std::size_t time) noexcept;
    void play(const Lane& lane, std::size_t channel, std::span<double> out) const noexcept;
    void mixInFormer(std::size_t channel, std::span<double> out) noexcept;

    std::vector<Past> pasts; ///< By stage.
    Lane present, former;
    std::size_t span = 0; ///< Samples of input that are kept.
    Buffer history;       ///< Twice over, so that any stretch of it is in one piece.
    std::vector<std::complex<double>> bins;
    Buffer signal;
    std::size_t age = 0, quietFor = 0, memory = 0, fadeStart = 0, fadeEnd = 0;
};

/// The convolver that the host lends to nodes. It owns its responses, and carries them between threads.
class LentConvolver : public dspatch_convolver {
public:
    LentConvolver(const dspatch_taps& taps, std::size_t longest, bool isOffline);

private:
    enum class State { steady, offered, fading };

    bool run(Signal in, std::span<double* const> outputs) noexcept;
    void takeOffer() noexcept;
    bool offer(const dspatch_taps& taps, std::size_t fade) noexcept;

    std::size_t channels, capacity, fadeFrames = 0;
    Convolver::CatchUp catchUp;
    std::unique_ptr<const Partitions> newest, older; ///< The offering thread's while the state is steady.
    Convolver convolver;
    std::atomic<State> state{State::steady};
};

} // namespace dspatch::nodes
