#include "tools/patchrun/progress.hpp"

#include <array>
#include <cmath>
#include <csignal>
#include <fmt/core.h>
#include <unistd.h>

namespace dspatch::tools {
namespace {

constexpr std::array stopSignals{SIGINT, SIGTERM};

// A handler can reach nothing but a global.
volatile std::sig_atomic_t isStopping = 0;

std::string clockTime(double seconds) {
    const long whole = std::lround(std::ceil(seconds));
    return whole >= 3600 ? fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
                         : fmt::format("{}:{:02}", whole / 60, whole % 60);
}

} // namespace

StopSignals::StopSignals() {
    struct sigaction action {};
    action.sa_handler = [](int) { isStopping = 1; };
    action.sa_flags = SA_RESTART;
    for (const int number : stopSignals)
        sigaction(number, &action, nullptr);
}

StopSignals::~StopSignals() {
    for (const int number : stopSignals)
        std::signal(number, SIG_DFL);
}

bool StopSignals::isAsked() {
    return isStopping != 0;
}

bool Progress::goOn(std::int64_t done, std::int64_t total) {
    if (const double now = elapsed(); now - shownAt >= 0.1 && done > 0 && isatty(STDERR_FILENO) != 0) {
        constexpr int width = 30;
        const double part = total > 0 ? static_cast<double>(done) / static_cast<double>(total) : 1,
                     seconds = static_cast<double>(done) / rate;
        fmt::print(stderr, "\r[{:{}}] {:.1f} s, {}\x1b[K",
                   std::string(static_cast<std::size_t>(part * width), '#'), width, seconds,
                   total > 0 ? fmt::format("{:.0f}%, {} left", 100 * part, clockTime(now * (1 - part) / part))
                             : "ringing out");
        shownAt = now;
        isShown = true;
    }
    return !StopSignals::isAsked();
}

void Progress::clear() {
    if (isShown)
        std::fputs("\r\x1b[K", stderr);
    isShown = false;
}

std::string longRenderNote(const Engine& engine, double seconds) {
    const double hours = engine.estimatedLoad() * seconds / static_cast<double>(engine.threadsInUse()) / 3600;
    return hours < 0.5
               ? ""
               : fmt::format("this render may take {:.1f} hours; Ctrl-C keeps what is done by then\n", hours);
}

std::string closingLine(const std::string& name, double seconds, std::size_t channels, double peak,
                        double elapsed) {
    const double speed = seconds / std::max(elapsed, 1e-9);
    return fmt::format("{}: {:.2f} s, {} channel{}, {}, {:.{}f}x real time\n", name, seconds, channels,
                       channels == 1 ? "" : "s",
                       peak > 0 ? fmt::format("peak {:.1f} dB", 20 * std::log10(peak)) : "silent", speed,
                       speed < 1     ? 3
                       : speed < 100 ? 1
                                     : 0);
}

} // namespace dspatch::tools
