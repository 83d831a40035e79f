#include "base/diagnostics.hpp"
#include "base/vector_math.hpp"
#include "render/sound_writer.hpp"
#include "tools/patchrun/commands.hpp"
#include "tools/patchrun/pictures.hpp"
#include "tools/patchrun/progress.hpp"
#include "tools/patchrun/stats.hpp"

#include <cmath>
#include <set>

namespace dspatch::tools {
namespace {

/// Those that its nodes name, and the plugins that it may have found by name.
std::vector<std::filesystem::path> filesBehind(const Engine& engine) {
    const Patch& patch = engine.patch();
    std::set<std::string> names;
    const auto addTypes = [&](const Circuit& circuit) {
        for (const NodeSpec& node : circuit.nodes)
            names.insert(node.type);
    };
    addTypes(patch.main);
    for (const auto& circuit : patch.circuits)
        addTypes(circuit.second);
    for (const Data& plugin : patch.plugins)
        names.insert(plugin.text);
    std::vector<std::filesystem::path> files = engine.files();
    for (const std::filesystem::path& folder : Registry::folders())
        for (const std::string& name : names)
            if (std::error_code error; exists(folder / (name + ".so"), error))
                files.push_back(folder / (name + ".so"));
    return files;
}

} // namespace

void requireSound(const Engine& engine) {
    if (engine.channels() == 0)
        fail(engine.patch().main.where,
             "nothing is wired to out, so there is nothing to hear; add a wire such as \"NODE -> out\"");
}

int renderPatch(const RenderArguments& arguments, Observer* observer) {
    const auto start = std::chrono::steady_clock::now();
    Pictures pictures(arguments);
    Patch written = arguments.read(observer != nullptr ? observer->onFile : nullptr);
    EngineOptions options = render::offlineOptions(arguments.block, arguments.threads);
    pictures.addCamera(written, options);
    Engine engine = arguments.prepare(std::move(written), options);
    if (observer != nullptr)
        std::ranges::for_each(filesBehind(engine), observer->onFile);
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
    pictures.begin(engine);
    double squares = 0;
    task.write = [&](render::Channels channels, std::size_t frames) {
        pictures.add(channels, frames);
        if (observer != nullptr)
            for (const double* channel : channels)
                squares += vec::dot({channel, frames}, channel);
        return sound ? sound->write(channels, frames) : void();
    };
    task.goOn = [&](std::int64_t done, std::int64_t total) { return progress.goOn(done, total); };
    fmt::print(
        stderr, "{}",
        longRenderNote(engine, static_cast<double>(task.frames.value_or(engine.scoreEnd())) / engine.rate()));
    const render::Outcome outcome = render::run(engine, task);

    const bool wasStopped = outcome.end == render::Outcome::End::stopped;
    if (wasStopped && observer != nullptr)
        return failedRun;
    const std::string name = !sound       ? "no file written (-o names one)"
                             : wasStopped ? partialName(arguments.output).string()
                                          : arguments.output;
    const double gain = sound                                 ? sound->finish(name)
                        : patch.normalize && outcome.peak > 0 ? *patch.normalize / outcome.peak
                                                              : 1;
    const double peak = outcome.peak * (sound || observer != nullptr ? gain : 1),
                 seconds = static_cast<double>(outcome.frames) / engine.rate();
    const double renderSeconds = progress.elapsed();
    progress.clear();
    stats.write(engine, {outcome.frames, engine.channels(), peak, loadSeconds, renderSeconds}, {},
                wasStopped ? partialName(arguments.stats) : std::filesystem::path(arguments.stats));
    pictures.finish(engine, gain, wasStopped);
    if (observer != nullptr) {
        const auto samples =
            static_cast<double>(std::max<std::int64_t>(outcome.frames, 1) * engine.channels());
        observer->levels = {outcome.frames,
                            engine.rate(),
                            engine.channels(),
                            peak,
                            gain * std::sqrt(squares / samples),
                            gain};
    }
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
