// Chooses the voice for each note.
#pragma once

#include <dspatch/signal.hpp>

#include <cmath>
#include <limits>
#include <vector>

namespace dspatch::runtime {

/// What a `voices` node reads from an event itself. Fields that start with # come from the engine.
struct Note {
    static constexpr std::int64_t held = std::numeric_limits<std::int64_t>::max();
    static constexpr std::uint64_t setKey = fieldKey("#set"), rampKey = fieldKey("#ramp"),
                                   curveKey = fieldKey("#curve");
    static constexpr std::uint64_t slotKey = fieldKey("#slot"), variantKey = fieldKey("#variant");

    static constexpr double forOneKey = 2; ///< As the value of #set.

    static std::int64_t endOf(Event event, std::int64_t time, double rate) {
        const std::optional<double> length = event.find(fieldKey("length"));
        return length && *length * rate < 1e18 ? time + std::llround(std::max(*length, 0.0) * rate) : held;
    }
};

/// It goes by the notes alone, never by the sound. So every bank of voices can keep a copy and agree with the
/// others, and the choice does not depend on blocks or threads.
class Allocator {
public:
    explicit Allocator(std::size_t voices = 0) : slots(voices) {}

    void reset() noexcept {
        std::ranges::fill(slots, Slot{});
        count = 0;
    }

    /// Takes the voice whose note ended longest ago, or else steals the oldest.
    std::size_t start(Event note, std::int64_t time, double rate) noexcept {
        const auto rank = [&](const Slot& slot) {
            return std::pair(slot.end <= time ? slot.end : Note::held, slot.number);
        };
        const std::optional<double> given = note.find(Note::slotKey);
        const std::size_t index =
            given ? static_cast<std::size_t>(*given) % slots.size()
                  : static_cast<std::size_t>(std::ranges::min_element(slots, {}, rank) - slots.begin());
        slots[index] = {Note::endOf(note, time, rate), ++count, note.find(fieldKey("key"))};
        return index;
    }

    /// Ends the sounding notes that have the event's `key`, or all of them if it has none.
    template <typename Visit>
    void release(Event event, std::int64_t time, Visit visit) noexcept {
        const std::optional<double> key = event.find(fieldKey("key"));
        for (std::size_t index = 0; index < slots.size(); ++index)
            if (slots[index].end > time && (!key || slots[index].key == key)) {
                slots[index].end = time;
                visit(index);
            }
    }

private:
    struct Slot {
        std::int64_t end = -1;
        std::uint64_t number = 0;
        std::optional<double> key = {};
    };

    std::vector<Slot> slots;
    std::uint64_t count = 0;
};

} // namespace dspatch::runtime
