// What a node sees while it runs: its ports and movable parameters, by name.
#pragma once

#include <dspatch/signal.hpp>
#include <dspatch/table.hpp>
#include <dspatch/value.hpp>

namespace dspatch {

/// [audio thread] Cheap to copy. An unwired input is silent or empty, and every number is in its range.
template <typename T>
class BlockOf {
public:
    BlockOf(const dspatch_tick* present, void* const* slots) : tick(present), ports(slots) {}

    std::size_t frames() const { return tick->frames; }
    /// Of the first frame, in samples.
    std::int64_t time() const { return tick->time; }

    /// An audio input, a movable number, or one element of a movable list.
    template <Name Entry>
    Signal read(std::size_t element = 0) const {
        constexpr std::size_t index = entryIndex<T, Entry, DSPATCH_AUDIO_IN, DSPATCH_NUMBER, DSPATCH_LIST>();
        constexpr dspatch_entry entry = T::table.entries[index];
        static_assert(entry.kind == DSPATCH_AUDIO_IN || (entry.flags & DSPATCH_MOVABLE) != 0,
                      "a fixed parameter is read in prepare");
        return {(&port<dspatch_signal>(index))[element], frames()};
    }

    /// Whether every movable number, lists aside, is constant through the block.
    bool areNumbersConstant() const {
        for (std::size_t index = 0; index < T::table.entries.size(); ++index)
            if (const dspatch_entry& entry = T::table.entries[index]; entry.kind == DSPATCH_NUMBER &&
                                                                      (entry.flags & DSPATCH_MOVABLE) != 0 &&
                                                                      port<dspatch_signal>(index).step != 0)
                return false;
        return true;
    }

    /// Every audio output is written, held or silenced in every block.
    template <Name Entry>
    Output output() const {
        return {port<dspatch_signal>(entryIndex<T, Entry, DSPATCH_AUDIO_OUT>()), frames()};
    }

    template <Name Entry>
    std::span<double> write() const {
        return output<Entry>().write();
    }

    template <Name Entry>
    void silence() const {
        output<Entry>().hold(0);
    }

    /// The first event of the block.
    template <Name Entry>
    Event events() const {
        return {port<const dspatch_event*>(entryIndex<T, Entry, DSPATCH_EVENT_IN>()), time()};
    }

    /// The event's own value of a parameter, if it brings one.
    template <Name Entry>
    std::optional<double> own(Event event, std::size_t element = 0) const {
        constexpr dspatch_entry entry =
            T::table.entries[entryIndex<T, Entry, DSPATCH_NUMBER, DSPATCH_LIST>()];
        constexpr std::uint64_t key = fieldKey(Entry.view());
        const std::optional<double> value = event.find(key + element);
        return value ? std::optional(std::clamp(*value, entry.low, entry.high)) : value;
    }

    /// The event's own value, or else the parameter's on the event's frame.
    template <Name Entry>
    double field(Event event, std::size_t element = 0) const {
        return own<Entry>(event, element).value_or(read<Entry>(element)[event.frame()]);
    }

    /// Frames may not step back. False when the outbox is full.
    template <Name Entry>
    bool send(std::size_t frame, std::span<const dspatch_field> fields = {}) const {
        auto& outbox = port<dspatch_outbox>(entryIndex<T, Entry, DSPATCH_EVENT_OUT>());
        return outbox.send(&outbox, time() + static_cast<std::int64_t>(frame), fields.data(),
                           fields.size()) != 0;
    }

    template <Name Entry>
    ValueReader take() const {
        return {port<dspatch_value>(entryIndex<T, Entry, DSPATCH_VALUE_IN>()), tick->count};
    }

    template <Name Entry>
    ValueWriter give() const {
        return {port<dspatch_value>(entryIndex<T, Entry, DSPATCH_VALUE_OUT>()), tick->count};
    }

    /// The ports that `derivePorts` added, counted together from 0.
    Signal readDerived(std::size_t index) const { return {derived<dspatch_signal>(index), frames()}; }
    Output outputDerived(std::size_t index) const { return {derived<dspatch_signal>(index), frames()}; }
    ValueReader takeDerived(std::size_t index) const { return {derived<dspatch_value>(index), tick->count}; }
    ValueWriter giveDerived(std::size_t index) const { return {derived<dspatch_value>(index), tick->count}; }

private:
    template <typename Raw>
    Raw& port(std::size_t index) const {
        return *static_cast<Raw*>(ports[index]);
    }

    template <typename Raw>
    Raw& derived(std::size_t index) const {
        return port<Raw>(T::table.entries.size() + index);
    }

    const dspatch_tick* tick;
    void* const* ports;
};

} // namespace dspatch
