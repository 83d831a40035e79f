#include "scheduler/teamwork.hpp"

#include <utility>

namespace dspatch::scheduler {

Teamwork::Teamwork(std::vector<Round> made, double stepCost) : rounds(std::move(made)) {
    double shared = 0;
    for (const Round& each : rounds) {
        mostSeats = std::max(mostSeats, each.seats());
        shared += each.total;
    }
    costOutside = std::max(stepCost - shared, 0.0);
    constexpr double stintNanoseconds = 2e6;
    stint = static_cast<std::size_t>(stintNanoseconds / std::max(stepCost, 1.0)) + 1;
}

void Teamwork::begin(Crew* lender) noexcept {
    crew = mostSeats > 1 ? lender : nullptr;
    if (crew == nullptr)
        return;
    start = Clock::now();
    team = governor.allowsThreads() ? crew->lendTeam(mostSeats) : nullptr;
}

void Teamwork::end() noexcept {
    if (crew != nullptr)
        account();
    if (team != nullptr)
        std::exchange(team, nullptr)->close();
    crew = nullptr;
}

void Teamwork::run(std::size_t index) noexcept {
    const Round& round = rounds[index];
    costOfRounds += round.total;
    if (team == nullptr || round.seats() == 1) {
        for (std::size_t part = 0; part < round.costs.size(); ++part)
            round.run(round.context, part);
        return;
    }
    if (team->isShortOfHelp())
        crew->announce();
    const Team::Effort effort = team->lead(round);
    costSpared += round.total - effort.cost;
    secondsWaited += effort.secondsWaited;
}

// The time that the leader was busy, scaled up by what its helpers spared it, is what it would take alone.
void Teamwork::account() noexcept {
    const Clock::time_point now = Clock::now();
    const double wall = std::chrono::duration<double>(now - std::exchange(start, now)).count();
    const double whole = costOfRounds + costOutside * static_cast<double>(std::exchange(steps, 0));
    if (team == nullptr)
        governor.ranAlone(wall);
    else if (whole > 0)
        governor.ranShared(wall, (wall - secondsWaited) * whole /
                                     std::max(whole - costSpared, whole / static_cast<double>(mostSeats)));
    costOfRounds = costSpared = secondsWaited = 0;
}

void Teamwork::review() noexcept {
    account();
    if (team == nullptr && governor.allowsThreads())
        team = crew->lendTeam(mostSeats);
    else if (team != nullptr && !governor.allowsThreads())
        std::exchange(team, nullptr)->close();
}

} // namespace dspatch::scheduler
