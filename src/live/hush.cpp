#include "live/hush.hpp"

#include <cstdio>
#include <dlfcn.h>
#include <fcntl.h>
#include <unistd.h>

namespace dspatch::live {
namespace {

constexpr std::array streams{STDOUT_FILENO, STDERR_FILENO};

void ignoreJack(const char* /*message*/) {}
// NOLINTNEXTLINE(cert-dcl50-cpp): ALSA's handler has this form.
void ignoreAlsa(const char* /*file*/, int /*line*/, const char* /*function*/, int /*error*/,
                const char* /*format*/, ...) {}

/// The libraries are there only if PortAudio was built with them.
template <typename Result, typename Handler>
void install(const char* setter, Handler* handler) {
    if (void* found = dlsym(RTLD_DEFAULT, setter))
        reinterpret_cast<Result (*)(Handler*)>(found)(handler);
}

void takeMessages() {
    install<void>("jack_set_error_function", ignoreJack);
    install<void>("jack_set_info_function", ignoreJack);
    install<int>("snd_lib_error_set_handler", ignoreAlsa);
}

} // namespace

Hush::Hush() {
    takeMessages();
    std::fflush(nullptr);
    const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    for (std::size_t index = 0; nowhere >= 0 && index < streams.size(); ++index)
        if ((saved[index] = fcntl(streams[index], F_DUPFD_CLOEXEC, 0)) >= 0)
            dup2(nowhere, streams[index]);
    close(nowhere);
}

Hush::~Hush() {
    takeMessages(); // PortAudio sets handlers of its own.
    std::fflush(nullptr);
    for (std::size_t index = 0; index < streams.size(); ++index)
        if (saved[index] >= 0) {
            dup2(saved[index], streams[index]);
            close(saved[index]);
        }
}

} // namespace dspatch::live
