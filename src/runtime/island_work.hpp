// The work of an island's step that threads may share: see LargeBody.
#pragma once

#include "base/large_body.hpp"
#include "runtime/member.hpp"
#include "scheduler/teamwork.hpp"

namespace dspatch::runtime {

class IslandWork {
public:
    /// [user thread] An island's nodes, whose large bodies have their memory.
    IslandWork(const std::vector<const Instance*>& nodes, std::size_t threads);
    IslandWork(const IslandWork&) = delete;
    IslandWork& operator=(const IslandWork&) = delete;

    std::size_t seats() const { return teamwork.seats(); }
    /// Whether `predict` below does it for that node.
    bool predicts(std::size_t node) const;
    /// [user thread] Gives `predict` the ports.
    void bind(const std::vector<Member*>& members);

    void begin(scheduler::Crew* crew, const dspatch_tick& block) noexcept;
    void end() noexcept { teamwork.end(); }

    /// With a `profile`, by node, the caller works alone and adds the times to it. Says if yields have
    /// changed.
    bool predict(std::size_t frame, double* profile) noexcept;
    void runParts(double* profile) noexcept;
    void endStep() noexcept { teamwork.endStep(); }
    bool isEmpty() const noexcept { return predictions.empty() && parts.empty(); }

private:
    struct Part {
        const Instance* node = nullptr;
        std::size_t place = 0; ///< Among the nodes.
        LargeBody* body = nullptr;
        std::size_t number = 0;
        // Copies, since the leader writes beside the originals.
        void* self = nullptr;
        void* const* ports = nullptr;
        bool isRunning = true;
    };

    scheduler::Teamwork divide(const std::vector<const Instance*>& nodes, std::size_t threads);
    void run(std::size_t round, const std::vector<Part>& list, double* profile) noexcept;

    std::vector<Part> predictions, parts;
    dspatch_tick tick{};
    alignas(64) std::size_t presentFrame = 0;
    alignas(64) std::atomic<bool> haveYieldsChanged{false};
    alignas(64) scheduler::Teamwork teamwork;
};

} // namespace dspatch::runtime
