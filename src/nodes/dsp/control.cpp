// Nodes that make events, and that report to the host.
#include "nodes/dsp/common.hpp"

#include <atomic>

namespace dspatch::nodes {
namespace {

class Metro final : public Node<Metro> {
public:
    static constexpr Table table{"metro", "Sends events at a steady rate, the first at its start.",
                                 EventOut{"out", "The events."},
                                 Param{.name = "freq",
                                       .unit = Unit::hertz,
                                       .range = {0, 1000},
                                       .initial = 2,
                                       .help = "Events a second."}};

    void prepare(Setup setup) {
        rate = setup.rate();
        setup.costs(2);
    }

    void reset() { progress = rate; }

    // Progress is in hertz times samples, so whole-number rates add without rounding.
    void process(Block block) noexcept {
        const Signal freq = block.read<"freq">();
        for (std::size_t i = 0; i < freq.size(); ++i) {
            if (progress + freq[i] / 2 >= rate && freq[i] > 0) {
                block.send<"out">(i);
                progress = std::min(progress - rate, rate);
            }
            progress += freq[i];
        }
    }

private:
    double rate = 0, progress = 0;
};

class Trigger final : public Node<Trigger> {
public:
    static constexpr Table table{
        "trigger",
        "Sends an event when a signal rises above a threshold, and gate: 0 when it falls back.",
        signalIn,
        EventOut{"out", "The events."},
        Param{.name = "threshold", .unit = Unit::ratio, .initial = 0.5, .help = "The level."},
        Param{.name = "hold",
              .unit = Unit::seconds,
              .range = {0, 1e6},
              .initial = 0.005,
              .help = "The least time between two events."}};

    void prepare(Setup setup) {
        rate = setup.rate();
        setup.costs(1);
    }

    void reset() {
        isAbove = false;
        wait = 0;
    }

    void process(Block block) noexcept {
        const Signal in = block.read<"in">(), threshold = block.read<"threshold">();
        for (std::size_t i = 0; i < in.size(); ++i, --wait)
            if (wait <= 0 && (in[i] > threshold[i]) != isAbove) {
                isAbove = !isAbove;
                const dspatch_field gate{fieldKey("gate"), isAbove ? 1.0 : 0.0};
                block.send<"out">(i, {&gate, 1});
                wait = toFrames(block.read<"hold">()[i], rate);
            }
    }

private:
    double rate = 0;
    bool isAbove = false;
    std::int64_t wait = 0;
};

class Meter final : public Node<Meter> {
public:
    static constexpr Table table{"meter", "Reports a signal's peak and RMS to the host.",
                                 JointIn{"in", "The signal."},
                                 Param{.name = "interval",
                                       .unit = Unit::seconds,
                                       .range = {1e-3, 1e6},
                                       .initial = 0.05,
                                       .change = Change::fixed,
                                       .help = "The time that each reading covers."}};

    static constexpr auto traits = DSPATCH_CONSUMER;

    void prepare(Setup setup) {
        host = setup.host();
        interval = static_cast<std::size_t>(
            std::max<std::int64_t>(toFrames(setup.number<"interval">(), setup.rate()), 1));
        setup.costs(1.5);
    }

    void reset() { peak = squares = 0, count = 0; }

    void process(Block block) noexcept {
        for (const double sample : block.read<"in">()) {
            peak = std::max(peak, std::abs(sample));
            squares += sample * sample;
            if (++count < interval)
                continue;
            latestPeak = peak;
            latestRms = std::sqrt(squares / static_cast<double>(interval));
            for (double unseen = unseenPeak.load();
                 unseen < peak && !unseenPeak.compare_exchange_weak(unseen, peak);) {
            }
            host.requestService();
            reset();
        }
    }

    /// A host that is late misses readings, but no peak.
    void service() {
        host.report(std::array{std::max(unseenPeak.exchange(0), latestPeak.load()), latestRms.load()});
    }

    /// "level" gives the last whole interval's peak and RMS.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const std::array level{latestPeak.load(), latestRms.load()};
        const std::size_t size = topic == "level" ? level.size() : 0;
        std::copy_n(level.begin(), std::min(size, values.size()), values.begin());
        return size;
    }

private:
    Host host;
    std::size_t interval = 1, count = 0;
    double peak = 0, squares = 0;
    std::atomic<double> latestPeak{0}, latestRms{0}, unseenPeak{0};
};

} // namespace

void addControl(Registry& registry) {
    registry.add<Metro, Trigger, Meter>();
}

} // namespace dspatch::nodes
