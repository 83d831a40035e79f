#include "nodes/dsp/common.hpp"
#include "nodes/physmod/brass/fingering.hpp"
#include "nodes/physmod/brass/modulation.hpp"
#include "nodes/physmod/brass/nodes.hpp"

namespace dspatch::nodes::brass {
namespace {

constexpr Param noteParam(const char* name, const char* unit, Range range, double initial, const char* help) {
    return {name, unit, range, initial, Change::perEvent, help};
}

/// Times the cycles of the lips.
class Ear {
public:
    /// Gives the length in samples of a cycle that has just ended, or else 0.
    double hear(double displacement, double cyclesAFrame) {
        mean += (displacement - mean) * std::min(cyclesAFrame / 2, 1.0);
        const double swing = displacement - mean, before = std::exchange(last, swing);
        ++elapsed;
        if (before >= 0 || swing < 0)
            return 0;
        const double overshoot = swing / (swing - before);
        return std::exchange(elapsed, overshoot) - overshoot;
    }

private:
    double mean = 0, last = 0, elapsed = 0;
};

class BrassPlayer final : public Node<BrassPlayer> {
public:
    static constexpr Table table{
        "brass_player",
        "Plays notes on a bore: finds the valves and the lips for each, and lips it into tune by ear.",
        NoteIn{"trigger", "Each event starts a note, slurred if the last is still held; gate: 0 ends it."},
        oneBore,
        noteParam("freq", Unit::hertz, {1, 1e5}, 440,
                  "The pitch. A note without its own follows this as it moves."),
        noteParam("note", Unit::none, {0, 127}, 69,
                  "In an event, the pitch as a MIDI number, in place of freq."),
        noteParam("velocity", Unit::none, {0, 1}, 0.7, "How hard it is blown."),
        noteParam("length", Unit::seconds, {0, infinity}, infinity,
                  "The note ends by itself after this time."),
        noteParam("key", Unit::none, {}, 0, "A name by which to end it; without one, its MIDI number."),
        noteParam("attack", Unit::seconds, {1e-3, 1e3}, 0.015, "The time in which the breath rises."),
        noteParam("release", Unit::seconds, {1e-3, 1e3}, 0.04, "The time in which it falls."),
        Param{.name = "pressure",
              .unit = Unit::pascals,
              .range = {0, 1e6},
              .initial = 9000,
              .help = "In the mouth at a velocity of 1; move it for a swell."},
        Param{.name = "vibrato",
              .unit = Unit::ratio,
              .range = {0, 0.1},
              .help = "Swings the pitch by this part of itself."},
        speedParam("vibrato_freq", 5.5),
        breathParam,
        seedParam};

    static constexpr auto traits = DSPATCH_ENVELOPE;

    void prepare(Setup setup) {
        column = &mouthpieceOf(setup);
        rate = setup.rate();
        seed = setup.whole<"seed">();
        chart = FingeringChart(*column);
        if (chart.isEmpty())
            setup.fail<"body">("its bore has no resonance to play below a quarter of the rate");
        openings.resize(std::min(column->tubes.valves.size(), FingeringChart::mostValves));
        setup.costs(80);
    }

    void reset() {
        note = {};
        lip.reset();
        std::ranges::fill(openings, 1);
        fingering = nullptr;
        breath = 0;
        draws = 0;
        areValvesMoving = false;
    }

    bool isQuiet() const { return note.left == 0 && breath == 0 && !areValvesMoving; }
    std::int64_t tail() const { return isQuiet() ? 0 : toFrames(note.release + ringTime, rate); }

    Activity begin(Block block) noexcept {
        event = block.events<"trigger">();
        return event || !isQuiet()    ? Activity::driving
               : fingering != nullptr ? Activity::passive
                                      : Activity::idle;
    }

    void lead(Block block, std::size_t frame) noexcept {
        for (; event.isAt(frame); event = event.next())
            event.isRelease() ? release(block) : start(block);
        fullPressure = block.read<"pressure">()[frame];
        if (note.left > 0)
            aimAt(note.hertz.value_or(block.read<"freq">()[frame]));
        if (fingering == nullptr)
            return;
        const double stride = 1 / (valveTravel * rate);
        areValvesMoving = false;
        for (std::size_t valve = 0; valve < openings.size(); ++valve) {
            const double wanted = (fingering->pressed >> valve & 1) != 0 ? 0 : 1;
            openings[valve] = std::clamp(wanted, openings[valve] - stride, openings[valve] + stride);
            areValvesMoving = areValvesMoving || openings[valve] != wanted;
            column->close(valve, openings[valve]);
        }
    }

