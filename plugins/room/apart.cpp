#include "apart.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <fstream>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

namespace room {
namespace {

/// Real files need about a twentieth of each.
class Limits {
public:
    Limits() {
        if (std::size_t pages = 0; std::ifstream("/proc/self/statm") >> pages)
            mapped = pages * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
        allow(1);
    }

    void allow(std::size_t bytes) {
        if (bytes <= largest) // A reader may open a file many times.
            return;
        largest = bytes;
        const auto seconds = static_cast<time_t>(4 + 2 * (largest >> 20));
        const itimerval work{{}, {seconds, 0}};
        setitimer(ITIMER_PROF, &work, nullptr);
        alarm(static_cast<unsigned>(30 * seconds)); // In case it waits for a lock that no thread here holds.
        if (rlimit space{}; mapped > 0 && getrlimit(RLIMIT_AS, &space) == 0) {
            space.rlim_cur =
                std::min<rlim_t>(space.rlim_max, mapped + (std::size_t{1} << 30) + 400 * largest);
            setrlimit(RLIMIT_AS, &space);
        }
    }

private:
    std::size_t mapped = 0, largest = 0;
};

/// Its end must neither run the host's handlers nor leave words or a core file.
void withdrawFromHost() {
    for (const int number :
         {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGALRM, SIGPROF, SIGPIPE, SIGINT, SIGTERM})
        std::signal(number, SIG_DFL);
    sigset_t none{};
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, nullptr);
    const rlimit noCore{0, 0};
    setrlimit(RLIMIT_CORE, &noCore);
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
}

/// The answer ends with its own length, since a host may take the exit status of any child.
[[noreturn]] void answer(int pipe, const std::function<std::string(const Allow&)>& work) {
    withdrawFromHost();
    try {
        Limits limits;
        std::string bytes = work([&](std::size_t size) { limits.allow(size); });
        const std::size_t length = bytes.size();
        bytes.append(reinterpret_cast<const char*>(&length), sizeof length);
        for (std::string_view rest = bytes; !rest.empty();) {
            const ssize_t count = write(pipe, rest.data(), rest.size());
            if (count < 0)
                break;
            rest.remove_prefix(static_cast<std::size_t>(count));
        }
    } catch (...) {
        _exit(1);
    }
    _exit(0);
}

/// Waits for the child when it goes, however that is.
struct Child {
    Child(pid_t process, int output) : id(process), pipe(output) {}
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child() {
        close(pipe);
        while (waitpid(id, nullptr, 0) < 0 && errno == EINTR)
            continue;
    }

    std::string readAll() const {
        std::string bytes;
        std::array<char, 16384> piece{};
        for (ssize_t count = 0; (count = read(pipe, piece.data(), piece.size())) != 0;) {
            if (count < 0 && errno != EINTR)
                return "";
            bytes.append(piece.data(), static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
        }
        return bytes;
    }

    pid_t id;
    int pipe;
};

} // namespace

std::optional<std::string> runApart(const std::function<std::string(const Allow&)>& work) {
    std::array<int, 2> ends{-1, -1};
    const pid_t process = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
    close(ends[process == 0 ? 0 : 1]);
    if (process == 0)
        answer(ends[1], work);
    if (process < 0) {
        close(ends[0]);
        return work([](std::size_t) {});
    }
    std::string bytes = Child(process, ends[0]).readAll();
    std::size_t length = 0;
    if (bytes.size() < sizeof length)
        return std::nullopt;
    std::memcpy(&length, &bytes[bytes.size() - sizeof length], sizeof length);
    if (length != bytes.size() - sizeof length)
        return std::nullopt;
    bytes.resize(length);
    return bytes;
}

} // namespace room
