#include "nodes/dsp/common.hpp"

namespace dspatch::nodes {
namespace {

/// Straight lines between points, held before the first and after the last.
class Lines {
public:
    void reserve(std::size_t most) { points.reserve(most); }

    /// Starts a new curve at `level`.
    void restart(double level) {
        points.assign(1, {0, level});
        segment = 0;
        age = 0;
    }

    /// A point that is not later than the one before it is a jump.
    void add(std::int64_t frame, double level) {
        points.push_back({std::max(frame, points.back().frame), level});
    }

    std::int64_t remaining() const { return std::max<std::int64_t>(points.back().frame - age, 0); }
    bool isFlatFor(std::size_t frames) {
        seek();
        return segment + 1 == points.size() ||
               (slope() == 0 && points[segment + 1].frame - age >= static_cast<std::int64_t>(frames));
    }

    double level() {
        seek();
        return points[segment].level +
               (segment + 1 < points.size() ? slope() * static_cast<double>(age - points[segment].frame) : 0);
    }

    void skip(std::size_t frames) { age += static_cast<std::int64_t>(frames); }

    void play(std::span<double> out) {
        while (!out.empty()) {
            seek();
            const bool isLast = segment + 1 == points.size();
            const std::span part = isLast ? out
                                          : out.first(static_cast<std::size_t>(
                                                std::min(std::ssize(out), points[segment + 1].frame - age)));
            vec::line(points[segment].level, isLast ? 0 : slope(),
                      static_cast<double>(age - points[segment].frame), part);
            skip(part.size());
            out = out.subspan(part.size());
        }
    }

private:
    struct Point {
        std::int64_t frame;
        double level;
    };

    void seek() {
        while (segment + 1 < points.size() && points[segment + 1].frame <= age)
            ++segment;
    }

    double slope() const {
        const Point &from = points[segment], &to = points[segment + 1];
        return (to.level - from.level) / static_cast<double>(to.frame - from.frame);
    }

    std::vector<Point> points; ///< Never grows past what was reserved.
    std::size_t segment = 0;
    std::int64_t age = 0;
};

/// The common block: `obey` redraws the lines at each event.
template <typename Obey>
void follow(Lines& lines, Event event, Output output, std::size_t frames, Obey obey) {
    if (!event && lines.isFlatFor(frames)) {
        output.hold(lines.level());
        return lines.skip(frames);
    }
    const std::span<double> out = output.write();
    playBetween(event, frames, obey,
                [&](std::size_t from, std::size_t to) { lines.play(out.subspan(from, to - from)); });
}

class Envelope final : public Node<Envelope> {
public:
    static constexpr Table table{
        "envelope",
        "Straight lines through breakpoints, which are read each time it starts.",
        NoteIn{"trigger", "Each event starts it again."},
        signalOut,
        List{.name = "times",
             .unit = Unit::seconds,
             .range = {0, 1e8},
             .count = {1, 4096},
             .change = Change::perEvent,
             .help = "Times since its start, in order; two alike make a jump."},
        List{.name = "levels",
             .count = {1, 4096},
             .change = Change::perEvent,
             .help = "The level at each time."},
        Switch{"autoplay", true, "Starts by itself; otherwise it gives 0 until an event."}};

    static constexpr auto traits = DSPATCH_ENVELOPE;

    void prepare(Setup setup) {
        const std::vector<double> times = setup.list<"times">();
        if (!std::ranges::is_sorted(times))
            setup.fail<"times">("its times step back; they count from the start, not from the point before");
        if (setup.list<"levels">().size() != times.size())
            setup.fail<"levels">("it needs one level for each of its " + std::to_string(times.size()) +
                                 " times");
        rate = setup.rate();
        count = times.size();
        autoplay = setup.isOn<"autoplay">();
        lines.reserve(count + 1);
    }

    void reset() {
        lines.restart(0);
        isDue = autoplay;
    }

    std::int64_t tail() const { return lines.remaining(); }