    void excite(Block block, std::size_t frame) noexcept {
        if (column->wasAtRest())
            lip.reset();
        if (note.left == 0 && breath == 0)
            return fingering != nullptr ? lip.blow(*column, lips, 0) : void();
        const double step = note.level / rate;
        breath = note.left > 0
                     ? std::clamp(note.level, breath - step / note.attack, breath + step / note.attack)
                     : std::max(breath - std::max(step, note.releasedFrom / rate) / note.release, 0.0);
        note.releasedFrom = note.left > 0 ? breath : note.releasedFrom;
        note.left -= note.left > 0 ? 1 : 0;
        const double pressure = breath * fullPressure;

        // Left alone the lips take a tenth of a second to speak, so a note starts with a buzz at its pitch.
        note.buzzPhase += note.cyclesAFrame;
        note.buzz = note.buzz > 1e-3 ? note.buzz * (1 - 1 / (buzzTime * rate)) : 0;
        const double urge = note.buzz > 0 ? pressure * note.buzz * std::sin(tau * note.buzzPhase) : 0;
        lip.blow(*column, lips, pressure * (1 + block.read<"noise">()[frame] * breathAt(seed, draws++)),
                 urge);

        note.vibratoPhase += block.read<"vibrato_freq">()[frame] / rate;
        if (const double cycle = note.ear.hear(lip.displacement(), note.cyclesAFrame);
            cycle > 0 && note.left > 0)
            correct(cycle, block.read<"vibrato">()[frame]);
    }

    /// "fingering" gives the number of the resonance, the lips' frequency, and each valve's opening.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const std::size_t count = topic == "fingering" && fingering != nullptr ? 2 + openings.size() : 0;
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] = i == 0 ? fingering->partial : i == 1 ? lips.hertz : openings[i - 2];
        return count;
    }

private:
    static constexpr double tau = 2 * std::numbers::pi;
    static constexpr double valveTravel = 0.012, buzzTime = 0.03, earTime = 0.03, ringTime = 0.3;
    static constexpr double softest = 0.05; ///< Of the pressure; below it some notes do not speak.

    struct Note {
        std::optional<double> hertz, key;
        std::int64_t left = 0;
        double level = 0, attack = 1, release = 1, releasedFrom = 0;
        double aimedAt = 0, pitch = 0, cyclesAFrame = 0;
        double buzz = 0, buzzPhase = 0, vibratoPhase = 0;
        double swing = 0, correction = 0; ///< Cents of vibrato, and of what the ear has asked for.
        Ear ear;
    };

    std::optional<double> hertzOf(Block block) const {
        const std::optional<double> hertz = block.own<"freq">(event), number = block.own<"note">(event);
        return hertz || !number ? hertz : 440 * std::exp2((*number - 69) / 12);
    }

    std::optional<double> keyOf(Block block) const {
        const std::optional<double> key = block.own<"key">(event), hertz = hertzOf(block);
        return key || !hertz ? key : std::round(69 + 12 * std::log2(*hertz / 440));
    }

    void start(Block block) {
        if (note.left == 0) // The tongue stops the air.
            breath = 0;
        note = {};
        note.hertz = hertzOf(block);
        note.key = keyOf(block);
        note.left = toFrames(block.field<"length">(event), rate);
        const double velocity = block.field<"velocity">(event);
        note.level = std::lerp(softest, 1, velocity * velocity);
        note.attack = block.field<"attack">(event);
        note.release = block.field<"release">(event);
        note.releasedFrom = breath;
        if (velocity == 0)
            note.left = 0;
    }

    /// The end of a note that was slurred from does not end this one.
    void release(Block block) {
        const std::optional<double> key = keyOf(block);
        if (!key || !note.key || key == note.key)
            note.left = 0;
    }

    /// A pitch that moves keeps its fingering for as long as the lips can follow.
    void aimAt(double hertz) {
        if (hertz == note.aimedAt)
            return;
        const bool isNew = std::exchange(note.aimedAt, hertz) == 0;
        note.pitch = centsOf(hertz);
        if (isNew || fingering->within(note.pitch) != note.pitch)
            if (const Fingering* best = &chart.bestFor(note.pitch);
                std::exchange(fingering, best) != best || isNew) {
                note.buzz = 1;
                note.correction = 0;
            }
        note.cyclesAFrame = std::exp2(fingering->within(note.pitch) / 1200) / rate;
        setLips();
    }

    void correct(double cycle, double vibrato) {
        const double aim = note.pitch + note.swing, error = aim - centsOf(rate / cycle);
        // A cycle that is far off is no note yet, and the buzz hides the lips' own pitch.
        if (std::abs(error) < 80 && note.buzz < 0.3)
            note.correction =
                fingering->within(aim + note.correction + error * std::min(cycle / (earTime * rate), 0.3)) -
                aim;
        note.swing = centsOf(1 + vibrato * std::sin(tau * note.vibratoPhase));
        setLips();
    }

    void setLips() {
        lips = fingering->embouchureFor(note.pitch + note.swing + note.correction, note.level * fullPressure);
    }

    AirColumn* column = nullptr;
    double rate = 0;
    std::uint64_t seed = 0, draws = 0;
    FingeringChart chart;
    const Fingering* fingering = nullptr;
    std::vector<double> openings;
    bool areValvesMoving = false;
    Lip lip;
    Embouchure lips{};
    Note note;
    double fullPressure = 0;
    double breath = 0; ///< As part of that.
    Event event;
};

} // namespace

void addPlayer(Registry& registry) {
    registry.add<BrassPlayer>();
}

} // namespace dspatch::nodes::brass
