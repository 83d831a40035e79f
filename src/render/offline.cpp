#include "render/offline.hpp"

#include "base/output_file.hpp"
#include "base/text.hpp"
#include "base/vector_math.hpp"

#include <bit>
#include <fmt/core.h>
#include <sched.h>
#include <thread>

namespace dspatch::render {
namespace {

constexpr std::size_t batchFrames = 16384;

/// Decides, on fixed counts of frames, when a piece with no duration is over.
class Ending {
public:
    static constexpr std::size_t window = 8192;

    explicit Ending(Engine& running) : engine(running), ranges(running.channels()) {}

    void listen(Channels channels, std::size_t frames) {
        for (std::size_t channel = 0; channel < channels.size(); ++channel) {
            const auto [low, high] = std::ranges::minmax(std::span(channels[channel], frames));
            ranges[channel] = ranges[channel] ? std::pair(std::min(ranges[channel]->first, low),
                                                          std::max(ranges[channel]->second, high))
                                              : std::pair(low, high);
        }
    }

    /// Swing, not size: a body that has come to rest out of place is silent too.
    std::optional<Outcome::End> judge(std::int64_t now) {
        double swing = 0;
        for (auto& range : ranges)
            swing = std::max(swing, range ? range->second - range->first : 0), range.reset();
        loudest = std::max(loudest, swing);
        if (now - static_cast<std::int64_t>(window) < engine.scoreEnd())
            return std::nullopt;
        const std::int64_t tail = engine.tail();
        if (swing <= silence * loudest && tail == 0)
            return Outcome::End::finished;

        // It goes on while it is dying away, or while a node counts down to its own end.
        recent = std::max(recent, swing);
        if (static_cast<double>(++windows * window) < patience * engine.rate())
            return std::nullopt;
        const bool isEnding = recent < 0.7 * earlier || (tail > 0 && now + tail <= promisedEnd);
        promisedEnd = now + tail + static_cast<std::int64_t>(window);
        earlier = std::exchange(recent, 0);
        windows = 0;
        return isEnding ? std::nullopt : std::optional(Outcome::End::neverSilent);
    }

private:
    static constexpr double silence = 1e-5; ///< 100 dB below the loudest.
    static constexpr double patience = 15;  ///< Seconds.

    Engine& engine;
    std::vector<std::optional<std::pair<double, double>>> ranges;
    double loudest = 0, recent = 0, earlier = std::numeric_limits<double>::infinity();
    std::int64_t promisedEnd = 0;
    std::size_t windows = 0;
};

/// A power of two that takes about a fifth of a second, so that progress shows and Ctrl-C is prompt.
std::size_t pieceFrames(const Engine& engine, const Task& task) {
    const double affordable = 0.2 * engine.rate() / std::max(engine.estimatedLoad(), 1e-9);
    const std::size_t longest = std::min(task.longestPiece, task.frames ? batchFrames : Ending::window);
    return std::bit_floor(std::clamp<std::size_t>(static_cast<std::size_t>(affordable),
                                                  std::min<std::size_t>(16, longest), longest));
}

} // namespace

EngineOptions offlineOptions(std::size_t block, std::size_t threads) {
    return {.maxBlock = block,
            .threads = threads,
            .pipeline = std::clamp<std::size_t>(batchFrames / std::max<std::size_t>(block, 1), 1, 64)};
}

std::size_t availableCores() {
#if defined(__linux__)
    if (cpu_set_t allowed{}; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return static_cast<std::size_t>(CPU_COUNT(&allowed));
#endif
    return std::max(std::thread::hardware_concurrency(), 1U);
}

Outcome run(Engine& engine, const Task& task) {
    const std::size_t piece = pieceFrames(engine, task);
    std::vector<std::vector<double>> buffers(engine.channels(), std::vector<double>(piece));
    std::vector<double*> channels;
    channels.reserve(buffers.size());
    for (std::vector<double>& buffer : buffers)
        channels.push_back(buffer.data());

    Ending ending(engine);
    Outcome outcome;
    while (!task.frames || outcome.frames < *task.frames) {
        if (task.goOn &&
            !task.goOn(outcome.frames,
                       task.frames.value_or(outcome.frames < engine.scoreEnd() ? engine.scoreEnd() : 0))) {
            outcome.end = Outcome::End::stopped;
            break;
        }
        const std::size_t frames =
            task.frames ? std::min(piece, static_cast<std::size_t>(*task.frames - outcome.frames)) : piece;
        engine.render(channels, frames);
        engine.dispatch();
        if (const std::optional<Fault> fault = engine.fault())
            throw RunError(Diagnostic{
                fault->where, fmt::format("{} turned non-finite at {:.6g} s (sample {}); look for a feedback "
                                          "gain above 1, or a division by zero",
                                          quote(fault->node),
                                          static_cast<double>(fault->frame) / engine.rate(), fault->frame)}
                               .text());
        for (const double* channel : channels)
            outcome.peak = std::max(outcome.peak, vec::peak({channel, frames}));
        task.write(channels, frames);
        outcome.frames += static_cast<std::int64_t>(frames);
        if (task.frames)
            continue;
        ending.listen(channels, frames);
        if (const auto end =
                outcome.frames % Ending::window == 0 ? ending.judge(outcome.frames) : std::nullopt) {
            outcome.end = *end;
            break;
        }
    }
    return outcome;
}

} // namespace dspatch::render
