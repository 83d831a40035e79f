// Runs each job in a process of its own, so that even a crash or a lack of memory costs only that job.
#pragma once

#include <functional>
#include <span>
#include <string>

namespace dspatch::batch {

struct Exit {
    int status = 0;
    int signal = 0;       ///< That ended it, if one did.
    std::string messages; ///< What it wrote to its standard error.
};

struct Work {
    std::function<int(std::size_t job)> run; ///< In the new process; gives the exit status.
    std::function<void(std::size_t job, const Exit&)> onExit;
    /// Once it gives false no job starts, and those that run get SIGTERM.
    std::function<bool()> goOn;
};

/// The caller must have no other thread. Throws RunError if no process can be started.
void runJobs(std::span<const std::size_t> jobs, std::size_t atOnce, const Work& work);

} // namespace dspatch::batch
