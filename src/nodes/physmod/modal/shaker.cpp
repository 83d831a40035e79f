#include "nodes/dsp/common.hpp"
#include "nodes/physmod/modal/nodes.hpp"
#include "nodes/physmod/point/spot.hpp"

namespace dspatch::nodes::modal {
namespace {

constexpr Param burstParam(const char* name, const char* unit, Range range, double initial,
                           const char* help) {
    return {name, unit, range, initial, Change::perEvent, help};
}

class Shaker final : public Node<Shaker> {
public:
    static constexpr Table table{
        "shaker",
        "Shakes a body with bursts of a sine: force (bias + sin(2 pi (freq t + phase))), faded in and out.",
        NoteIn{"trigger", "Each event starts a burst; gate: 0 ends them all."},
        oneBody,
        excitedAt,
        burstParam("force", Unit::newtons, {-1e15, 1e15}, 5, "The amplitude."),
        burstParam("freq", Unit::hertz, {-1e9, 1e9}, 440, "The frequency."),
        burstParam("length", Unit::seconds, {0, infinity}, 1, "The time of the burst, with its fades."),
        burstParam("attack", Unit::seconds, {0, 1e6}, 0.01, "The time in which it rises."),
        burstParam("release", Unit::seconds, {0, 1e6}, 0.01, "The time in which it falls."),
        burstParam("phase", Unit::none, {-1e9, 1e9}, 0, "Where the sine starts, in cycles."),
        burstParam("bias", Unit::none, {-1e9, 1e9}, 0,
                   "A steady push; with 1, one cycle from phase -0.25 is a strike."),
        interpolateParam,
        Param{.name = "overlap",
              .range = {1, 65536},
              .initial = 16,
              .change = Change::fixedWhole,
              .help = "How many may push at once; one more ends the oldest."}};

    static constexpr auto traits = DSPATCH_ENVELOPE;

    void prepare(Setup setup) {
        rate = setup.rate();
        bursts.resize(setup.whole<"overlap">());
        for (Burst& burst : bursts)
            burst.spot.prepare(setup);
    }

    void reset() { sounding = {}; }
    bool isQuiet() const { return sounding.empty(); }

    std::int64_t tail() const {
        std::int64_t frames = 0;
        for (const Burst& burst : sounding)
            frames = std::max(frames, burst.left > toFrames(1e8, rate) ? burst.release : burst.left);
        return frames;
    }

    Activity begin(Block block) noexcept {
        event = block.events<"trigger">();
        return event || !isQuiet() ? Activity::driving : Activity::idle;
    }

    void excite(Block block, std::size_t frame) noexcept {
        for (; event.isAt(frame); event = event.next())
            event.isRelease() ? releaseAll() : start(block);
        for (std::size_t index = 0; index < sounding.size();) {
            Burst& burst = sounding[index];
            if (burst.left > 0)
                burst.spot.point.push(burst.advance());
            burst.left > 0 ? void(++index) : drop(index);
        }
    }

private:
    struct Burst {
        Spot<"at"> spot;
        double force = 0, cyclesAFrame = 0, phase = 0, bias = 0;
        std::int64_t age = 0, left = 0, attack = 0, release = 0;

        /// A fade has both 0 and 1 among its samples.
        static double fade(std::int64_t fromEnd, std::int64_t length) {
            return fromEnd + 1 < length ? static_cast<double>(fromEnd) / static_cast<double>(length - 1) : 1;
        }

        double advance() {
            const double wave =
                std::sin(2 * std::numbers::pi * (cyclesAFrame * static_cast<double>(age) + phase));
            return force * fade(age++, attack) * fade(--left, release) * (bias + wave);
        }
    };

    void start(Block block) {
        if (sounding.size() == bursts.size())
            drop(0);
        sounding = std::span(bursts).first(sounding.size() + 1);
        Burst& burst = sounding.back();
        burst.spot.follow(block, event);
        burst.force = block.field<"force">(event);
        burst.cyclesAFrame = block.field<"freq">(event) / rate;
        burst.phase = block.field<"phase">(event);
        burst.bias = block.field<"bias">(event);
        burst.age = 0;
        burst.left = toFrames(block.field<"length">(event), rate);
        burst.attack = toFrames(block.field<"attack">(event), rate);
        burst.release = toFrames(block.field<"release">(event), rate);
    }

    void releaseAll() {
        for (Burst& burst : sounding)
            burst.left = std::min(burst.left, burst.release);
    }

    void drop(std::size_t index) {
        for (; index + 1 < sounding.size(); ++index)
            std::swap(sounding[index], sounding[index + 1]);
        sounding = sounding.first(index);
    }

    double rate = 0;
    std::vector<Burst> bursts;
    std::span<Burst> sounding; ///< The first of them, by age.
    Event event;
};

} // namespace

void addShaker(Registry& registry) {
    registry.add<Shaker>();
}

} // namespace dspatch::nodes::modal
