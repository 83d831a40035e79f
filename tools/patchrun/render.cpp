#include "base/diagnostics.hpp"
#include "render/sound_writer.hpp"
#include "tools/patchrun/commands.hpp"
#include "tools/patchrun/progress.hpp"
#include "tools/patchrun/stats.hpp"

#include <cmath>

namespace dspatch::tools {

void requireSound(const Engine& engine) {
    if (engine.channels() == 0)
        fail(engine.patch().main.where,
             "nothing is wired to out, so there is nothing to hear; add a wire such as \"NODE -> out\"");
}

int renderPatch(const RenderArguments& arguments) {
    const auto start = std::chrono::steady_clock::now();
    Engine engine = arguments.load();
    const double loadSeconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    const Patch& patch = engine.patch();
    requireSound(engine);
    if (engine.inputs() > 0)
        print({{patch.main.where, "the patch reads the sound card's input, which is silent without --play",
                true}});

    Progress progress(engine.rate());
    render::Task task;
    if (patch.duration)
        task.frames = std::llround(*patch.duration * engine.rate());
    std::optional<render::SoundWriter> sound;
    if (!arguments.output.empty())
        sound.emplace(arguments.output, render::SoundFormat{engine.rate(), engine.channels(), arguments.bits,
                                                            task.frames, patch.normalize});
    Stats stats(arguments);
    task.write = [&](render::Channels channels, std::size_t frames) {
        return sound ? sound->write(channels, frames) : void();
    };
    task.goOn = [&](std::int64_t done, std::int64_t total) { return progress.goOn(done, total); };
    fmt::print(
        stderr, "{}",
        longRenderNote(engine, static_cast<double>(task.frames.value_or(engine.scoreEnd())) / engine.rate()));
    const render::Outcome outcome = render::run(engine, task);

    const bool wasStopped = outcome.end == render::Outcome::End::stopped;
    const std::string name = !sound       ? "no file written (-o names one)"
                             : wasStopped ? partialName(arguments.output).string()
                                          : arguments.output;
    const double peak = outcome.peak * (sound ? sound->finish(name) : 1),
                 seconds = static_cast<double>(outcome.frames) / engine.rate();
    const double renderSeconds = progress.elapsed();
    progress.clear();
    stats.write(engine, {outcome.frames, engine.channels(), peak, loadSeconds, renderSeconds}, {},
                wasStopped ? partialName(arguments.stats) : std::filesystem::path(arguments.stats));
    if (arguments.profile)
        printProfile(engine, seconds);
    if (outcome.end == render::Outcome::End::neverSilent)
        print({{patch.main.where,
                "the sound does not die away, so it was cut here; give the patch a duration", true}});
    if (sound && sound->clips() && peak > 1)
        warnOfClipping(name);
    fmt::print(stderr, "{}{}", wasStopped ? "stopped; " : "",
               closingLine(name, seconds, engine.channels(), peak, renderSeconds));
    return wasStopped ? failedRun : success;
}

} // namespace dspatch::tools
