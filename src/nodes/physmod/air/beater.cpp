#include "nodes/physmod/air/nodes.hpp"
#include "nodes/physmod/point/spot.hpp"

#include <cmath>

namespace dspatch::nodes::air {
namespace {

class Beater final : public Node<Beater> {
public:
    static constexpr Table table{
        "beater",
        "Turns notes into hits for a strike: a harder one is stronger and shorter. The end of a note does "
        "nothing.",
        NoteIn{"notes", "Each event is a hit."},
        EventOut{"out", "For a strike: force, length and at."},
        AudioOut{"pitch", "The last hit's, in hertz, for tuning a drum."},
        Param{.name = "force",
              .unit = Unit::newtons,
              .range = {0, 1e15},
              .initial = 400,
              .change = Change::perEvent,
              .help = "At full velocity. It goes as the square of that."},
        Param{.name = "contact",
              .unit = Unit::seconds,
              .range = {0, 10},
              .initial = 0.002,
              .change = Change::perEvent,
              .help = "The time in contact at full velocity; the softest hit takes twice as long."},
        Param{.name = "velocity",
              .range = {0, 1},
              .initial = 0.7,
              .change = Change::perEvent,
              .help = "How hard."},
        Param{.name = "freq",
              .unit = Unit::hertz,
              .range = {1, 1e5},
              .initial = 110,
              .change = Change::perEvent,
              .help = "The pitch, unless the event has a MIDI note."},
        Param{.name = "highest",
              .unit = Unit::hertz,
              .range = {1, 1e5},
              .initial = 1e5,
              .change = Change::fixed,
              .help = "A pitch above this moves down by octaves."},
        Param{.name = "note",
              .range = {0, 150},
              .change = Change::perEvent,
              .help = "The pitch as a MIDI number, if above 0."},
        placeParam("at", {0.37, 0.41}, Change::perEvent, "Where, in fractions of the body."),
        Param{.name = "length",
              .unit = Unit::seconds,
              .range = {0, infinity},
              .change = Change::perEvent,
              .help = "Ignored: a hit rings on."},
        Param{.name = "key", .change = Change::perEvent, .help = "Ignored."}};

    void prepare(Setup setup) {
        dimensions = setup.list<"at">().size();
        highest = setup.number<"highest">();
        firstPitch = inRange(setup.number<"freq">());
    }

    void reset() { pitch = firstPitch; }

    void process(Block block) noexcept {
        Event event = block.events<"notes">();
        if (!event)
            return block.output<"pitch">().hold(pitch);
        const std::span<double> pitches = block.write<"pitch">();
        for (std::size_t frame = 0; frame < pitches.size(); ++frame) {
            for (; event.isAt(frame); event = event.next())
                if (!event.isRelease())
                    hit(block, event);
            pitches[frame] = pitch;
        }
    }

private:
    double inRange(double hertz) const {
        return std::ldexp(hertz, -static_cast<int>(std::max(std::ceil(std::log2(hertz / highest)), 0.0)));
    }

    void hit(Block block, Event event) {
        const double velocity = block.field<"velocity">(event), note = block.field<"note">(event);
        pitch = inRange(note > 0 && !block.own<"freq">(event) ? 440 * std::exp2((note - 69) / 12)
                                                              : block.field<"freq">(event));
        std::array<dspatch_field, 5> fields{
            {{fieldKey("force"), block.field<"force">(event) * velocity * velocity},
             {fieldKey("length"), block.field<"contact">(event) * (2 - velocity)}}};
        for (std::size_t axis = 0; axis < dimensions; ++axis)
            fields[2 + axis] = {fieldKey("at") + axis, block.field<"at">(event, axis)};
        block.send<"out">(event.frame(), std::span(fields).first(2 + dimensions));
    }

    std::size_t dimensions = 0;
    double highest = 0, firstPitch = 0, pitch = 0;
};

} // namespace

void addBeater(Registry& registry) {
    registry.add<Beater>();
}

} // namespace dspatch::nodes::air
