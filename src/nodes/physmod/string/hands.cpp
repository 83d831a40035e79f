// Turns the notes that a fingering gives to one string into the movements of both hands.
#include "nodes/physmod/string/nodes.hpp"

#include <dspatch/node.hpp>

#include <cmath>

namespace dspatch::nodes {
namespace {

constexpr EventIn fingeringIn{"in", "From a fingering."};
constexpr AudioOut fingerAtOut{"finger_at", "For a finger's at."};
constexpr AudioOut fingerForceOut{"finger_force", "For its force."};
constexpr AudioOut dampingOut{"damping", "For the string's damping."};
constexpr Param ownStringParam{.name = "string",
                               .range = {1, 64},
                               .initial = 1,
                               .change = Change::fixedWhole,
                               .help = "Which string it plays."};
constexpr Param gripParam{.name = "grip",
                          .unit = Unit::newtons,
                          .range = {0, 1e6},
                          .initial = 4,
                          .help = "How hard the finger presses."};

/// A value that moves to its goal in a straight line.
class Glide {
public:
    void jumpTo(double target) { value = goal = target, left = 0; }
    void moveTo(double target, std::int64_t frames) {
        goal = target, left = std::max<std::int64_t>(frames, 1);
    }
    bool isStill() const { return left == 0; }
    double now() const { return value; }

    double next() {
        if (left > 0)
            value = --left == 0 ? goal : value + (goal - value) / static_cast<double>(left + 1);
        return value;
    }

private:
    double value = 0, goal = 0;
    std::int64_t left = 0;
};

/// T has `start`, `end` and `act`, which set its glides; the first audio outputs in its table are theirs.
template <typename T, Name... Outputs>
class Hands : public Node<T> {
public:
    void prepare(SetupOf<T> setup) {
        rate = setup.rate();
        string = setup.template number<"string">();
        setup.costs(5);
    }

    void process(BlockOf<T> block) noexcept {
        T& self = static_cast<T&>(*this);
        const std::array outputs{block.template output<Outputs>()...};
        Event event = block.template events<"in">();
        if (!event && age > framesIn(T::busySeconds) && std::ranges::all_of(glides, &Glide::isStill)) {
            for (std::size_t index = 0; index < glides.size(); ++index)
                outputs[index].hold(glides[index].now());
            return;
        }
        const std::array samples{block.template write<Outputs>()...};
        for (std::size_t frame = 0; frame < block.frames(); ++frame, ++age) {
            for (; event.isAt(frame); event = event.next())
                hear(block, event);
            self.act(block, frame);
            for (std::size_t index = 0; index < glides.size(); ++index)
                samples[index][frame] = glides[index].next();
        }
    }

protected:
    void rest() {
        glides = {};
        age = std::int64_t{1} << 60;
        isHeld = false;
    }

    std::int64_t framesIn(double seconds) const { return std::llround(seconds * rate); }
    static double placeOf(double semitones) { return 1 - std::exp2(-semitones / 12); }

    std::array<Glide, sizeof...(Outputs)> glides;
    std::int64_t age = 0; ///< Frames since a note began or ended.
    bool isHeld = false;

private:
    void hear(BlockOf<T> block, Event event) {
        T& self = static_cast<T&>(*this);
        if (event.find(fieldKey("string")).value_or(string) != string || (event.isRelease() && !isHeld))
            return;
        if (event.isRelease())
            self.end(block, event.frame());
        else
            self.start(block, event.frame(),
                       std::clamp(event.find(fieldKey("semitones")).value_or(0), 0.0, 48.0),
                       std::clamp(event.find(fieldKey("velocity")).value_or(0.7), 0.0, 1.0));
        isHeld = !event.isRelease();
        age = 0;
    }

    double rate = 0, string = 1;
};

class Plucking final : public Hands<Plucking, "finger_at", "finger_force", "damping"> {
public:
    static constexpr double busySeconds = 0.2;
    static constexpr Table table{
        "plucking_hands",
        "Plays one fretted string: it mutes it, stops the note, and plucks 12 ms later.",
        fingeringIn,
        EventOut{"pluck", "For a pluck: its force and length."},
        fingerAtOut,
        fingerForceOut,
        dampingOut,
        ownStringParam,
        gripParam,
        Param{.name = "force",
              .unit = Unit::newtons,
              .range = {-1e6, 1e6},
              .initial = 2,
              .help = "Of the hardest pluck."},
        Param{.name = "mute",
              .unit = "1/s",
              .range = {0, 1e4},
              .initial = 60,
              .help = "The damping that ends a note."}};

    void reset() {
        rest();
        isDue = false;
    }

