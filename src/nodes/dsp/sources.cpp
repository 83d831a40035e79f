#include "nodes/dsp/common.hpp"

#include <bit>

namespace dspatch::nodes {
namespace {

struct Constant final : Node<Constant> {
    static constexpr Table table{"constant", "Gives one value, which the score can move.", signalOut,
                                 Param{.name = "value", .help = "The value."}};

    void prepare(Setup setup) { setup.costs(0); }
    void process(Block block) noexcept { block.output<"out">().copy(block.read<"value">()); }
};

class Impulse final : public Node<Impulse> {
public:
    static constexpr Table table{"impulse",
                                 "Gives a single sample at its start, and on each event.",
                                 NoteIn{"trigger", "Each event is an impulse."},
                                 signalOut,
                                 Param{.name = "amp",
                                       .unit = Unit::ratio,
                                       .initial = 1,
                                       .change = Change::perEvent,
                                       .help = "The sample's value."},
                                 Switch{"autoplay", true, "Fires at its start."}};

    void prepare(Setup setup) { autoplay = setup.isOn<"autoplay">(); }
    void reset() { isDue = autoplay; }

    void process(Block block) noexcept {
        Event event = block.events<"trigger">();
        if (!isDue && !event)
            return block.silence<"out">();
        const std::span<double> out = block.write<"out">();
        std::ranges::fill(out, 0);
        if (std::exchange(isDue, false))
            out[0] = block.read<"amp">()[0];
        for (; event; event = event.next())
            if (!event.isRelease())
                out[event.frame()] = block.field<"amp">(event);
    }

private:
    bool autoplay = true, isDue = true;
};

class Noise final : public Node<Noise> {
public:
    static constexpr Table table{"noise", "White noise, even from -1 to 1, and the same in every render.",
                                 signalOut, ampParam,
                                 Param{.name = "seed", .help = "Different seeds give unrelated noise."}};

    void prepare(Setup setup) { setup.costs(2); }
    void reset() { count = 0; }

    void process(Block block) noexcept {
        const Signal amp = block.read<"amp">(), seed = block.read<"seed">();
        const std::uint64_t first = std::exchange(count, count + block.frames());
        if (amp.isSilent())
            return block.silence<"out">();
        const std::span<double> out = block.write<"out">();
        std::uint64_t key = 0;
        for (std::size_t i = 0; i < out.size(); ++i) {
            if (i == 0 || !seed.isConstant())
                key = scramble(std::bit_cast<std::uint64_t>(seed[i] + 0.0));
            out[i] = amp[i] * 0x1p-63 *
                     static_cast<double>(static_cast<std::int64_t>(scramble(key + (first + i + 1) * golden)));
        }
    }

private:
    static constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;

    /// SplitMix64's finaliser (Steele, Lea and Flood, 2014): a counter goes in, so any sample can be had at
    /// once.
    static std::uint64_t scramble(std::uint64_t bits) {
        bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
        return bits ^ bits >> 31;
    }

    std::uint64_t count = 0;
};

} // namespace

void addSources(Registry& registry) {
    registry.add<Constant, Impulse, Noise>();
}

} // namespace dspatch::nodes
