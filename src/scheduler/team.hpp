// Threads that meet once a time step, or more often, to share the parts of one task.
#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

namespace dspatch::scheduler {

/// Parts that may run at once, dealt to seats. A seat keeps its parts from step to step, and so their memory.
struct Round {
    using Run = void (*)(void* context, std::size_t part) noexcept;

    /// Costs are in nanoseconds. It takes one seat unless more would gain.
    Round(std::vector<double> partCosts, std::size_t mostSeats, Run function, void* argument);

    std::size_t seats() const { return ends.size(); }

    Run run;
    void* context;
    std::vector<double> costs;
    double total = 0;
    std::vector<std::uint32_t> order, ends; ///< The parts, seat by seat, and where each seat's end.
    bool isCoarse = false;                  ///< Its parts are worth moving to another core's cache.
};

/// The leader takes the first seat, and then whatever nobody has begun. So it never waits for a thread that
/// has no core, unless that lost it in the middle of a part.
class Team {
public:
    explicit Team(std::size_t size) : seats(size) {}

    /// Makes the caller its leader, unless it has one.
    bool open(std::size_t seatCount) noexcept;
    void close() noexcept { openSeats = 0; }
    bool isShortOfHelp() const noexcept { return helpers.load() + 1 < openSeats.load(); }

    struct Effort {
        double cost = 0; ///< Of the parts that the leader ran.
        double secondsWaited = 0;
    };
    /// [leader] Returns when every part is done.
    Effort lead(const Round& round) noexcept;

    /// [any other thread] Takes a seat until the team closes, or has been idle for a while, or is idle when
    /// `news` is no longer `seen`. Says whether it did any work.
    bool help(const std::atomic<int>& news, int seen) noexcept;

private:
    enum class End { front, back };
    static constexpr std::uint32_t noPart = UINT32_MAX;

    struct alignas(64) Seat {
        /// The places in `Round::order` that are still to be taken: the first, and above it the end.
        std::atomic<std::uint64_t> waiting{0};
        std::atomic<bool> isTaken{false};

        bool hasWork() const noexcept;
        std::uint32_t take(End end) noexcept;
    };

    template <typename Work>
    void rob(std::size_t own, Work work) noexcept;

    std::vector<Seat> seats;
    alignas(64) const Round* present = nullptr; ///< Read only by a thread that holds one of its parts.
    std::atomic<bool> isCoarse{false};
    std::atomic<std::size_t> openSeats{0}, helpers{0};
    alignas(64) std::atomic<int> helped{0}; ///< Parts that helpers have finished. It wraps.
    alignas(64) int helpedBefore = 0;       ///< The leader's.
};

} // namespace dspatch::scheduler
