// A node's place in one plan: its ports, and what must be done around each call.
#pragma once

#include "runtime/instance.hpp"

#include <chrono>

namespace dspatch::runtime {

/// The events of one output over a batch of blocks. Readers on other threads see only what is complete.
class Outbox : public dspatch_outbox {
public:
    static constexpr std::size_t capacity = 1024;

    Outbox();
    std::span<const dspatch_event> sent() const noexcept { return {events.data(), count.load()}; }
    void clear() noexcept { count = fieldsUsed = 0; }

private:
    std::vector<dspatch_event> events;
    std::vector<dspatch_field> fields;
    std::atomic<std::size_t> count{0};
    std::size_t fieldsUsed = 0;
};

/// An event input: the node's letters and its wires, merged by time.
struct Inbox {
    const dspatch_event* first = nullptr;
    std::vector<const Outbox*> wires;
    std::vector<dspatch_event> copies;

    void gather(const dspatch_tick& tick) noexcept;
};

/// Adds the time of its life to a total, if there is one.
class Stopwatch {
public:
    explicit Stopwatch(double* seconds)
        : total(seconds), start(total != nullptr ? Clock::now() : Clock::time_point{}) {}
    Stopwatch(const Stopwatch&) = delete;
    Stopwatch& operator=(const Stopwatch&) = delete;
    ~Stopwatch() {
        if (total != nullptr)
            *total += std::chrono::duration<double>(Clock::now() - start).count();
    }

private:
    using Clock = std::chrono::steady_clock;
    double* total;
    Clock::time_point start;
};

struct Member {
    struct WiredParam {
        const dspatch_signal* from = nullptr;
        std::uint32_t control = 0;
        double low = 0, high = 0;
    };

    Instance* instance = nullptr;
    void** ports = nullptr;
    double* const* scratch = nullptr; ///< A buffer for each control.
    double* profile = nullptr;
    std::uint32_t scale = 1;       ///< Its rate over that of the ticks that it is handed.
    std::uint32_t outputScale = 1; ///< Samples of output for each of its frames.
    std::vector<dspatch_signal*> outputs;
    std::vector<WiredParam> wiredParams;
    std::vector<Inbox> inboxes;

    dspatch_tick scaled(const dspatch_tick& tick) const {
        return {tick.frames * scale, tick.time * scale, tick.count};
    }

    /// These take the node's own ticks. `open` brings its parameters and events up to date.
    void open(const dspatch_tick& tick) noexcept;
    void silence() const noexcept;
    /// Silences the outputs from the first sample that is no sound, and gives its time; -1 if all is well.
    std::int64_t screen(const dspatch_tick& tick) const noexcept;
    /// All of those, around one of the node's functions.
    void call(dspatch_process function, const dspatch_tick& tick) noexcept;
};

} // namespace dspatch::runtime
