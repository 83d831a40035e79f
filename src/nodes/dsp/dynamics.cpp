#include "base/peak_limiter.hpp"
#include "nodes/dsp/channels.hpp"
#include "nodes/dsp/common.hpp"

namespace dspatch::nodes {
namespace {

constexpr Param channelsParam{.name = "channels",
                              .range = {1, 64},
                              .initial = 1,
                              .change = Change::fixedWhole,
                              .help = "Adds in2, out2 and so on, which all get the same gain."};

constexpr Param timeConstant(const char* name, double initial, const char* help) {
    return {.name = name, .unit = Unit::seconds, .range = {0, 100}, .initial = initial, .help = help};
}

/// The part of a difference that is left after a sample, worked out again only when the time moves.
class Lag {
public:
    double keep(double seconds, double rate) {
        if (std::exchange(known, seconds) != seconds)
            factor = seconds > 0 ? std::exp(-1 / (seconds * rate)) : 0;
        return factor;
    }

private:
    double known = -1, factor = 0;
};

template <typename T>
class Linked : public Node<T> {
public:
    static void derivePorts(SetupOf<T> setup) {
        addChannels<AudioIn>(setup, "in", setup.template whole<"channels">());
        addChannels<AudioOut>(setup, "out", setup.template whole<"channels">());
    }

protected:
    Output output(BlockOf<T> block, std::size_t channel) const {
        return outputOf(block, channel, channels - 1);
    }

    double peakAt(BlockOf<T> block, std::size_t frame) const {
        double peak = 0;
        for (std::size_t channel = 0; channel < channels; ++channel)
            peak = std::max(peak, std::abs(inputOf(block, channel)[frame]));
        return peak;
    }

    /// Silences the outputs if every input is silent and the node is at rest.
    bool rests(BlockOf<T> block, bool isAtRest) const {
        for (std::size_t channel = 0; channel < channels; ++channel)
            isAtRest = isAtRest && inputOf(block, channel).isSilent();
        for (std::size_t channel = 0; isAtRest && channel < channels; ++channel)
            output(block, channel).hold(0);
        return isAtRest;
    }

    double rate = 0;
    std::size_t channels = 1;
};

/// The cut is worked out in decibels from each sample's size, then held at its peaks and smoothed.
class Compressor final : public Linked<Compressor> {
public:
    static constexpr Table table{
        "compressor",
        "Turns a signal down as it passes a threshold.",
        signalIn,
        signalOut,
        Param{.name = "threshold",
              .unit = Unit::ratio,
              .range = {1e-9, 1e9},
              .initial = 0.125,
              .help = "The level at which it starts."},
        Param{.name = "ratio",
              .range = {1, infinity},
              .initial = 4,
              .help = "Decibels in, above the threshold, for one out."},
        Param{.name = "knee",
              .unit = Unit::ratio,
              .range = {1, 1000},
              .initial = 2,
              .help = "The width of the bend around the threshold; 0dB is sharp."},
        timeConstant("attack", 0.005, "The time constant of turning down."),
        timeConstant("release", 0.1, "The time constant of coming back."),
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the result."},
        channelsParam};

    void prepare(Setup setup) {
        rate = setup.rate();
        channels = setup.whole<"channels">();
        setup.costs(30);
    }

    void reset() { held = cut = 0; }

    void process(Block block) noexcept {
        if (rests(block, cut == 0 && held == 0))
            return;
        for (std::size_t i = 0; i < block.frames(); ++i) {
            const double wanted = cutFor(block, i);
            held =
                std::max(wanted, wanted + release.keep(block.read<"release">()[i], rate) * (held - wanted));
            cut = held + attack.keep(block.read<"attack">()[i], rate) * (cut - held);
            if (std::max(held, cut) < 1e-9)
                reset();
            const double gain = (cut > 0 ? std::exp(-cut) : 1) * block.read<"gain">()[i];
            for (std::size_t channel = 0; channel < channels; ++channel)
                output(block, channel).write()[i] = gain * inputOf(block, channel)[i];
        }
    }

private:
    /// In nepers.
    double cutFor(Block block, std::size_t i) const {
        const double level = peakAt(block, i) / block.read<"threshold">()[i], knee = block.read<"knee">()[i];
        if (level * level * knee <= 1)
            return 0;
        const double slope = 1 - 1 / block.read<"ratio">()[i], over = std::log(level);
        if (level * level >= knee)
            return slope * over;
        const double width = std::log(knee), into = over + width / 2;
        return slope * into * into / (2 * width);
    }

    Lag attack, release;
    double held = 0, cut = 0;
};

class Limiter final : public Linked<Limiter> {
public:
    static constexpr Table table{
        "limiter",
        "Keeps every sample within a ceiling. It delays the signal by its lookahead.",
        signalIn,
        signalOut,
        Param{.name = "ceiling",
              .unit = Unit::ratio,
              .range = {1e-9, 1e9},
              .initial = 0.98,
              .help = "The greatest sample."},
        timeConstant("release", 0.08, "The time constant of coming back."),
        Param{.name = "lookahead",
              .unit = Unit::seconds,
              .range = {0, 0.1},
              .initial = 0.0015,
              .change = Change::fixed,
              .help = "The time in which it turns down before a peak."},
        channelsParam};

    void prepare(Setup setup) {
        rate = setup.rate();
        channels = setup.whole<"channels">();
        length = static_cast<std::size_t>(toFrames(setup.number<"lookahead">(), rate)) + 1;
        limiter = PeakLimiter(length - 1);
        past.resize(length * channels);
        setup.costs(20);
    }

    void reset() {
        limiter.reset();
        std::ranges::fill(past, 0);
        quietFor = length;
    }

    std::int64_t tail() const { return static_cast<std::int64_t>(length - std::min(quietFor, length)); }

    void process(Block block) noexcept {
        if (rests(block, limiter.isIdle() && quietFor >= length))
            return;
        for (std::size_t i = 0; i < block.frames(); ++i) {
            const double peak = peakAt(block, i);
            const double gain = limiter.next(peak, block.read<"ceiling">()[i],
                                             release.keep(block.read<"release">()[i], rate));
            const std::size_t newest = std::exchange(oldest, oldest + 1 == length ? 0 : oldest + 1);
            quietFor = peak == 0 ? quietFor + 1 : 0;
            for (std::size_t channel = 0; channel < channels; ++channel) {
                past[newest * channels + channel] = inputOf(block, channel)[i];
                output(block, channel).write()[i] = gain * past[oldest * channels + channel];
            }
        }
    }

private:
    PeakLimiter limiter;
    Lag release;
    std::vector<double> past;
    std::size_t length = 1, oldest = 0, quietFor = 0;
};

} // namespace

void addDynamics(Registry& registry) {
    registry.add<Compressor, Limiter>();
}

} // namespace dspatch::nodes
