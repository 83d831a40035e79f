// The threads that run a plan's groups.
#pragma once

#include "scheduler/governor.hpp"
#include "scheduler/schedule.hpp"
#include "scheduler/team.hpp"

#include <atomic>
#include <deque>
#include <thread>

namespace dspatch::scheduler {

/// Groups, and how far each has come. A group takes its blocks in order, each after the groups that it
/// waits for have done that block, so one job serves parallel branches and pipelines alike.
class Job {
public:
    /// What groups pass one another goes in `slot`. With one thread that is always 0, which stays in the
    /// cache.
    using Run = void (*)(void* context, std::size_t group, std::size_t block, std::size_t slot) noexcept;

    Job(const std::vector<Group>& groups, Run function, void* argument);

    void runAlone(std::size_t blocks) const noexcept;

private:
    friend class Crew;

    struct alignas(64) Progress {
        /// Twice the blocks done, plus 1 while a thread holds the group. It never falls, so a thread that
        /// wakes late cannot claim work twice.
        std::atomic<std::uint64_t> state{0};
        std::vector<std::uint32_t> after;
    };

    bool isReady(const Progress& group, std::uint64_t block) const noexcept;

    Run run;
    void* context;
    std::vector<Progress> progress;
    std::uint64_t firstBlock = 0; ///< Of the present batch; read only under a claim.
    alignas(64) std::atomic<std::uint64_t> issued{0};
    alignas(64) std::atomic<std::size_t> groupsLeft{0};
    std::atomic<std::int64_t> workNanoseconds{0};
};

class Crew {
public:
    /// False in a build without threads.
    static const bool isAvailable;

    /// [user thread] The count includes the thread that calls `run`.
    explicit Crew(std::size_t threads);
    Crew(const Crew&) = delete;
    Crew& operator=(const Crew&) = delete;
    ~Crew();

    std::size_t size() const { return workers.size() + 1; }

    /// [audio thread] Works too, and waits only for groups that a worker has begun.
    void run(Job& job, std::size_t blocks) noexcept;

    /// [any thread that works on a plan] A team of whichever workers are idle, until the caller closes it.
    /// Null if all are lent.
    Team* lendTeam(std::size_t seats) noexcept;
    /// Has idle workers look for work.
    void announce() noexcept;

    /// [user thread] Returns when no worker can still be looking at a job that will not be run again.
    void release(const Job& job) const noexcept;

private:
    struct alignas(64) Worker {
        std::atomic<Job*> viewing{nullptr};
        std::thread thread;
    };

    void serve(Worker& worker) noexcept;
    bool workOn(Job& job) noexcept;
    bool helpTeams(int seen) noexcept;
    void awaitNews(int seen) noexcept;
    void stop() noexcept;

    std::deque<Team> teams;
    std::vector<Worker> workers;
    Governor governor;
    alignas(64) std::atomic<Job*> current{nullptr};
    std::atomic<int> news{0}; ///< Changes whenever work may have become ready.
    std::atomic<int> sleepers{0};
    std::atomic<bool> isStopping{false};
};

} // namespace dspatch::scheduler
