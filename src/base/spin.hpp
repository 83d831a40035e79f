// Waiting for another thread that is expected very soon.
#pragma once

#include <atomic>
#include <chrono>

namespace dspatch {

/// Gives false if the time runs out first.
template <typename Condition>
bool spinUntil(std::chrono::microseconds patience, Condition isMet) noexcept {
    using Clock = std::chrono::steady_clock;
    constexpr int looksAtOnce = 16; // Reading the clock takes longer than a look.
    for (Clock::time_point end{};;) {
        for (int look = 0; look < looksAtOnce; ++look) {
            if (isMet())
                return true;
#if defined(__x86_64__)
            __builtin_ia32_pause();
#endif
        }
        if (const Clock::time_point now = Clock::now(); end == Clock::time_point{})
            end = now + patience;
        else if (now >= end)
            return false;
    }
}

/// Work that whoever needs it first does, while any other waits.
class alignas(64) Chore {
public:
    /// While no other thread is looking.
    void renew() noexcept { state.store(open, std::memory_order_relaxed); }

    /// Returns at once if another thread has begun it.
    template <typename Work>
    void offer(Work work) noexcept {
        if (int expected = open; state.load() != open || !state.compare_exchange_strong(expected, taken))
            return;
        work();
        state = done;
        state.notify_all();
    }

    template <typename Work>
    void finish(Work work) noexcept {
        offer(work);
        // Sleeping frees this core for a thread that has lost its own.
        if (!spinUntil(std::chrono::microseconds(250), [&] { return state.load() == done; }))
            state.wait(taken);
    }

private:
    static constexpr int done = 0, open = 1, taken = 2;
    std::atomic<int> state{done};
};

} // namespace dspatch
