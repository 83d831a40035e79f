// What reaches one node over time: its movable parameters, and its events.
#pragma once

#include <dspatch/descriptor.h>

#include <cstdint>
#include <span>
#include <vector>

namespace dspatch::runtime {

/// An event, or a change to one parameter, on its way to a node. Whoever posts it keeps it alive.
struct Letter {
    static constexpr std::uint32_t noControl = ~0U;

    dspatch_event event{}; ///< Its time is at the node's own rate.
    Letter* later = nullptr;
    std::uint32_t control = noControl;
    bool isExponential = false;
    std::int64_t rampFrames = 0;
    double value = 0;
};

/// [audio thread] A parameter's value depends only on the sample's number, never on where blocks are cut.
class Controls {
public:
    void resize(std::span<const double> values);
    std::size_t size() const { return controls.size(); }
    dspatch_signal* signal(std::size_t control) { return &signals[control]; }

    /// Letters of one time stay in the order posted.
    void post(Letter& letter) noexcept;
    /// For a node that is not running: changes take hold, and events are lost.
    void skipLetters() noexcept;
    void apply(const Letter& letter) noexcept;
    void set(std::size_t control, double value) noexcept;

    /// Makes the next `advance` write every signal.
    void touch() noexcept { isMoving = true; }
    bool isSettled() const noexcept { return first == nullptr && !isMoving; }

    /// Sets the signals for a block, with one scratch buffer for each control. Gives the block's first event.
    const dspatch_event* advance(const dspatch_tick& tick, double* const* scratch) noexcept;
    /// Sets each signal to the least that it will be in the block, and changes nothing else.
    void showLeast(const dspatch_tick& tick) noexcept;

private:
    struct Control {
        double from = 0, to = 0, least = 0;
        std::int64_t start = 0, length = 0;
        bool isExponential = false;
        std::size_t filled = 0;

        double at(std::int64_t time) const;
        void fill(std::int64_t time, std::span<double> out) const;
    };

    std::vector<Control> controls;
    std::vector<dspatch_signal> signals;
    Letter* first = nullptr;
    Letter* last = nullptr;
    bool isMoving = false;
};

} // namespace dspatch::runtime
