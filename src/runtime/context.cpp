#include "runtime/context.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

namespace dspatch::runtime {

Doorbell::~Doorbell() {
    if (readEnd >= 0) {
        ::close(readEnd);
        ::close(writeEnd);
    }
}

int Doorbell::descriptor() {
    if (readEnd < 0) {
        std::array<int, 2> ends{};
        if (::pipe(ends.data()) != 0)
            throw std::system_error(errno, std::generic_category(), "cannot make a pipe");
        for (const int end : ends) {
            ::fcntl(end, F_SETFL, O_NONBLOCK);
            ::fcntl(end, F_SETFD, FD_CLOEXEC);
        }
        readEnd = ends[0];
        writeEnd = ends[1];
        if (hasRung)
            wake();
    }
    return readEnd;
}

bool Doorbell::answer() {
    std::array<char, 16> bytes{};
    while (readEnd >= 0 && ::read(readEnd, bytes.data(), bytes.size()) > 0) {
    }
    return hasRung.exchange(false);
}

void Doorbell::ring() noexcept {
    if (!hasRung.exchange(true))
        wake();
}

void Doorbell::wake() noexcept {
    // A pipe too full to take the byte is readable already.
    if (const int end = writeEnd.load(); end >= 0)
        std::ignore = ::write(end, "", 1);
}

void Context::parallelFor(std::size_t count, void (*run)(void*, std::size_t), void* argument) noexcept {
    std::atomic<std::size_t> next{0};
    const auto work = [&] {
        for (std::size_t index = next++; index < count; index = next++)
            run(argument, index);
    };
    std::vector<std::thread> started;
#if DSPATCH_THREADS
    try {
        for (std::size_t taken = helpers; started.size() + 1 < count && taken + 1 < threads;)
            if (helpers.compare_exchange_weak(taken, taken + 1))
                started.emplace_back(work);
    } catch (const std::exception&) { // Those that did start do all the work.
        --helpers;
    }
#endif
    work();
    for (std::thread& thread : started)
        thread.join();
    helpers -= started.size();
}

BackgroundJob::BackgroundJob(const Context& context, dspatch_host& host, void (*function)(void*),
                             void* argument)
    : dspatch_job{}, engine(context), owner(host), work(function), workContext(argument) {
    start = [](dspatch_job* job) { static_cast<BackgroundJob*>(job)->begin(); };
    is_busy = [](const dspatch_job* job) -> int {
        return static_cast<const BackgroundJob*>(job)->state != idle;
    };
    is_cancelled = [](const dspatch_job* job) -> int {
        return static_cast<const BackgroundJob*>(job)->state == cancelled;
    };
#if DSPATCH_THREADS
    if (!engine.isOffline && engine.threads > 1)
        thread = std::thread([this] { runWhenStarted(); });
#endif
}

void BackgroundJob::begin() noexcept {
    if (int expected = idle; !state.compare_exchange_strong(expected, busy))
        return;
    if (engine.isOffline)
        run();
    else if (thread.joinable())
        state.notify_one();
    else
        owner.request_service(&owner);
}

void BackgroundJob::run() noexcept {
    work(workContext);
    int expected = busy;
    state.compare_exchange_strong(expected, idle);
}

void BackgroundJob::runWhenStarted() noexcept {
#if defined(__linux__)
    // There it applies to this thread and those that it starts, which then give way to the sound.
    ::setpriority(PRIO_PROCESS, 0, 15);
#endif
    for (state.wait(idle); state != cancelled; state.wait(idle))
        run();
}

void BackgroundJob::serve() {
    if (!engine.isOffline && !thread.joinable() && state == busy)
        run();
}

void BackgroundJob::cancel() {
    state = cancelled;
    state.notify_one();
    if (thread.joinable())
        thread.join();
}

} // namespace dspatch::runtime
