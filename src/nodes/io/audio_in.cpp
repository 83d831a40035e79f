// The host's input, from anywhere in a patch.
#include "base/vector_math.hpp"
#include "nodes/builtin.hpp"

namespace dspatch::nodes {
namespace {

/// Each of the host's channels is a hidden bus, so that it reaches into circuits and voices.
struct AudioInput final : Node<AudioInput> {
    static constexpr Table table{
        "audio_in",
        "A channel of the sound card's input, or of the host's. It is silent in a render to a file.",
        AudioOut{"out", "The signal."},
        Param{.name = "channel",
              .range = {1, 1024},
              .initial = 1,
              .change = Change::fixedWhole,
              .help = "Counted from 1."},
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the signal."}};

    static void derivePorts(Setup setup) { setup.addPort<JointIn>("#bus"); }
    void process(Block block) noexcept {
        vec::scale(block.readDerived(0), block.read<"gain">(), block.output<"out">());
    }
};

} // namespace

const dspatch_descriptor& audioInType = descriptorOf<AudioInput>;

void addAudioIn(Registry& registry) {
    registry.add<AudioInput>();
}

} // namespace dspatch::nodes
