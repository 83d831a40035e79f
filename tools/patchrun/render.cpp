#include "base/diagnostics.hpp"
#include "base/vector_math.hpp"
#include "render/sound_writer.hpp"
#include "tools/patchrun/commands.hpp"
#include "tools/patchrun/progress.hpp"

#include <nlohmann/json.hpp>

namespace dspatch::tools {
namespace {

void printProfile(const Engine& engine, double seconds) {
    const std::vector<NodeTime> times = engine.profile();
    double total = 0;
    for (const NodeTime& time : times)
        total += time.seconds;
    fmt::print("  share  of a core  node\n");
    for (const NodeTime& time : times)
        fmt::print("{:6.1f}% {:9.3f}%  {}\n", 100 * time.seconds / total, 100 * time.seconds / seconds,
                   time.node);
}

void refuseToOverwrite(const std::string& output, const std::string& input) {
    if (std::error_code error; std::filesystem::equivalent(output, input, error))
        fail(locationOfFile(output), "this is the patch itself; give the output another name");
}

} // namespace

int renderPatch(const RenderArguments& arguments) {
    const auto start = std::chrono::steady_clock::now();
    Engine engine = arguments.load();
    const double loadSeconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    const Patch& patch = engine.patch();
    if (engine.channels() == 0)
        fail(patch.main.where,
             "nothing is wired to out, so there is nothing to hear; add a wire such as \"NODE -> out\"");

    Progress progress(engine.rate());
    render::Task task;
    if (patch.duration)
        task.frames = std::llround(*patch.duration * engine.rate());
    std::optional<render::SoundWriter> sound;
    std::optional<OutputFile> stats;
    if (!arguments.output.empty())
        sound.emplace(arguments.output, render::SoundFormat{engine.rate(), engine.channels(), arguments.bits,
                                                            task.frames, patch.normalize});
    if (!arguments.stats.empty()) {
        refuseToOverwrite(arguments.stats, arguments.file);
        stats.emplace(arguments.stats);
    }
    task.write = [&](render::Channels channels, std::size_t frames) {
        return sound ? sound->write(channels, frames) : void();
    };
    task.goOn = [&](std::int64_t done, std::int64_t total) { return progress.goOn(done, total); };
    const render::Outcome outcome = render::run(engine, task);

    const bool wasStopped = outcome.end == render::Outcome::End::stopped;
    const std::string name = !sound       ? "no file written (-o names one)"
                             : wasStopped ? partialName(arguments.output).string()
                                          : arguments.output;
    const double peak = outcome.peak * (sound ? sound->finish(name) : 1),
                 seconds = static_cast<double>(outcome.frames) / engine.rate();
    const double renderSeconds = progress.elapsed();
    progress.clear();
    if (stats) {
        stats->write(nlohmann::ordered_json{{"frames", outcome.frames},
                                            {"rate", engine.rate()},
                                            {"channels", engine.channels()},
                                            {"peak", peak},
                                            {"load_seconds", loadSeconds},
                                            {"render_seconds", renderSeconds},
                                            {"threads", engine.threadsInUse()},
                                            {"block", arguments.block},
                                            {"simd", vec::targetName()},
                                            {"gpu_nodes", 0},
                                            {"xruns", 0}}
                         .dump(2) +
                     "\n");
        stats->commitAs(wasStopped ? partialName(arguments.stats) : stats->path());
    }
    if (arguments.profile)
        printProfile(engine, seconds);
    if (outcome.end == render::Outcome::End::neverSilent)
        print({{patch.main.where,
                "the sound does not die away, so it was cut here; give the patch a duration", true}});
    if (sound && sound->clips() && peak > 1)
        print(
            {{locationOfFile(name),
              "the sound is clipped; lower a gain, add \"normalize: -1dB\", or write a 32-bit .wav", true}});
    fmt::print(stderr, "{}{}", wasStopped ? "stopped; " : "",
               closingLine(name, seconds, engine.channels(), peak, renderSeconds));
    return wasStopped ? failedRun : success;
}

} // namespace dspatch::tools
