#include "runtime/member.hpp"

#include "base/vector_math.hpp"

#include <cfloat>
#include <cmath>

namespace dspatch::runtime {

Outbox::Outbox() : dspatch_outbox{}, events(capacity), fields(4 * capacity) {
    send = [](dspatch_outbox* raw, std::int64_t time, const dspatch_field* given, std::size_t size) {
        auto& self = *static_cast<Outbox*>(raw);
        const std::size_t index = self.count.load();
        if (index == capacity || size > self.fields.size() - self.fieldsUsed)
            return 0;
        dspatch_field* kept = self.fields.data() + self.fieldsUsed;
        self.fieldsUsed += static_cast<std::size_t>(
            std::copy_if(given, given + size, kept,
                         [](const dspatch_field& field) { return !std::isnan(field.value); }) -
            kept);
        self.events[index] = {index > 0 ? std::max(time, self.events[index - 1].time) : time, kept,
                              static_cast<std::size_t>(self.fields.data() + self.fieldsUsed - kept), nullptr};
        self.count = index + 1;
        return 1;
    };
}

void Inbox::gather(const dspatch_tick& tick) noexcept {
    dspatch_event* copy = copies.data();
    for (const Outbox* wire : wires) {
        const std::span<const dspatch_event> sent = wire->sent();
        const dspatch_event** link = &first;
        for (auto event = std::ranges::lower_bound(sent, tick.time, {}, &dspatch_event::time);
             event != sent.end() && event->time < tick.time + static_cast<std::int64_t>(tick.frames);
             ++event) {
            while (*link != nullptr && (*link)->time <= event->time)
                link = &const_cast<dspatch_event*>(*link)->next; // Every event in this list is ours.
            *copy = {event->time, event->fields, event->count, *link};
            *link = copy++;
        }
    }
}

void Member::open(const dspatch_tick& tick) noexcept {
    Controls& controls = instance->controls;
    const dspatch_event* letters = controls.isSettled() ? nullptr : controls.advance(tick, scratch);
    for (Inbox& inbox : inboxes) {
        inbox.first = std::exchange(letters, nullptr);
        if (!inbox.wires.empty())
            inbox.gather(tick);
    }
    for (const WiredParam& wire : wiredParams) {
        dspatch_signal& param = *controls.signal(wire.control);
        param = *wire.from;
        if (wire.low > -FLT_MAX || wire.high < FLT_MAX) {
            param.samples = scratch[wire.control];
            vec::clamp({*wire.from, tick.frames}, wire.low, wire.high,
                       {param.samples, param.step != 0 ? tick.frames : 1});
        }
    }
}

void Member::silence() const noexcept {
    for (dspatch_signal* output : outputs)
        Output(*output, 1).hold(0);
}

std::int64_t Member::screen(const dspatch_tick& tick) const noexcept {
    std::size_t earliest = tick.frames;
    for (const dspatch_signal* output : outputs) {
        const std::span samples(output->samples, output->step != 0 ? tick.frames * outputScale : 1);
        const std::size_t good =
            samples.size() > 1 ? vec::firstUnsound(samples) : std::abs(samples[0]) <= FLT_MAX;
        if (good < samples.size()) {
            std::ranges::fill(samples.subspan(good), 0);
            earliest = std::min(earliest, good / outputScale);
        }
    }
    return earliest < tick.frames ? tick.time + static_cast<std::int64_t>(earliest) : -1;
}

void Member::call(dspatch_process function, const dspatch_tick& tick) noexcept {
    if (!instance->isRunning)
        return silence();
    const Stopwatch stopwatch(profile);
    open(tick);
    function(instance->self, &tick, ports);
    if (const std::int64_t time = screen(tick); time >= 0) {
        instance->reportFault(time);
        instance->reset();
    }
}

} // namespace dspatch::runtime
