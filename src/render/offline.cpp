#include "render/offline.hpp"

#include "base/output_file.hpp"
#include "base/text.hpp"
#include "base/vector_math.hpp"
#include "render/ending.hpp"

#include <bit>
#include <fmt/core.h>
#include <sched.h>
#include <thread>

namespace dspatch::render {
namespace {

constexpr std::size_t batchFrames = 16384;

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
            .pipeline = std::clamp<std::size_t>(batchFrames / std::max<std::size_t>(block, 1), 1, 64),
            .offline = true};
}

std::size_t availableCores() {
#if defined(__linux__)
    if (cpu_set_t allowed{}; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return static_cast<std::size_t>(CPU_COUNT(&allowed));
#endif
    return std::max(std::thread::hardware_concurrency(), 1U);
}

Diagnostic describeFault(const Fault& fault, double rate) {
    return {
        fault.where,
        fmt::format("{} turned non-finite at {:.6g} s (sample {}); look for a feedback gain above 1, or a "
                    "division by zero",
                    quote(fault.node), static_cast<double>(fault.frame) / rate, fault.frame)};
}

Outcome run(Engine& engine, const Task& task) {
    const std::size_t piece = pieceFrames(engine, task);
    std::vector<std::vector<double>> buffers(engine.channels(), std::vector<double>(piece));
    std::vector<double*> channels;
    channels.reserve(buffers.size());
    for (std::vector<double>& buffer : buffers)
        channels.push_back(buffer.data());

    Ending ending(engine, engine.channels());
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
            throw RunError(describeFault(*fault, engine.rate()).text());
        for (const double* channel : channels)
            outcome.peak = std::max(outcome.peak, vec::peak({channel, frames}));
        task.write(channels, frames);
        outcome.frames += static_cast<std::int64_t>(frames);
        if (task.frames)
            continue;
        ending.listen(channels, frames);
        if (const auto end = outcome.frames % Ending::window == 0
                                 ? ending.judge(outcome.frames, engine.scoreEnd())
                                 : std::nullopt) {
            outcome.end = *end;
            break;
        }
    }
    return outcome;
}

} // namespace dspatch::render
