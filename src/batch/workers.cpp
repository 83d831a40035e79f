#include "batch/workers.hpp"

#include "base/output_file.hpp"

#include <array>
#include <csignal>
#include <list>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>
#include <utility>
#include <vector>
#if defined(__linux__)
#include <sys/prctl.h>
#endif

namespace dspatch::batch {
namespace {

class Worker {
public:
    /// Throws RunError.
    Worker(std::size_t number, const Work& work) : job(number) {
        std::array<int, 2> ends{-1, -1};
        std::fflush(nullptr);
        process = ::pipe(ends.data()) == 0 ? ::fork() : -1;
        if (process == 0)
            become(work, ends[1]);
        const int cause = errno;
        ::close(ends[1]);
        if (process < 0) {
            ::close(ends[0]);
            throw RunError("cannot start a process: " + std::generic_category().message(cause));
        }
        messages = ends[0];
    }

    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;

    ~Worker() {
        stop();
        ::close(messages);
        wait();
    }

    void stop() const {
        if (process > 0)
            ::kill(process, SIGTERM);
    }

    /// Takes what is in the pipe. False at its end.
    bool listen() {
        constexpr std::size_t mostKept = 1 << 16;
        std::array<char, 4096> piece{};
        const ssize_t count = ::read(messages, piece.data(), piece.size());
        if (count > 0 && exit.messages.size() < mostKept)
            exit.messages.append(piece.data(), static_cast<std::size_t>(count));
        return count > 0 || (count < 0 && errno == EINTR);
    }

    const Exit& wait() {
        if (int state = 0; process > 0 && ::waitpid(std::exchange(process, 0), &state, 0) > 0) {
            exit.signal = WIFSIGNALED(state) ? WTERMSIG(state) : 0;
            exit.status = WIFEXITED(state) ? WEXITSTATUS(state) : 1;
        }
        return exit;
    }

    std::size_t job;
    int messages = -1;

private:
    [[noreturn]] void become(const Work& work, int pipe) const noexcept {
#if defined(__linux__)
        ::prctl(PR_SET_PDEATHSIG, SIGTERM);
#endif
        std::signal(SIGPIPE, SIG_IGN); // It must live to remove its temporary files.
        ::dup2(pipe, STDERR_FILENO);
        const int status = work.run(job);
        std::fflush(nullptr);
        ::_exit(status);
    }

    pid_t process = 0;
    Exit exit{1, 0, ""};
};

} // namespace

void runJobs(std::span<const std::size_t> jobs, std::size_t atOnce, const Work& work) {
    std::signal(SIGCHLD, SIG_DFL); // If a launcher left it ignored, exit statuses would be lost.
    std::list<Worker> running;
    while (!jobs.empty() || !running.empty()) {
        if (!work.goOn()) {
            jobs = {};
            for (const Worker& worker : running)
                worker.stop();
        }
        try {
            for (; !jobs.empty() && running.size() < atOnce; jobs = jobs.subspan(1))
                running.emplace_back(jobs[0], work);
        } catch (const RunError&) {
            if (running.empty())
                throw;
            atOnce = running.size();
        }

        std::vector<pollfd> pipes;
        for (const Worker& worker : running)
            pipes.push_back({worker.messages, POLLIN, 0});
        ::poll(pipes.data(), pipes.size(), 100);
        auto worker = running.begin();
        for (const pollfd& pipe : pipes) {
            const bool hasEnded = pipe.revents != 0 && !worker->listen();
            if (hasEnded)
                work.onExit(worker->job, worker->wait());
            worker = hasEnded ? running.erase(worker) : std::next(worker);
        }
    }
}

} // namespace dspatch::batch
