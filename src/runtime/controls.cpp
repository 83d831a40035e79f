#include "runtime/controls.hpp"

#include "base/vector_math.hpp"

#include <cmath>

namespace dspatch::runtime {

double Controls::Control::at(std::int64_t time) const {
    if (time >= start + length)
        return to;
    const auto elapsed = static_cast<double>(time - start), whole = static_cast<double>(length);
    return isExponential ? from * std::pow(to / from, elapsed / whole) : from + (to - from) / whole * elapsed;
}

void Controls::Control::fill(std::int64_t time, std::span<double> out) const {
    const auto moving =
        static_cast<std::size_t>(std::clamp<std::int64_t>(start + length - time, 0, std::ssize(out)));
    if (isExponential)
        for (std::size_t i = 0; i < moving; ++i)
            out[i] = at(time + static_cast<std::int64_t>(i));
    else if (moving > 0)
        vec::line(from, (to - from) / static_cast<double>(length), static_cast<double>(time - start),
                  out.first(moving));
    std::ranges::fill(out.subspan(moving), to);
}

void Controls::resize(std::span<const double> values) {
    controls.resize(values.size());
    for (std::size_t index = 0; index < values.size(); ++index) {
        controls[index].to = values[index];
        signals.push_back({&controls[index].to, 0});
    }
}

void Controls::post(Letter& letter) noexcept {
    Letter** link = last != nullptr && last->event.time <= letter.event.time ? &last->later : &first;
    while (*link != nullptr && (*link)->event.time <= letter.event.time)
        link = &(*link)->later;
    letter.later = *link;
    *link = &letter;
    if (letter.later == nullptr)
        last = &letter;
}

void Controls::skipLetters() noexcept {
    for (; first != nullptr; first = first->later)
        apply(*first);
    last = nullptr;
}

void Controls::apply(const Letter& letter) noexcept {
    if (letter.control == Letter::noControl)
        return;
    Control& control = controls[letter.control];
    control.from = control.at(letter.event.time);
    control.to = letter.value;
    control.start = letter.event.time;
    control.length = std::isfinite(control.to - control.from) ? letter.rampFrames : 0;
    // No exponential passes through zero.
    control.isExponential = letter.isExponential && control.from * control.to > 0;
    isMoving = true;
}

void Controls::set(std::size_t control, double value) noexcept {
    controls[control] = {.to = value};
    isMoving = true;
}

const dspatch_event* Controls::advance(const dspatch_tick& tick, double* const* scratch) noexcept {
    const auto fillTo = [&](std::size_t index, std::size_t frame) {
        Control& control = controls[index];
        control.fill(tick.time + static_cast<std::int64_t>(control.filled),
                     {scratch[index] + control.filled, frame - control.filled});
        control.filled = frame;
    };
    const dspatch_event* events = nullptr;
    const dspatch_event** link = &events;
    for (; first != nullptr && first->event.time < tick.time + static_cast<std::int64_t>(tick.frames);
         first = first->later) {
        if (first->control == Letter::noControl) {
            *link = &first->event;
            link = &first->event.next;
        } else {
            fillTo(first->control, static_cast<std::size_t>(first->event.time - tick.time));
            apply(*first);
        }
    }
    *link = nullptr;
    if (first == nullptr)
        last = nullptr;
    if (!isMoving)
        return events;

    isMoving = false;
    for (std::size_t index = 0; index < controls.size(); ++index) {
        Control& control = controls[index];
        signals[index] = {&control.to, 0};
        if (control.filled > 0 || control.start + control.length > tick.time) {
            fillTo(index, tick.frames);
            control.filled = 0;
            signals[index] = {scratch[index], 1};
            isMoving = true;
        }
    }
    return events;
}

void Controls::showLeast(const dspatch_tick& tick) noexcept {
    const std::int64_t end = tick.time + static_cast<std::int64_t>(tick.frames);
    for (std::size_t index = 0; index < controls.size(); ++index) {
        controls[index].least = std::min(controls[index].at(tick.time), controls[index].at(end));
        signals[index] = {&controls[index].least, 0};
    }
    for (const Letter* letter = first; letter != nullptr && letter->event.time < end; letter = letter->later)
        if (letter->control != Letter::noControl)
            controls[letter->control].least = std::min(controls[letter->control].least, letter->value);
    isMoving = true;
}

} // namespace dspatch::runtime
