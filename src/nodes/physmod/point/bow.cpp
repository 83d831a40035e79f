// A bow with the smooth friction curve F sqrt(2e) a v exp(-a^2 v^2), which peaks at F.
// With C that curve's slope at rest times the body's yield, the sliding speed v solves
//
//     v + C v exp(-a^2 v^2) = G,     G = (u+ - u-) / 2k - (the bow's speed), with no friction in u+
#include "nodes/builtin.hpp"
#include "nodes/physmod/point/spot.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::nodes {
namespace {

struct Friction {
    double a = 0, c = 0;

    /// The left side of the equation, and its slope.
    std::pair<double, double> at(double v) const {
        const double grip = c * std::exp(-a * a * v * v);
        return {v + grip * v, 1 + grip * (1 - 2 * a * a * v * v)};
    }

    /// Above this speed the left side is convex, and below it concave.
    double inflection() const { return std::sqrt(1.5) / a; }

    /// Newton's method cannot overshoot from 0 on the concave part, nor from g on the convex part.
    /// Where both have a root, the bow goes on as it was.
    double solve(double g, bool wasSlipping) const {
        for (const bool slips : {wasSlipping, !wasSlipping}) {
            double v = slips ? g : 0;
            for (int round = 0; round < 60 && (v > inflection()) == slips; ++round) {
                const auto [value, slope] = at(v);
                if (slope <= 0)
                    break;
                const double step = (g - value) / slope;
                v += step;
                if (std::abs(step) <= 1e-9 * v)
                    return v;
            }
        }
        return std::min(g, inflection());
    }

    /// Ten steps from rest, converged or not.
    double solveAsNess(double g) const {
        double v = 0;
        for (int round = 0; round < 10; ++round) {
            const auto [value, slope] = at(v);
            const double step = (g - value) / slope;
            v += step;
            if (std::abs(step) <= 1e-17 * std::abs(v))
                break;
        }
        return v;
    }
};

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
        rate = setup.rate();
        isNess = setup.choice<"solver", int>() == 1;
        spot.prepare(setup);
        if (!isNess)
            setup.addLaw(spot.point);
        setup.costs(60);
    }

    void reset() {
        stroke = {};
        isSlipping = false;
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
        grip = 0;
        if (isQuiet())
            return;
        if (!stroke.hasOwnPlace)
            spot.follow(block, frame);
        const double level = envelope();
        ++stroke.age;
        sharpness = stroke.friction.value_or(block.read<"friction">()[frame]);
        grip = std::sqrt(2 * std::numbers::e) * sharpness * level *
               stroke.force.value_or(block.read<"force">()[frame]);
        speed = level * stroke.speed.value_or(block.read<"speed">()[frame]);
        if (isNess)
            rubAsNess();
    }

    Response respond(std::size_t, Motion motion, double yield) const {
        if (grip == 0)
            return {};
        const Friction law{sharpness, grip * yield * rate / 2};
        const double g = slidingSpeed(motion), v = std::copysign(law.solve(std::abs(g), isSlipping), g);
        const double curve = grip * std::exp(-sharpness * sharpness * v * v);
        const double slope = curve * (1 - 2 * sharpness * sharpness * v * v);
        return {-curve * v, -slope * rate / 2 / std::max(law.at(v).second, 1e-3)};
    }

    void accept(std::size_t, Motion motion, double) {
        isSlipping = grip != 0 && std::abs(slidingSpeed(motion)) > Friction{sharpness}.inflection();
    }

private:
    struct Stroke {
        std::int64_t age = 0, last = -1, fade = 0;
        std::optional<double> force = {}, speed = {}, friction = {};
        bool hasOwnPlace = false;
    };

    void start(Block block) {
        const auto frames = [&](double seconds) { return std::llround(std::min(seconds * rate, 1e18)); };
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
        return isNess && stroke.age < stroke.fade ? in : std::min(in, out);
    }

    double slidingSpeed(Motion motion) const { return (motion.next - motion.before) * rate / 2 - speed; }

    void rubAsNess() const {
        const double yield = spot.point.yieldTo(spot.point), g = slidingSpeed(spot.point.read());
        if (yield > 0)
            spot.point.push((Friction{sharpness, grip * yield * rate / 2}.solveAsNess(g) - g) * 2 /
                            (rate * yield));
    }

    double rate = 0;
    bool isNess = false;
    Spot<"at"> spot;
    Event event;
    Stroke stroke;
    double grip = 0, sharpness = 0, speed = 0; ///< In this step.
    bool isSlipping = false;
};

} // namespace

void addBow(Registry& registry) {
    registry.add<Bow>();
}

} // namespace dspatch::nodes
