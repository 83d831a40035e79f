// A stand-in for ness-framework.
#include "import/ness/element.hpp"
#include "patch/document.hpp"
#include "tools/patchrun/commands.hpp"
#include "tools/patchrun/ness_outputs.hpp"
#include "tools/patchrun/progress.hpp"

#include <fstream>

namespace dspatch::tools {
namespace {

/// NESS's log: its level and file come from the environment, and a lower level says more.
class Log {
public:
    static constexpr int detail = 3, news = 5;

    Log() {
        // NOLINTBEGIN(concurrency-mt-unsafe): no other thread has started.
        const char* level = std::getenv("NESS_LOG_LEVEL");
        least = ness::leadingNumber(level != nullptr ? level : "").value_or(ness::Leading{news, ""}).value;
        if (const char* name = std::getenv("NESS_LOG_FILE"))
            file.open(name);
        // NOLINTEND(concurrency-mt-unsafe)
    }

    void say(int level, const std::string& lines) {
        if (level >= least && file.is_open())
            file << lines << std::flush;
        else if (level >= least)
            fmt::print(stderr, "{}", lines);
    }

    void say(const std::vector<Diagnostic>& diagnostics) {
        for (const Diagnostic& each : diagnostics)
            say(news, each.text() + "\n");
    }

    /// The terminal gets it in any case.
    void copyFailure(const std::exception& error) {
        if (file.is_open())
            file << error.what() << '\n';
    }

private:
    double least = news;
    std::ofstream file;
};

/// Bodies at rest cost nothing, so the timed steps start at the first event; the nodes' estimates cover later
/// ones.
void estimate(Engine& engine, const ness::Import& import, Log& log) {
    constexpr std::int64_t steps = 1000;
    const auto discard = [](render::Channels, std::size_t) {};
    render::run(engine, {std::min(import.firstStep, import.frames), discard});
    const Progress timer(import.rate);
    render::run(engine, {steps, discard});
    const double measured = timer.elapsed(),
                 perStep = std::max(measured / steps, engine.estimatedLoad() / import.rate);
    log.say(Log::news,
            fmt::format("Simulation time for {} timesteps : {:f}s\nEstimated time for full run : {:f}s\n",
                        steps, measured, perStep * static_cast<double>(import.frames)));
}

int render(const ness::Flags& flags, Log& log) {
    ness::Import import = ness::importFiles(flags);
    log.say(import.warnings);
    log.say(Log::detail, fmt::format("{}: read as {}; {} steps at {} Hz, from step {}\n", flags.instrument,
                                     import.format, import.frames, import.rate, import.firstStep));
    const double threads =
        flags.number("-max_threads").value_or(static_cast<double>(render::availableCores()));
    EngineOptions options = render::offlineOptions(render::defaultBlock,
                                                   static_cast<std::size_t>(std::clamp(threads, 1.0, 256.0)));
    options.gpu =
        flags.isOnAnywhere("-disable_gpu") ? Gpu::off : gpuNamed(flags.text("--gpu").value_or("auto"));
    options.onWarning = [&](const Diagnostic& warning) { log.say({warning}); };
    Engine engine(patch::readPatch(std::move(import.document), {.deferFaults = true}), options);
    log.say(engine.warnings());
    log.say(Log::detail, engine.explain());
    if (flags.isOn("-e")) {
        estimate(engine, import, log);
        return success;
    }

    Progress progress(import.rate);
    ness::OutputFiles files(import, flags);
    log.say(Log::news, longRenderNote(engine, static_cast<double>(import.frames) / import.rate));
    for (const ness::Body& body : import.bodies)
        if (flags.isOn("-log_matrices", body.name) && body.writeMatrices)
            body.writeMatrices(ness::fileSafe(body.name));
        else if (flags.isOn("-log_matrices", body.name))
            log.say({{{},
                      fmt::format("{} is a {}, which is solved without matrices, so none are written",
                                  body.name, body.kind),
                      true}});
    for (const auto& [name, text] : import.textFiles)
        writeTextFile(name, text);
    // Front ends watch this file.
    const auto noteStep = [](std::int64_t step) {
        std::ofstream("progress.txt") << step / 1000 * 1000 << '\n';
    };
    double notedAt = 0;
    render::Task task{
        import.frames,
        [&](render::Channels channels, std::size_t frames) { files.write(engine, channels, frames); },
        [&](std::int64_t done, std::int64_t total) {
            if (const double now = progress.elapsed(); now - notedAt > 0.25)
                noteStep(done), notedAt = now;
            return progress.goOn(done, total);
        }};
    if (files.logsState())
        task.longestPiece = 1;
    const render::Outcome outcome = render::run(engine, task);
    const bool wasStopped = outcome.end == render::Outcome::End::stopped;
    const std::vector<std::string> warnings =
        files.finish(wasStopped ? ness::OutputFiles::Whole::no : ness::OutputFiles::Whole::yes);
    noteStep(outcome.frames - 1);
    progress.clear();
    for (const std::string& warning : warnings)
        log.say({{{}, warning, true}});
    log.say(Log::news,
            closingLine(wasStopped ? "stopped; " + flags.output + "*.partial.*" : flags.output + "*",
                        static_cast<double>(outcome.frames) / import.rate, import.outputs.size(),
                        outcome.peak, progress.elapsed()));
    return wasStopped ? failedRun : success;
}

} // namespace

int renderNess(const std::vector<std::string>& arguments, const std::filesystem::path& program,
               const std::string& family) {
    Log log;
    try {
        ness::Flags flags = readNessFlags(arguments, program);
        flags.family = flags.family.empty() ? family : flags.family;
        if (flags.isOn("--help"))
            fmt::print("Renders NESS's instrument and score files, and writes the files that NESS would.\n"
                       "Usage: patchrun ness [FLAGS]\n\n{}",
                       ness::Flags::usage());
        else if (flags.isOn("-v"))
            fmt::print("dspatch " DSPATCH_VERSION ", in place of NESS Framework version 0.1.1\n");
        else
            return render(flags, log);
        return success;
    } catch (const std::exception& error) {
        log.copyFailure(error);
        throw;
    }
}

} // namespace dspatch::tools
