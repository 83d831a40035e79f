#include "nodes/dsp/channels.hpp"
#include "nodes/dsp/common.hpp"
#include "nodes/dsp/convolver.hpp"
#include "nodes/io/sound.hpp"

namespace dspatch::nodes {
namespace {

class Convolve final : public Node<Convolve> {
public:
    static constexpr Table table{
        "convolve",
        "Convolves a signal with a recorded response, with no latency.",
        signalIn,
        AudioOut{"out", "The result; out2 and so on for the file's other channels."},
        Path{.name = "file",
             .help = "The impulse response. At another rate, it is resampled and keeps its gain."},
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the result."}};

    static void derivePorts(Setup setup) {
        addChannels<AudioOut>(setup, "out", countChannelsFor<"file">(setup));
    }

    void prepare(Setup setup) {
        const Partitions& response = setup.share(soundKey(setup.text<"file">(), setup.rate()), [&] {
            Sound sound = readSoundFor<"file">(setup);
            if (sound.frames() == 0)
                setup.fail<"file">("the file holds no samples");
            sound.scale(sound.rate / setup.rate());
            sound.resample(setup.rate());
            return Partitions(sound.channels);
        });
        convolver.emplace(response);
        outputs.resize(response.heads.size());
        setup.costs(static_cast<double>(outputs.size()) *
                    (10 + 25 * static_cast<double>(response.stages.size()) +
                     3e-4 * static_cast<double>(response.length)));
    }

    void reset() { convolver->reset(); }
    std::int64_t tail() const { return static_cast<std::int64_t>(convolver->tail()); }

    void process(Block block) noexcept {
        for (std::size_t channel = 0; channel < outputs.size(); ++channel)
            outputs[channel] = outputOf(block, channel).write().data();
        const bool sounds = convolver->process(block.read<"in">(), outputs);
        for (std::size_t channel = 0; channel < outputs.size(); ++channel)
            sounds ? vec::scale(vec::view(outputs[channel], block.frames()), block.read<"gain">(),
                                outputOf(block, channel))
                   : outputOf(block, channel).hold(0);
    }

private:
    std::optional<Convolver> convolver;
    std::vector<double*> outputs;
};

} // namespace

void addConvolve(Registry& registry) {
    registry.add<Convolve>();
}

} // namespace dspatch::nodes
