#include "scheduler/crew.hpp"

#include "base/spin.hpp"

#include <ctime>

namespace dspatch::scheduler {
namespace {

using Clock = std::chrono::steady_clock;

/// Waking a sleeper takes about as long, so a longer spin could not gain much.
constexpr std::chrono::microseconds spinTime{60};

std::int64_t threadNanoseconds() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * std::int64_t{1'000'000'000} + time.tv_nsec;
}

} // namespace

Job::Job(const std::vector<Group>& groups, Run function, void* argument)
    : run(function), context(argument), progress(groups.size()) {
    for (std::size_t index = 0; index < groups.size(); ++index)
        progress[index].after = groups[index].after;
}

void Job::runAlone(std::size_t blocks) const noexcept {
    for (std::size_t block = 0; block < blocks; ++block)
        for (std::size_t group = 0; group < progress.size(); ++group)
            run(context, group, block, 0);
}

bool Job::isReady(const Progress& group, std::uint64_t block) const noexcept {
    return block < issued.load() && std::ranges::all_of(group.after, [&](std::uint32_t earlier) {
               return progress[earlier].state.load() / 2 > block;
           });
}

const bool Crew::isAvailable = DSPATCH_THREADS;

Crew::Crew(std::size_t threads) : workers(isAvailable && threads > 1 ? threads - 1 : 0) {
    while (teams.size() < size() / 2)
        teams.emplace_back(size());
#if DSPATCH_THREADS
    try {
        for (Worker& worker : workers)
            worker.thread = std::thread([this, &worker] { serve(worker); });
    } catch (...) {
        stop();
        throw;
    }
#endif
}

Crew::~Crew() {
    stop();
}

void Crew::stop() noexcept {
    isStopping = true;
    announce();
#if DSPATCH_THREADS
    for (Worker& worker : workers)
        if (worker.thread.joinable())
            worker.thread.join();
#endif
}

// A sleeper registers before its last look at `news`, so either it sees the change or we see it.
void Crew::announce() noexcept {
    ++news;
    if (sleepers.load() > 0)
        news.notify_all();
}

// The caller sleeps too: a worker that has lost its core to another program is then moved to this one.
void Crew::awaitNews(int seen) noexcept {
    if (spinUntil(spinTime, [&] { return news.load() != seen; }))
        return;
    ++sleepers;
    news.wait(seen);
    --sleepers;
}

// A thread keeps a group in its cache for the whole batch. The last few take turns instead, the furthest
// behind first, so that they end together and no thread is left with all of one.
bool Crew::workOn(Job& job) noexcept {
    const std::uint64_t turnsInBatch = job.groupsLeft.load() < 2 * size() ? 6 : 1;
    std::size_t index = 0;
    std::uint64_t state = 0;
    do {
        state = UINT64_MAX;
        for (std::size_t each = 0; each < job.progress.size(); ++each)
            if (const std::uint64_t own = job.progress[each].state.load();
                own < state && own % 2 == 0 && job.isReady(job.progress[each], own / 2))
                state = own, index = each;
        if (state == UINT64_MAX)
            return false;
    } while (!job.progress[index].state.compare_exchange_strong(state, state + 1));

    Job::Progress& group = job.progress[index];
    const std::int64_t start = threadNanoseconds();
    std::uint64_t block = state / 2;
    const std::uint64_t end = job.issued.load(), turnEnd = block + 1 + (end - job.firstBlock) / turnsInBatch;
    for (bool goesOn = true; goesOn;) {
        job.run(job.context, index, block - job.firstBlock, block - job.firstBlock);
        goesOn = ++block < turnEnd && job.isReady(group, block);
        if (!goesOn)
            job.workNanoseconds += threadNanoseconds() - start;
        group.state = 2 * block + (goesOn ? 1 : 0);
        if (block == end)
            --job.groupsLeft;
        announce();
    }
    return true;
}

Team* Crew::lendTeam(std::size_t seats) noexcept {
    for (Team& team : teams)
        if (team.open(seats))
            return &team;
    return nullptr;
}

bool Crew::helpTeams(int seen) noexcept {
    return std::ranges::any_of(teams, [&](Team& team) { return team.help(news, seen); });
}

void Crew::serve(Worker& worker) noexcept {
    for (int seen = news.load(); !isStopping.load(); seen = news.load()) {
        // The job is named before it is checked again, so `release` cannot miss a worker that goes on to it.
        Job* job = current.load();
        worker.viewing = job;
        const bool hasWorked = job != nullptr && job == current.load() && workOn(*job);
        worker.viewing = nullptr;
        if (!hasWorked && !helpTeams(seen))
            awaitNews(seen);
    }
}

void Crew::run(Job& job, std::size_t blocks) noexcept {
    const auto start = Clock::now();
    const auto elapsed = [&] { return std::chrono::duration<double>(Clock::now() - start).count(); };
    if (!governor.allowsThreads()) {
        job.runAlone(blocks);
        return governor.ranAlone(elapsed());
    }

    job.firstBlock = job.issued.load();
    job.groupsLeft = job.progress.size();
    job.issued += blocks;
    current = &job;
    announce();
    for (int seen = news.load(); job.groupsLeft.load() > 0; seen = news.load())
        if (!workOn(job) && !helpTeams(seen))
            awaitNews(seen);
    current = nullptr;
    governor.ranShared(elapsed(), 1e-9 * static_cast<double>(job.workNanoseconds.exchange(0)));
}

void Crew::release(const Job& job) const noexcept {
    for (const Worker& worker : workers)
        while (worker.viewing.load() == &job)
            std::this_thread::yield();
}

} // namespace dspatch::scheduler
