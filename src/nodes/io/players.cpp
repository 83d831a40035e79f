#include "nodes/dsp/channels.hpp"
#include "nodes/dsp/common.hpp"
#include "nodes/io/sound.hpp"

namespace dspatch::nodes {
namespace {

constexpr AudioOut firstChannel{"out", "The first channel; out2 and so on for the others."};
constexpr Param playerGain{.name = "gain",
                           .unit = Unit::ratio,
                           .initial = 1,
                           .change = Change::perEvent,
                           .help = "Scales the sound."};
constexpr Param startParam{.name = "start",
                           .unit = Unit::seconds,
                           .range = {0, 1e8},
                           .change = Change::perEvent,
                           .help = "Where in the sound it starts."};
constexpr Switch loopParam{"loop", false, "Goes round until gate: 0."};
constexpr Switch autoplayParam{"autoplay", true, "Starts by itself; otherwise it waits for an event."};

/// T has `speedAt(Block, frame)`, in samples of the sound for one of the output.
template <typename T>
class Player : public Node<T> {
public:
    void reset() {
        isPlaying = false;
        isDue = autoplay;
    }

    std::int64_t tail() const {
        const double left = speed > 0 ? (length - position) / speed : speed < 0 ? position / -speed : 0;
        return isPlaying && !loops ? static_cast<std::int64_t>(std::min(std::ceil(left), 1e18)) : 0;
    }

    void process(BlockOf<T> block) noexcept {
        if (const dspatch_event own{}; std::exchange(isDue, false))
            obey(block, {&own, 0});
        const Event first = block.template events<"trigger">();
        if (!isPlaying && !first) {
            for (std::size_t channel = 0; channel < sound->channels.size(); ++channel)
                outputOf(block, channel).hold(0);
            return;
        }
        playBetween(
            first, block.frames(), [&](Event event) { obey(block, event); },
            [&](std::size_t from, std::size_t to) {
                for (std::size_t frame = from; frame < to; ++frame)
                    play(block, frame);
            });
    }

protected:
    void take(SetupOf<T> setup, const Sound& shared) {
        sound = &shared;
        length = static_cast<double>(shared.frames());
        loops = setup.template isOn<"loop">();
        autoplay = setup.template isOn<"autoplay">();
        setup.costs(4 * static_cast<double>(shared.channels.size()));
    }

    const Sound* sound = nullptr;
    std::optional<double> ownSpeed;

private:
    void obey(BlockOf<T> block, Event event) {
        if (event.isRelease()) {
            isPlaying = isPlaying && !loops;
            return;
        }
        position = std::round(block.template field<"start">(event) * sound->rate);
        ownGain = block.template own<"gain">(event);
        if constexpr (T::table.find("speed") < T::table.entries.size())
            ownSpeed = block.template own<"speed">(event);
        isPlaying = length > 0;
    }

    void play(BlockOf<T> block, std::size_t frame) {
        if (isPlaying && (position < 0 || position >= length)) {
            position =
                std::min(position - length * std::floor(position / length), std::nextafter(length, 0.0));
            isPlaying = loops && position >= 0;
        }
        const double gain = ownGain.value_or(block.template read<"gain">()[frame]);
        for (std::size_t channel = 0; channel < sound->channels.size(); ++channel)
            outputOf(block, channel).write()[frame] =
                isPlaying ? gain * sampleOf(sound->channels[channel]) : 0;
        speed = static_cast<const T*>(this)->speedAt(block, frame);
        position += speed;
    }

    double sampleOf(const std::vector<double>& samples) const {
        const auto index = static_cast<std::ptrdiff_t>(position), size = std::ssize(samples);
        const auto at = [&](std::ptrdiff_t i) {
            return i >= 0 && i < size ? samples[static_cast<std::size_t>(i)]
                   : loops            ? samples[static_cast<std::size_t>((i + size) % size)]
                                      : 0;
        };
        const double part = position - static_cast<double>(index);
        return part == 0 ? at(index) : cubicAt(at(index - 1), at(index), at(index + 1), at(index + 2), part);
    }

    double length = 0, position = 0, speed = 0;
    std::optional<double> ownGain;
    bool loops = false, autoplay = true, isDue = false, isPlaying = false;
};

struct FileIn final : Player<FileIn> {
    static constexpr Table table{
        "file_in",
        "Plays a sound file at the patch's rate.",
        NoteIn{"trigger", "Each event starts it again."},
        firstChannel,
        Path{.name = "file", .help = "WAV, AIFF, FLAC, Ogg, or whatever else libsndfile reads."},
        playerGain,
        startParam,
        loopParam,
        autoplayParam,
        Switch{"normalize", false, "Brings its peak to 1."},
        Choice{"resample", "sinc linear", "For a file at another rate; linear is NESS's way."}};

    static void derivePorts(Setup setup) {
        addChannels<AudioOut>(setup, "out", countChannelsFor<"file">(setup));
    }

    void prepare(Setup setup) {
        const std::string how = setup.text<"resample">();
        const bool normalizes = setup.isOn<"normalize">();
        take(setup,
             setup.share(
                 how + (normalizes ? " whole " : " ") + soundKey(setup.text<"file">(), setup.rate()), [&] {
                     Sound made = readSoundFor<"file">(setup);
                     how == "linear" ? made.resampleLinearly(setup.rate()) : made.resample(setup.rate());
                     if (const double peak = made.peak(); normalizes && peak > 0)
                         made.scale(1 / peak);
                     return made;
                 }));
    }

    static double speedAt(Block, std::size_t) { return 1; }
};

class Sampler final : public Player<Sampler> {
public:
    static constexpr Table table{"sampler",
                                 "Plays a sound from a file or from memory, at any speed.",
                                 NoteIn{"trigger", "Each event starts it again."},
                                 firstChannel,
                                 Path{"file", "", "The sound."},
                                 List{.name = "samples",
                                      .count = {0, 1 << 26},
                                      .change = Change::fixed,
                                      .help = "Or the sound itself, at the patch's rate."},
                                 Param{.name = "speed",
                                       .unit = Unit::ratio,
                                       .range = {-1000, 1000},
                                       .initial = 1,
                                       .change = Change::perEvent,
                                       .help = "2 is an octave up."},
                                 playerGain,
                                 startParam,
                                 loopParam,
                                 autoplayParam};

    static void derivePorts(Setup setup) {
        if (setup.isGiven<"file">())
            addChannels<AudioOut>(setup, "out", countChannelsFor<"file">(setup));
    }

    void prepare(Setup setup) {
        if (setup.isGiven<"file">() == setup.isGiven<"samples">())
            throw std::invalid_argument("give it either a file or samples");
        own = {setup.rate(), {setup.list<"samples">()}};
        take(setup, setup.isGiven<"file">() ? setup.share(soundKey(setup.text<"file">(), 0),
                                                          [&] { return readSoundFor<"file">(setup); })
                                            : own);
        ratio = sound->rate / setup.rate();
    }

    double speedAt(Block block, std::size_t frame) const {
        return ratio * ownSpeed.value_or(block.read<"speed">()[frame]);
    }

private:
    Sound own;
    double ratio = 1;
};

} // namespace

void addPlayers(Registry& registry) {
    registry.add<FileIn, Sampler>();
}

} // namespace dspatch::nodes
