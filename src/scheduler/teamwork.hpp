// The steps of one task: its rounds, and whether a team pays for them on this machine, now.
#pragma once

#include "scheduler/crew.hpp"

#include <chrono>

namespace dspatch::scheduler {

class Teamwork {
public:
    /// [user thread] `stepCost` is of a whole step on one thread, in nanoseconds.
    Teamwork(std::vector<Round> made, double stepCost);

    std::size_t seats() const { return mostSeats; }
    const Round& round(std::size_t index) const { return rounds[index]; }

    /// Around a run of steps. With no crew the caller works alone.
    void begin(Crew* lender) noexcept;
    void end() noexcept;

    void run(std::size_t index) noexcept;
    void endStep() noexcept {
        if (crew != nullptr && ++steps == stint)
            review();
    }

private:
    using Clock = std::chrono::steady_clock;

    void account() noexcept;
    void review() noexcept;

    std::vector<Round> rounds;
    std::size_t mostSeats = 1;
    double costOutside; ///< Of a step's work that is in no round.
    std::size_t stint;  ///< Steps between looks at the clock.
    Governor governor;

    Crew* crew = nullptr;
    Team* team = nullptr;
    // Of the present stint.
    Clock::time_point start;
    std::size_t steps = 0;
    double costOfRounds = 0, costSpared = 0, secondsWaited = 0;
};

} // namespace dspatch::scheduler
