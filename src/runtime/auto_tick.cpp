#include <dspatch/ticking.hpp>

#include <atomic>
#include <condition_variable>
#include <thread>

namespace dspatch {

struct AutoTick::Runner {
    void run(Engine& engine, std::size_t count) {
        while (!isStopping) {
            if (pauses == 0) {
                engine.tick(count);
                continue;
            }
            std::unique_lock lock(mutex);
            isResting = true;
            changed.notify_all();
            while (!changed.wait_for(lock, std::chrono::milliseconds(2),
                                     [&] { return pauses == 0 || isStopping; }))
                engine.tick(0);
            isResting = false;
        }
    }

    std::atomic<int> pauses{0};
    std::atomic<bool> isStopping{false};
    std::mutex mutex; ///< Taken only around a pause.
    std::condition_variable changed;
    bool isResting = false;
    std::thread thread;
};

AutoTick::AutoTick([[maybe_unused]] Engine& engine, [[maybe_unused]] std::size_t ticksAtATime)
    : runner(std::make_unique<Runner>()) {
#if DSPATCH_THREADS
    runner->thread = std::thread(
        [&engine, ticksAtATime, this] { runner->run(engine, std::max<std::size_t>(ticksAtATime, 1)); });
#else
    throw std::logic_error("dspatch was built without threads");
#endif
}

AutoTick::~AutoTick() {
#if DSPATCH_THREADS
    runner->isStopping = true;
    runner->changed.notify_all();
    runner->thread.join();
#endif
}

void AutoTick::pause() {
    std::unique_lock lock(runner->mutex);
    ++runner->pauses;
    runner->changed.wait(lock, [&] { return runner->isResting; });
}

void AutoTick::resume() {
    const std::lock_guard lock(runner->mutex);
    runner->pauses = std::max(runner->pauses - 1, 0);
    runner->changed.notify_all();
}

} // namespace dspatch