    void start(Block block, std::size_t frame, double semitones, double given) {
        constexpr double behindFret = 0.4, palmDamping = 350;
        const double fret = std::round(semitones);
        if (fret > 0)
            glides[at].moveTo(placeOf(fret - behindFret), glides[press].now() > 0 ? framesIn(0.003) : 0);
        // A brisk lift clears the string before it is plucked open.
        glides[press].jumpTo(block.read<"grip">()[frame] * (fret > 0 ? 1 : -1));
        glides[damping].jumpTo(palmDamping);
        velocity = given;
        isDue = true;
    }

    void end(Block block, std::size_t frame) {
        glides[damping].jumpTo(std::max(block.read<"mute">()[frame], glides[damping].now()));
        isDue = false;
    }

    void act(Block block, std::size_t frame) {
        if (isDue && age == framesIn(0.012)) {
            glides[damping].jumpTo(0);
            block.send<"pluck">(
                frame, std::to_array<dspatch_field>({{fieldKey("force"), block.read<"force">()[frame] *
                                                                             velocity * std::sqrt(velocity)},
                                                     {fieldKey("length"), 0.002}}));
        }
        if (!isHeld && age == framesIn(0.1))
            glides[press].moveTo(0, framesIn(0.05));
    }

private:
    enum : std::size_t { at, press, damping };

    double velocity = 0;
    bool isDue = false;
};

class Bowing final : public Hands<Bowing, "finger_at", "finger_force", "damping", "vibrato", "bow_at",
                                  "bow_force", "bow_speed"> {
public:
    static constexpr double busySeconds = 0.5;
    static constexpr Table table{
        "bowing_hands",
        "Plays one bowed string. The bow turns for each note, and slurs one that starts before the last has "
        "ended.",
        fingeringIn,
        fingerAtOut,
        fingerForceOut,
        dampingOut,
        AudioOut{"vibrato", "For the finger's vibrato."},
        AudioOut{"bow_at", "For a violin_bow's at."},
        AudioOut{"bow_force", "For its force."},
        AudioOut{"bow_speed", "For its speed."},
        ownStringParam,
        gripParam,
        Param{.name = "force",
              .unit = Unit::newtons,
              .range = {0, 1e6},
              .initial = 1,
              .help = "On the bow, at the loudest."},
        Param{.name = "speed",
              .unit = Unit::metresPerSecond,
              .range = {0, 100},
              .initial = 0.3,
              .help = "Of the bow, at the loudest."},
        Param{.name = "distance",
              .range = {0.01, 0.5},
              .initial = 0.1,
              .help = "From the bow to the bridge, as a share of the length that sounds."},
        Param{.name = "attack",
              .unit = Unit::seconds,
              .range = {0, 10},
              .initial = 0.05,
              .help = "The time to reach its speed."},
        Param{.name = "cents",
              .range = {0, 200},
              .initial = 12,
              .help = "The depth of the vibrato, each way."}};

    void reset() {
        rest();
        direction = -1;
    }

    void start(Block block, std::size_t frame, double semitones, double velocity) {
        const bool isOpen = semitones < 0.3;
        const double sounding = 1 - placeOf(isOpen ? 0 : semitones), level = 0.2 + 0.8 * velocity;
        const std::int64_t shift = framesIn(0.015);
        if (!isOpen)
            glides[at].moveTo(1 - sounding, glides[press].now() > 0 ? shift : 0);
        glides[press].moveTo(block.read<"grip">()[frame] * (isOpen ? -1 : 1), framesIn(0.002));
        glides[vibrato].moveTo(0, shift);
        depth = isOpen ? 0 : sounding * (1 - std::exp2(-block.read<"cents">()[frame] / 1200));
        glides[bowAt].moveTo(1 - sounding * block.read<"distance">()[frame],
                             glides[bowForce].now() > 0 ? shift : 0);
        glides[bowForce].moveTo(level * block.read<"force">()[frame], isHeld ? shift : 0);
        direction = isHeld ? direction : -direction;
        goal = direction * level * block.read<"speed">()[frame];
        // A new stroke starts from a string and a bow at rest.
        if (!isHeld)
            glides[damping].jumpTo(200), glides[speed].moveTo(0, framesIn(0.005));
    }

    void end(Block, std::size_t) {
        glides[bowForce].moveTo(0, framesIn(0.04));
        glides[damping].moveTo(15, framesIn(0.04));
    }

    void act(Block block, std::size_t frame) {
        if (isHeld && age == framesIn(0.015)) {
            glides[damping].jumpTo(0);
            glides[speed].moveTo(goal, framesIn(block.read<"attack">()[frame]));
        }
        if (isHeld && age == framesIn(0.15))
            glides[vibrato].moveTo(depth, framesIn(0.3));
        if (!isHeld && age == framesIn(0.4))
            glides[press].moveTo(0, framesIn(0.05));
    }

private:
    enum : std::size_t { at, press, damping, vibrato, bowAt, bowForce, speed };

    double direction = -1, goal = 0, depth = 0;
};

} // namespace

void addHands(Registry& registry) {
    registry.add<Plucking, Bowing>();
}

} // namespace dspatch::nodes
