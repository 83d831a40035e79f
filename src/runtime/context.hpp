// What all the nodes of one engine have in common.
#pragma once

#include <dspatch/error.hpp>
#include <dspatch/plugin.hpp>

#include <atomic>
#include <functional>
#include <thread>

namespace dspatch {
enum class Gpu;
namespace gpu {
class Body;
class Device;
} // namespace gpu
} // namespace dspatch

namespace dspatch::runtime {

/// Tells the user thread, through a pipe that it may poll, that there is something to dispatch.
class Doorbell {
public:
    Doorbell() = default;
    Doorbell(const Doorbell&) = delete;
    Doorbell& operator=(const Doorbell&) = delete;
    ~Doorbell();

    /// [user thread] Makes the pipe on first use.
    int descriptor();
    /// [user thread] Whether it has rung since the last answer.
    bool answer();
    /// [audio thread] Never blocks. With a pipe, the first ring after an answer writes one byte to it.
    void ring() noexcept;

private:
    void wake() noexcept;

    std::atomic<bool> hasRung{false};
    int readEnd = -1;
    std::atomic<int> writeEnd{-1};
};

struct Context {
    explicit Context(const Registry* types) : registry(types != nullptr ? *types : Registry()) {}

    /// The caller works too. Calls that overlap share the ceiling on threads.
    void parallelFor(std::size_t count, void (*run)(void*, std::size_t), void* argument) noexcept;

    Registry registry;
    bool isProfiling = false;
    bool isOffline = false;
    Gpu gpu{};
    std::shared_ptr<gpu::Device> device; ///< Opened when it is first wanted.
    std::string whyNoDevice;
    std::atomic<std::size_t> threads{1}; ///< The ceiling.
    std::atomic<std::size_t> helpers{0}; ///< Threads that `parallelFor` has running.
    std::function<void(const Diagnostic&)> onWarning;
    std::map<std::string, std::weak_ptr<void>> shared;
    std::function<void(const std::string&, std::span<const double>)> onReport;
    Doorbell doorbell;
    std::atomic<bool> hasFault{false};
    std::atomic<bool> hasRequests{false};
};

/// The host's side of a node's job.
class BackgroundJob : public dspatch_job {
public:
    BackgroundJob(const Context& context, dspatch_host& host, void (*function)(void*), void* argument);
    BackgroundJob(const BackgroundJob&) = delete;
    BackgroundJob& operator=(const BackgroundJob&) = delete;
    ~BackgroundJob() { cancel(); }

    /// [user thread] Runs it, if it was started and has no thread of its own.
    void serve();
    /// [user thread] Waits for it to end.
    void cancel();

private:
    enum State : int { idle, busy, cancelled };

    void begin() noexcept;
    void run() noexcept;
    void runWhenStarted() noexcept;

    const Context& engine;
    dspatch_host& owner;
    void (*work)(void*);
    void* workContext;
    std::atomic<int> state{idle};
    std::thread thread;
};

} // namespace dspatch::runtime
