#include "nodes/physmod/string/nodes.hpp"

#include <dspatch/node.hpp>

#include <cmath>

namespace dspatch::nodes {
namespace {

constexpr Param noteField(const char* name, const char* unit, Range range, double initial, const char* help) {
    return {.name = name,
            .unit = unit,
            .range = range,
            .initial = initial,
            .change = Change::perEvent,
            .help = help};
}

class Fingering final : public Node<Fingering> {
public:
    static constexpr std::uint32_t mostStrings = 64;
    static constexpr Table table{
        "fingering",
        "Gives each note a string: the free one on which it lies lowest. A note out of range moves by "
        "octaves.",
        NoteIn{"notes", "Each event is a note; gate: 0 ends those of its key or pitch, or all."},
        EventOut{"out", "For the hands: string, semitones and velocity; or string and gate: 0."},
        List{.name = "tuning",
             .unit = Unit::hertz,
             .range = {1, 1e5},
             .count = {1, mostStrings},
             .change = Change::fixed,
             .help = "The open strings, which count from 1."},
        Param{.name = "reach",
              .unit = "semitones",
              .range = {0, 48},
              .initial = 19,
              .change = Change::fixed,
              .help = "The highest that a string is stopped."},
        noteField("note", Unit::none, {0, 150}, 60, "The pitch as a MIDI number."),
        noteField("freq", Unit::hertz, {0, 1e5}, 0, "The pitch in place of note, if above 0."),
        noteField("velocity", Unit::none, {0, 1}, 0.7, "How hard."),
        noteField("length", Unit::seconds, {0, infinity}, infinity, "How long it is held."),
        noteField("key", Unit::none, {}, 0, "A name by which to end it."),
        noteField("string", Unit::none, {0, mostStrings}, 0,
                  "The string to use, if it can play the note; 0 chooses.")};

    void prepare(Setup setup) {
        rate = setup.rate();
        reach = setup.number<"reach">();
        for (const double hertz : setup.list<"tuning">())
            strings.push_back({numberOf(hertz)});
        chord.reserve(mostStrings);
    }

    void reset() {
        for (String& string : strings)
            string = {string.open};
    }

    void process(Block block) noexcept {
        const std::int64_t end = block.time() + static_cast<std::int64_t>(block.frames());
        for (Event event = block.events<"notes">();;) {
            const std::int64_t next = event ? block.time() + static_cast<std::int64_t>(event.frame()) : end;
            const auto first = std::ranges::min_element(strings, {}, &String::end);
            if (first->end <= next && first->end < end) {
                release(block, *first, std::max(first->end, block.time()));
            } else if (event) {
                for (const std::size_t frame = event.frame(); event.isAt(frame); event = event.next())
                    hear(block, event, next);
                playChord(block, next);
            } else {
                return;
            }
        }
    }

private:
    static constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

    struct Note {
        double number = 0, key = 0, velocity = 0, length = 0;
        std::size_t string = 0;
    };

    struct String {
        double open = 0;
        Note note = {};
        bool isHeld = false;
        std::int64_t start = -1, end = never;
    };

    static double numberOf(double hertz) { return 69 + 12 * std::log2(hertz / 440); }

    void hear(Block block, Event event, std::int64_t time) {
        const double hertz =
            block.own<"freq">(event).value_or(block.own<"note">(event) ? 0 : block.field<"freq">(event));
        const double number = hertz > 0 ? numberOf(hertz) : block.field<"note">(event);
        const std::optional<double> key = block.own<"key">(event);
        if (!event.isRelease()) {
            if (chord.size() < mostStrings)
                chord.push_back({number, key.value_or(number), block.field<"velocity">(event),
                                 block.field<"length">(event),
                                 static_cast<std::size_t>(block.field<"string">(event))});
            return;
        }
        const bool hasPitch = block.own<"note">(event) || block.own<"freq">(event);
        const auto isMeant = [&](const Note& note) {
            return key ? note.key == *key : !hasPitch || std::abs(note.number - number) < 0.01;
        };
        std::erase_if(chord, isMeant);
        for (String& string : strings)
            if (string.isHeld && isMeant(string.note))
                release(block, string, time);
    }

    double labelOf(const String& string) const { return static_cast<double>(&string - strings.data() + 1); }

    void release(Block block, String& string, std::int64_t time) {
        string.isHeld = false;
        string.end = never;
        block.send<"out">(
            static_cast<std::size_t>(time - block.time()),
            std::to_array<dspatch_field>({{fieldKey("string"), labelOf(string)}, {fieldKey("gate"), 0}}));
    }

    bool canPlay(const String& string, double number) const {
        return number > string.open - 0.05 && number < string.open + reach + 0.05;
    }

    /// Null if no string can play it. A string that is taken gives way by age, but not within one chord.
    String* choose(const Note& note, double number, std::int64_t time) {
        const auto cost = [&](const String& string) {
            return std::tuple(labelOf(string) != static_cast<double>(note.string),
                              !(string.isHeld && string.note.number == note.number && string.start < time),
                              string.isHeld, string.isHeld ? string.start : 0, number - string.open);
        };
        String* best = nullptr;
        for (String& string : strings)
            if (canPlay(string, number) && (best == nullptr || cost(string) < cost(*best)))
                best = &string;
        return best;
    }

    /// From the top down, since a lower note has the lower strings to fall back on.
    void playChord(Block block, std::int64_t time) {
        std::sort(chord.begin(), chord.end(), [](const Note& one, const Note& other) {
            return std::pair(one.string > 0, one.number) > std::pair(other.string > 0, other.number);
        });
        for (const Note& note : chord)
            for (int tried = 0; tried < 25; ++tried) {
                const int octaves = (tried + 1) / 2 * (tried % 2 != 0 ? 1 : -1);
                const double number = note.number + 12 * octaves;
                String* string = choose(note, number, time);
                if (string == nullptr)
                    continue;
                if (string->isHeld && string->start == time)
                    break;
                const std::int64_t frames = std::llround(std::clamp(note.length * rate, 1.0, 1e18));
                *string = {string->open, note, true, time, time + frames};
                block.send<"out">(static_cast<std::size_t>(time - block.time()),
                                  std::to_array<dspatch_field>(
                                      {{fieldKey("string"), labelOf(*string)},
                                       {fieldKey("semitones"), std::max(number - string->open, 0.0)},
                                       {fieldKey("velocity"), note.velocity}}));
                break;
            }
        chord.clear();
    }

    double rate = 0, reach = 0;
    std::vector<String> strings;
    std::vector<Note> chord; ///< The notes of one frame. It never grows past what was reserved.
};

} // namespace

void addFingering(Registry& registry) {
    registry.add<Fingering>();
}

} // namespace dspatch::nodes