    void process(Block block) noexcept {
        const auto start = [&](Event event) {
            lines.restart(block.field<"levels">(event));
            for (std::size_t point = 0; point < count; ++point)
                lines.add(toFrames(block.field<"times">(event, point), rate),
                          block.field<"levels">(event, point));
        };
        if (const dspatch_event own{}; std::exchange(isDue, false))
            start({&own, 0});
        follow(lines, block.events<"trigger">(), block.output<"out">(), block.frames(), [&](Event event) {
            if (!event.isRelease())
                start(event);
        });
    }

private:
    double rate = 0;
    std::size_t count = 0;
    bool autoplay = true, isDue = true;
    Lines lines;
};

constexpr Param stage(const char* name, double initial, const char* help) {
    return {.name = name,
            .unit = Unit::seconds,
            .range = {0, 1e8},
            .initial = initial,
            .change = Change::perEvent,
            .help = help};
}

class Adsr final : public Node<Adsr> {
public:
    static constexpr Table table{"adsr",
                                 "Attack, decay, sustain and release, in straight lines from wherever it is.",
                                 NoteIn{"trigger", "An event opens it, and gate: 0 releases it."},
                                 signalOut,
                                 stage("attack", 0.005, "The time to reach its peak."),
                                 stage("decay", 0.1, "The time from there to the sustain level."),
                                 Param{.name = "sustain",
                                       .unit = Unit::ratio,
                                       .range = {0, 1},
                                       .initial = 0.7,
                                       .change = Change::perEvent,
                                       .help = "The level held, as part of the peak."},
                                 stage("release", 0.2, "The time to fall to 0."),
                                 Param{.name = "amp",
                                       .unit = Unit::ratio,
                                       .initial = 1,
                                       .change = Change::perEvent,
                                       .help = "The peak."},
                                 Param{.name = "length",
                                       .unit = Unit::seconds,
                                       .range = {0, infinity},
                                       .initial = infinity,
                                       .change = Change::perEvent,
                                       .help = "It releases by itself after this time."}};

    static constexpr auto traits = DSPATCH_ENVELOPE;

    void prepare(Setup setup) {
        rate = setup.rate();
        lines.reserve(5);
    }

    void reset() {
        lines.restart(0);
        isOpen = false;
    }

    std::int64_t tail() const {
        return isOpen ? std::min(releaseFrames, lines.remaining()) : lines.remaining();
    }

    void process(Block block) noexcept {
        follow(lines, block.events<"trigger">(), block.output<"out">(), block.frames(), [&](Event event) {
            if (!event.isRelease())
                return open(block, event);
            const std::int64_t frames = tail();
            lines.restart(lines.level());
            lines.add(frames, 0);
            isOpen = false;
        });
    }

private:
    void open(Block block, Event event) {
        const double from = lines.level(), peak = block.field<"amp">(event),
                     held = peak * block.field<"sustain">(event);
        const std::int64_t top = toFrames(block.field<"attack">(event), rate),
                           end = toFrames(block.field<"length">(event), rate);
        const std::int64_t rest = top + toFrames(block.field<"decay">(event), rate);
        const auto part = [](std::int64_t some, std::int64_t all) {
            return static_cast<double>(some) / static_cast<double>(all);
        };
        releaseFrames = toFrames(block.field<"release">(event), rate);
        lines.restart(from);
        if (top <= end)
            lines.add(top, peak);
        if (rest <= end)
            lines.add(rest, held);
        lines.add(end, end < top    ? std::lerp(from, peak, part(end, top))
                       : end < rest ? std::lerp(peak, held, part(end - top, rest - top))
                                    : held);
        lines.add(end + releaseFrames, 0);
        isOpen = true;
    }

    double rate = 0;
    Lines lines;
    bool isOpen = false;
    std::int64_t releaseFrames = 0;
};

class Control final : public Node<Control> {
public:
    static constexpr Table table{
        "control",
        "Turns events into a signal, which can move any parameter.",
        EventIn{"in", "Each event sets the value."},
        signalOut,
        Param{.name = "value",
              .change = Change::perEvent,
              .help = "Where it starts, and where an event without a value takes it."},
        stage("glide", 0, "The time that it takes to get there.")};

    void prepare(Setup setup) {
        rate = setup.rate();
        lines.reserve(2);
    }

    void reset() { isNew = true; }

    void process(Block block) noexcept {
        if (std::exchange(isNew, false))
            lines.restart(block.read<"value">()[0]);
        follow(lines, block.events<"in">(), block.output<"out">(), block.frames(), [&](Event event) {
            lines.restart(lines.level());
            lines.add(toFrames(block.field<"glide">(event), rate), block.field<"value">(event));
        });
    }

private:
    double rate = 0;
    bool isNew = true;
    Lines lines;
};

} // namespace

void addEnvelopes(Registry& registry) {
    registry.add<Envelope, Adsr, Control>();
}

} // namespace dspatch::nodes
