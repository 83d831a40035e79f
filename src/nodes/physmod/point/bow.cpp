// A bow: its strokes. The friction is in laws.hpp.
#include "base/large_body.hpp"
#include "nodes/builtin.hpp"
#include "nodes/physmod/point/laws.hpp"
#include "nodes/physmod/point/spot.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::nodes {
namespace {

class Bow final : public Node<Bow> {
public:
    static constexpr Table table{
        "bow",
        "Bows a body. What a stroke does not give itself follows the parameters as they move.",
        NoteIn{"trigger", "Each event starts a stroke; gate: 0 ends it."},
        oneBody,
        excitedAt,
        Param{.name = "force",
              .unit = Unit::newtons,
              .range = {0, 1e15},
              .initial = 20,
              .change = Change::perEvent,
              .help = "The greatest friction."},
        Param{.name = "speed",
              .unit = Unit::metresPerSecond,
              .range = {-1e6, 1e6},
              .initial = 0.1,
              .change = Change::perEvent,
              .help = "The speed of the bow."},
        Param{.name = "friction",
              .unit = "s/m",
              .range = {0, 1e6},
              .initial = 20,
              .change = Change::perEvent,
              .help = "How sharply the grip peaks: it does so at a sliding speed of 0.707 over this."},
        Param{.name = "length",
              .unit = Unit::seconds,
              .range = {0, infinity},
              .initial = infinity,
              .change = Change::perEvent,
              .help = "The time of the stroke."},
        Param{.name = "fade",
              .unit = Unit::seconds,
              .range = {0, 1e6},
              .initial = 0.02,
              .change = Change::perEvent,
              .help = "The time in which force and speed rise, and fall again."},
        interpolateParam,
        Choice{"solver", "exact ness",
               "ness acts in turn with ten Newton steps, and lets overlapping fades jump."}};

    static constexpr auto traits = DSPATCH_ENVELOPE;

    void prepare(Setup setup) {
        law.rate = setup.rate();
        law.isNess = setup.choice<"solver", int>() == 1;
        spot.prepare(setup);
        rubbing = extensionOf<Rubbing>(setup.body());
        if (!law.isNess)
            setup.addLaw(spot.point);
        setup.costs(60);
    }

    void reset() {
        stroke = {};
        law.isSlipping = false;
    }

    bool isQuiet() const { return stroke.age > stroke.last; }
    std::int64_t tail() const {
        return std::clamp<std::int64_t>(stroke.last + 1 - stroke.age, 0, stroke.fade);
    }

    Activity begin(Block block) noexcept {
        event = block.events<"trigger">();
        return event || !isQuiet() ? Activity::driving : Activity::idle;
    }

    void excite(Block block, std::size_t frame) noexcept {
        for (; event.isAt(frame); event = event.next())
            event.isRelease() ? void(stroke.last = std::min(stroke.last, stroke.age + stroke.fade - 1))
                              : start(block);
        law.grip = 0;
        if (isQuiet())
            return;
        if (!stroke.hasOwnPlace)
            spot.follow(block, frame);
        const double level = envelope();
        ++stroke.age;
        law.sharpness = stroke.friction.value_or(block.read<"friction">()[frame]);
        law.grip = std::sqrt(2 * std::numbers::e) * law.sharpness * level *
                   stroke.force.value_or(block.read<"force">()[frame]);
        law.speed = level * stroke.speed.value_or(block.read<"speed">()[frame]);
        if (law.isNess)
            rubAsNess();
    }

    Response respond(std::size_t, Motion motion, double yield) const { return law.respond(motion, yield); }
    void accept(std::size_t, Motion motion, double) { law.isSlipping = law.slipsIn(motion); }

    BowLaw law;

private:
    struct Stroke {
        std::int64_t age = 0, last = -1, fade = 0;
        std::optional<double> force = {}, speed = {}, friction = {};
        bool hasOwnPlace = false;
    };

    void start(Block block) {
        const auto frames = [&](double seconds) { return std::llround(std::min(seconds * law.rate, 1e18)); };
        stroke = {0,
                  frames(block.field<"length">(event)),
                  frames(block.field<"fade">(event)),
                  block.own<"force">(event),
                  block.own<"speed">(event),
                  block.own<"friction">(event),
                  block.own<"at">(event).has_value()};
        spot.follow(block, event);
    }

    double envelope() const {
        const auto rise = [&](std::int64_t frames) {
            return frames >= stroke.fade ? 1
                                         : (1 - std::cos(std::numbers::pi * static_cast<double>(frames) /
                                                         static_cast<double>(stroke.fade))) /
                                               2;
        };
        const double in = rise(stroke.age), out = rise(stroke.last + 1 - stroke.age);
        return law.isNess && stroke.age < stroke.fade ? in : std::min(in, out);
    }

    void rubAsNess() const {
        if (rubbing != nullptr)
            rubbing->rub(spot.where(), law);
        else if (const double yield = spot.point.yieldTo(spot.point); yield > 0)
            spot.point.push(law.forceAsNess(spot.point.read(), yield));
    }

    Spot<"at"> spot;
    Rubbing* rubbing = nullptr;
    Event event;
    Stroke stroke;
};

} // namespace

BowLaw* bowLawOf(const dspatch_descriptor& type, void* self) {
    return &type == &descriptorOf<Bow> ? &static_cast<Bow*>(self)->law : nullptr;
}

void addBow(Registry& registry) {
    registry.add<Bow>();
}

} // namespace dspatch::nodes
