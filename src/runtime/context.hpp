// What all the nodes of one engine have in common.
#pragma once

#include <dspatch/plugin.hpp>

#include <atomic>
#include <functional>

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

    Registry registry;
    bool isProfiling = false;
    std::map<std::string, std::weak_ptr<void>> shared;
    std::function<void(const std::string&, std::span<const double>)> onReport;
    Doorbell doorbell;
    std::atomic<bool> hasFault{false};
    std::atomic<bool> hasRequests{false};
};

} // namespace dspatch::runtime
