// Renders an engine from start to end, a piece at a time.
#pragma once

#include <dspatch/engine.hpp>

namespace dspatch::render {

/// The block size and pipeline that suit a render with no deadline.
EngineOptions offlineOptions(std::size_t block, std::size_t threads);

inline constexpr std::size_t defaultBlock = 512;

/// The cores that this process may use.
std::size_t availableCores();

using Channels = std::span<const double* const>;

struct Task {
    std::optional<std::int64_t> frames; ///< Without it: to the last event, then until silent.
    std::function<void(Channels, std::size_t frames)> write;
    /// Is told the frames done and expected (0 if unknown). False stops the render.
    std::function<bool(std::int64_t, std::int64_t)> goOn = {};
    std::size_t longestPiece = 16384;
};

struct Outcome {
    enum class End { finished, stopped, neverSilent };

    End end = End::finished;
    std::int64_t frames = 0;
    double peak = 0;
};

Diagnostic describeFault(const Fault& fault, double rate);

/// Throws RunError, which names the node and the time, if the sound stops being finite.
Outcome run(Engine& engine, const Task& task);

} // namespace dspatch::render
