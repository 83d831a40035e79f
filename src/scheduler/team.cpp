#include "scheduler/team.hpp"

#include "base/spin.hpp"

#include <algorithm>
#include <numeric>

namespace dspatch::scheduler {
namespace {

/// Nanoseconds: for a meeting and the cache lines that then change hands, and the least that a seat must
/// hold.
constexpr double meetingCost = 2000, leastShare = 4000, coarseShare = 20000;

/// Longer than the gaps in a large step, since a sleeper would miss the next.
constexpr std::chrono::microseconds teamPatience{300};

using Hands = std::vector<std::vector<std::uint32_t>>;

/// Large parts go to the emptiest seat. Small ones then fill the seats in runs, since neighbours share
/// memory.
Hands deal(const std::vector<double>& costs, double total, std::vector<double>& loads) {
    const double even = total / static_cast<double>(loads.size());
    std::vector<std::uint32_t> parts(costs.size());
    std::iota(parts.begin(), parts.end(), 0);
    const auto firstSmall = std::stable_partition(parts.begin(), parts.end(), [&](std::uint32_t part) {
        return costs[part] > 0.3 * even || even < coarseShare;
    });
    std::stable_sort(parts.begin(), firstSmall,
                     [&](auto one, auto other) { return costs[one] > costs[other]; });

    Hands hands(loads.size());
    std::size_t filling = 0;
    for (auto part = parts.begin(); part != parts.end(); ++part) {
        while (part >= firstSmall && filling + 1 < loads.size() && loads[filling] + costs[*part] / 2 > even)
            ++filling;
        const std::size_t seat =
            part < firstSmall ? std::ranges::min_element(loads) - loads.begin() : filling;
        hands[seat].push_back(*part);
        loads[seat] += costs[*part];
    }
    return hands;
}

} // namespace

Round::Round(std::vector<double> partCosts, std::size_t mostSeats, Run function, void* argument)
    : run(function), context(argument), costs(std::move(partCosts)),
      total(std::accumulate(costs.begin(), costs.end(), 0.0)) {
    std::vector<double> loads(1);
    Hands best = deal(costs, total, loads);
    double leastTime = total;
    for (std::size_t count = 2;
         count <= std::min(mostSeats, costs.size()) && total >= leastShare * static_cast<double>(count);
         ++count) {
        loads.assign(count, 0);
        Hands hands = deal(costs, total, loads);
        if (const double time = std::ranges::max(loads) + meetingCost; time < 0.9 * leastTime)
            best = std::move(hands), leastTime = time;
    }
    for (const std::vector<std::uint32_t>& hand : best) {
        order.insert(order.end(), hand.begin(), hand.end());
        ends.push_back(static_cast<std::uint32_t>(order.size()));
    }
    isCoarse = leastTime >= coarseShare;
}

bool Team::Seat::hasWork() const noexcept {
    const std::uint64_t places = waiting.load();
    return (places & UINT32_MAX) < places >> 32;
}

std::uint32_t Team::Seat::take(End end) noexcept {
    for (std::uint64_t places = waiting.load(); (places & UINT32_MAX) < places >> 32;)
        if (waiting.compare_exchange_weak(places, end == End::front ? places + 1 : places - (1ULL << 32)))
            return static_cast<std::uint32_t>(end == End::front ? places : (places >> 32) - 1);
    return noPart;
}

bool Team::open(std::size_t seatCount) noexcept {
    std::size_t closed = 0;
    return seatCount <= seats.size() && openSeats.compare_exchange_strong(closed, seatCount);
}

template <typename Work>
void Team::rob(std::size_t own, Work work) noexcept {
    const std::size_t count = openSeats.load();
    for (std::size_t step = 1; step < count; ++step)
        for (std::uint32_t place = 0; (place = seats[(own + step) % count].take(End::back)) != noPart;)
            work(place);
}

Team::Effort Team::lead(const Round& round) noexcept {
    if (present != &round ||
        isCoarse.load() != round.isCoarse) { // A store would take the line from the helpers.
        present = &round;
        isCoarse = round.isCoarse;
    }
    for (std::size_t seat = round.seats(); seat-- > 0;)
        seats[seat].waiting.store(std::uint64_t{round.ends[seat]} << 32 |
                                      (seat > 0 ? round.ends[seat - 1] : 0),
                                  std::memory_order_release);

    Effort effort;
    auto expected = static_cast<unsigned>(helpedBefore) + static_cast<unsigned>(round.order.size());
    const auto work = [&](std::uint32_t place) {
        round.run(round.context, round.order[place]);
        effort.cost += round.costs[round.order[place]];
        --expected;
    };
    const auto isDone = [&] { return helped.load() == static_cast<int>(expected); };
    for (std::uint32_t place = 0; (place = seats[0].take(End::front)) != noPart;)
        work(place);
    if (round.isCoarse || isShortOfHelp())
        rob(0, work);
    if (!isDone()) {
        const auto start = std::chrono::steady_clock::now();
        if (!round.isCoarse && !spinUntil(std::chrono::microseconds(10), isDone))
            rob(0, work);
        // Sleeping frees this core for a helper that has lost its own.
        if (!spinUntil(teamPatience, isDone))
            for (int seen = 0; (seen = helped.load()) != static_cast<int>(expected);)
                helped.wait(seen);
        effort.secondsWaited =
            std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
    helpedBefore = static_cast<int>(expected);
    return effort;
}

bool Team::help(const std::atomic<int>& news, int seen) noexcept {
    std::size_t own = 1;
    const std::size_t count = openSeats.load();
    while (own < count && (seats[own].isTaken.load() || seats[own].isTaken.exchange(true)))
        ++own;
    if (own >= count)
        return false;
    ++helpers;
    Seat& seat = seats[own];
    bool hasWorked = false;
    const auto work = [&](std::uint32_t place) {
        present->run(present->context, present->order[place]);
        hasWorked = true;
        ++helped;
        helped.notify_one();
    };
    const auto isCalled = [&] { return seat.hasWork() || own >= openSeats.load() || news.load() != seen; };
    while (spinUntil(teamPatience, isCalled) && seat.hasWork()) {
        for (std::uint32_t place = 0; (place = seat.take(End::front)) != noPart;)
            work(place);
        if (isCoarse.load())
            rob(own, work);
    }
    --helpers;
    seat.isTaken = false;
    return hasWorked;
}

} // namespace dspatch::scheduler
