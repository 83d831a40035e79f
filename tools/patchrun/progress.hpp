// What the user sees of a render, and how it is stopped.
#pragma once

#include <dspatch/engine.hpp>

#include <chrono>
#include <cstdint>
#include <string>

namespace dspatch::tools {

/// While it lives, Ctrl-C and SIGTERM only ask to stop.
class StopSignals {
public:
    StopSignals();
    StopSignals(const StopSignals&) = delete;
    StopSignals& operator=(const StopSignals&) = delete;
    ~StopSignals();

    static bool isAsked();
};

/// While it lives, Ctrl-C asks the render to stop, and a terminal shows a bar with the time left.
class Progress {
public:
    explicit Progress(double sampleRate) : rate(sampleRate) {}
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress() { clear(); }

    /// `total` is 0 if unknown. False once the user has asked to stop.
    bool goOn(std::int64_t done, std::int64_t total);
    void clear();

    double elapsed() const {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }

private:
    StopSignals signals;
    double rate;
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
    double shownAt = 0;
    bool isShown = false;
};

/// A line that says so, if by the nodes' estimates that many seconds of sound will take over half an hour.
std::string longRenderNote(const Engine& engine, double seconds);

/// "gong.wav: 6.00 s, 2 channels, peak -3.1 dB, 41x real time"
std::string closingLine(const std::string& name, double seconds, std::size_t channels, double peak,
                        double elapsed);

} // namespace dspatch::tools
