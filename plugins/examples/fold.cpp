// An effect.
#include <dspatch/plugin.hpp>

#include <cmath>

using namespace dspatch;

namespace {

struct Fold final : Node<Fold> {
    static constexpr Table table{
        "fold", "Folds a signal back on itself, which adds odd harmonics.", AudioIn{"in", "The signal."},
        AudioOut{"out", "sin(drive * in)."},
        Param{.name = "drive", .unit = Unit::ratio, .range = {0, 100}, .initial = 4, .help = "How far."}};

    void process(Block block) noexcept {
        const Signal in = block.read<"in">(), drive = block.read<"drive">();
        if (in.isSilent())
            return block.silence<"out">();
        const std::span<double> out = block.write<"out">();
        for (std::size_t frame = 0; frame < out.size(); ++frame)
            out[frame] = std::sin(drive[frame] * in[frame]);
    }
};

} // namespace

DSPATCH_PLUGIN(Fold)
