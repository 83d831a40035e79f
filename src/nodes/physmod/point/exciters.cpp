// Forces that are known in advance: strikes, plucks and signals.
#include "nodes/builtin.hpp"
#include "nodes/physmod/point/spot.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::nodes {
namespace {

constexpr Param forceParam(double initial) {
    return {.name = "force",
            .unit = Unit::newtons,
            .range = {-1e15, 1e15},
            .initial = initial,
            .change = Change::perEvent,
            .help = "The peak force."};
}

constexpr Param lengthParam(double initial, const char* help) {
    return {.name = "length",
            .unit = Unit::seconds,
            .range = {0, 1e6},
            .initial = initial,
            .change = Change::perEvent,
            .help = help};
}

constexpr Param overlapParam{.name = "overlap",
                             .range = {1, 65536},
                             .initial = 16,
                             .change = Change::fixedWhole,
                             .help = "How many may push at once; one more ends the oldest."};

/// f[m] = force (1 - cos(turn m / N)) / 2 for N samples.
template <typename T>
class Pulses : public Node<T> {
public:
    void prepare(SetupOf<T> setup) {
        rate = setup.rate();
        pulses.resize(setup.template whole<"overlap">());
        for (Pulse& pulse : pulses)
            pulse.spot.prepare(setup);
    }

    void reset() { active = 0; }
    bool isQuiet() const { return active == 0; }

    std::int64_t tail() const {
        std::int64_t frames = 0;
        for (const Pulse& pulse : std::span(pulses).first(active))
            frames = std::max(frames, pulse.length - pulse.age);
        return frames;
    }

    Activity begin(BlockOf<T> block) noexcept {
        event = block.template events<"trigger">();
        return event || active > 0 ? Activity::driving : Activity::idle;
    }

    void excite(BlockOf<T> block, std::size_t frame) noexcept {
        for (; event.isAt(frame); event = event.next())
            if (!event.isRelease())
                start(block);
        for (std::size_t index = 0; index < active;) {
            Pulse& pulse = pulses[index];
            const double angle = T::turn * static_cast<double>(pulse.age) / static_cast<double>(pulse.length);
            pulse.spot.point.push(pulse.length == 1 ? pulse.force : pulse.force * (1 - std::cos(angle)) / 2);
            ++pulse.age < pulse.length ? void(++index) : end(index);
        }
    }

private:
    struct Pulse {
        Spot<"at"> spot;
        double force = 0;
        std::int64_t age = 0, length = 0;
    };

    void start(BlockOf<T> block) {
        if (active == pulses.size())
            end(0);
        Pulse& pulse = pulses[active++];
        const double frames = block.template field<"length">(event) * rate;
        pulse.spot.follow(block, event);
        pulse.force = block.template field<"force">(event);
        pulse.age = 0;
        pulse.length = std::max<std::int64_t>(std::llround(frames), 1);
        if (pulse.length == 1) // Too short to have a shape, so it keeps its impulse.
            pulse.force *= frames / 2;
    }

    void end(std::size_t index) {
        const std::span rest = std::span(pulses).subspan(index, active-- - index);
        std::rotate(rest.begin(), rest.begin() + 1, rest.end());
    }

    double rate = 0;
    std::vector<Pulse> pulses; ///< The active ones first, by age.
    std::size_t active = 0;
    Event event;
};

struct Strike final : Pulses<Strike> {
    static constexpr double turn = 2 * std::numbers::pi;
    static constexpr Table table{"strike",
                                 "Hits a body with a raised-cosine force.",
                                 NoteIn{"trigger", "Each event is a hit."},
                                 oneBody,
                                 excitedAt,
                                 forceParam(200),
                                 lengthParam(0.002, "The time in contact; shorter is brighter."),
                                 interpolateParam,
                                 overlapParam,
                                 polarisationParam};
};

struct Pluck final : Pulses<Pluck> {
    static constexpr double turn = std::numbers::pi;
    static constexpr Table table{"pluck",
                                 "Pulls a body aside with a rising force, then lets go.",
                                 NoteIn{"trigger", "Each event is a pluck."},
                                 oneBody,
                                 excitedAt,
                                 forceParam(100),
                                 lengthParam(0.004, "The time until it lets go."),
                                 interpolateParam,
                                 overlapParam,
                                 polarisationParam};
};

class Drive final : public Node<Drive> {
public:
    static constexpr Table table{
        "drive",
        "Pushes a body with a signal.",
        JointIn{"in", "The signal."},
        oneBody,
        placeParam("at", excitedAt.initial, Change::movable, excitedAt.help),
        Param{.name = "force", .unit = Unit::newtons, .initial = 100, .help = "The force for a sample of 1."},
        interpolateParam,
        polarisationParam};

    void prepare(Setup setup) { spot.prepare(setup); }
    void reset() { isPushing = false; }
    bool isQuiet() const { return !isPushing; }

    Activity begin(Block block) noexcept {
        isPushing = false;
        return block.read<"in">().isSilent() ? Activity::idle : Activity::driving;
    }

    void excite(Block block, std::size_t frame) noexcept {
        const double force = block.read<"in">()[frame] * block.read<"force">()[frame];
        isPushing = force != 0;
        spot.follow(block, frame);
        spot.point.push(force);
    }

private:
    Spot<"at"> spot;
    bool isPushing = false;
};

class Displace final : public Node<Displace> {
public:
    static constexpr Table table{"displace",
                                 "Shifts a point of a body at once, which sets every mode going.",
                                 NoteIn{"trigger", "Each event is a shift."},
                                 oneBody,
                                 excitedAt,
                                 Param{.name = "height",
                                       .unit = Unit::metres,
                                       .range = {-1e3, 1e3},
                                       .initial = 1e-5,
                                       .change = Change::perEvent,
                                       .help = "How far."},
                                 interpolateParam,
                                 polarisationParam};

    void prepare(Setup setup) {
        if (setup.body().calls->displace == nullptr)
            setup.fail<"body">("this kind of body cannot be displaced; strike it");
        spot.prepare(setup);
    }

    Activity begin(Block block) noexcept {
        event = block.events<"trigger">();
        return event ? Activity::driving : Activity::idle;
    }

    void lead(Block block, std::size_t frame) noexcept {
        for (; event.isAt(frame); event = event.next())
            if (!event.isRelease()) {
                spot.follow(block, event);
                spot.point.displace(block.field<"height">(event));
            }
    }

private:
    Spot<"at"> spot;
    Event event;
};

} // namespace

void addExciters(Registry& registry) {
    registry.add<Strike, Pluck, Drive, Displace>();
}

} // namespace dspatch::nodes
