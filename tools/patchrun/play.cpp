// patchrun --play.
#include "base/diagnostics.hpp"
#include "live/device.hpp"
#include "live/midi_ports.hpp"
#include "live/session.hpp"
#include "patch/midi_map.hpp"
#include "tools/patchrun/commands.hpp"
#include "tools/patchrun/stats.hpp"

#include <csignal>
#include <unistd.h>

namespace dspatch::tools {
namespace {

std::string levelText(double peak) {
    return peak > 1e-6 ? fmt::format("{:.1f} dB", 20 * std::log10(peak)) : "silent";
}

/// A terminal's last line shows the state, and messages scroll above it.
class Terminal {
public:
    Terminal() = default;
    Terminal(const Terminal&) = delete;
    Terminal& operator=(const Terminal&) = delete;
    ~Terminal() { clear(); }

    // A terminal that has gone must not end the recording, so nothing here throws.
    void say(const std::string& line) {
        clear();
        std::fputs((line + "\n").c_str(), stderr);
    }

    void show(const live::Status& status) {
        if (isatty(STDERR_FILENO) == 0)
            return;
        constexpr int width = 20;
        level = std::max(status.peak, 0.6 * level);
        const double part = std::clamp(1 + std::log10(std::max(level, 1e-9)) / 3, 0.0, 1.0);
        std::fputs(fmt::format("\r{:.1f} s  [{:{}}] {:>8}  load {:3.0f}%  xruns {}\x1b[K", status.seconds,
                               std::string(static_cast<std::size_t>(part * width), '#'), width,
                               levelText(level), 100 * status.load, status.xruns)
                       .c_str(),
                   stderr);
        isShown = true;
    }

private:
    void clear() {
        if (std::exchange(isShown, false))
            std::fputs("\r\x1b[K", stderr);
    }

    double level = 0;
    bool isShown = false;
};

std::string closingLine(const std::string& name, double seconds, double peak, const live::Report& report) {
    std::string line =
        fmt::format("{}: {:.2f} s, {}{}, {} xrun{}, worst callback {:.2f} ms of {:.2f}", name, seconds,
                    peak > 1e-6 ? "peak " : "", levelText(peak), report.xruns, report.xruns == 1 ? "" : "s",
                    1e3 * report.worstSeconds, 1e3 * report.periodSeconds);
    if (report.shedVoices > 0)
        line += fmt::format(", {} voices shed", report.shedVoices);
    if (const live::MessageCounts& counts = report.messages; counts.played + counts.refused + counts.shed > 0)
        line += fmt::format("; messages: {} played, {} ignored, {} shed", counts.played, counts.refused,
                            counts.shed);
    return line;
}

} // namespace

int listDevices() {
    const auto list = [](std::string_view title, const std::vector<std::string>& lines) {
        fmt::print("{}{}\n", title, lines.empty() ? " none" : "");
        for (const std::string& line : lines)
            fmt::print("  {}\n", line);
    };
    list("Audio devices:", live::listAudioDevices());
    list("MIDI inputs:", live::listMidiPorts());
    return success;
}

int playPatch(const RenderArguments& arguments) {
    std::signal(SIGPIPE, SIG_IGN); // A server that has gone is then an error, not the end.
    Terminal terminal;
    live::Watcher watcher;
    const auto read = [&] {
        return arguments.read([&](const std::filesystem::path& file) { watcher.watch(file); });
    };
    live::Options options{.device = arguments.device,
                          .block = arguments.isBlockGiven ? arguments.block : 0,
                          .threads = arguments.threads,
                          .osc = arguments.osc,
                          .takesMidi = arguments.midiFile.empty(),
                          .midiPort = arguments.midiPort,
                          .watcher = arguments.watch ? &watcher : nullptr,
                          .reload = read,
                          .say = [&](const Diagnostic& line) { terminal.say(line.text()); },
                          .show = [&](const live::Status& status) { terminal.show(status); }};

    const double start = live::steadySeconds();
    Engine engine = arguments.prepare(read(), {.maxBlock = arguments.block, .onWarning = options.say});
    const double loadSeconds = live::steadySeconds() - start;
    if (!arguments.midiPort.empty() && engine.patch().midi.items.empty())
        fail(engine.patch().main.where, "{}", patch::midiAdvice);
    if (!arguments.output.empty())
        requireSound(engine);
    const std::size_t channels = engine.channels();
    std::optional<live::Recorder> recorder;
    if (!arguments.output.empty())
        options.recorder = &recorder.emplace(
            arguments.output,
            render::SoundFormat{engine.rate(), channels, arguments.bits, {}, engine.patch().normalize});
    Stats stats(arguments);

    const live::Report report = live::play(engine, options);
    if (!report.failure.empty())
        terminal.say(
            fmt::format("patchrun: {}{}", report.failure, recorder ? "; the recording is kept" : ""));
    const double peak = recorder ? recorder->finish() : report.peak;
    const std::int64_t lost = recorder ? recorder->lostFrames() : 0;
    if (lost > 0)
        terminal.say(
            fmt::format("{}: the disk did not keep up, so {} frames are missing", arguments.output, lost));
    if (recorder && recorder->clips() && peak > 1)
        warnOfClipping(arguments.output);
    stats.write(engine, {engine.now(), channels, peak, loadSeconds, report.busySeconds, report.xruns},
                {{"worst_callback_seconds", report.worstSeconds},
                 {"period_seconds", report.periodSeconds},
                 {"reloads", static_cast<double>(report.reloads)},
                 {"voices_shed", static_cast<double>(report.shedVoices)},
                 {"messages_played", static_cast<double>(report.messages.played)},
                 {"messages_ignored", static_cast<double>(report.messages.refused)},
                 {"messages_shed", static_cast<double>(report.messages.shed)}},
                arguments.stats);
    terminal.say(closingLine(recorder ? arguments.output : "played",
                             static_cast<double>(engine.now()) / engine.rate(), peak, report));
    if (arguments.profile)
        printProfile(engine, static_cast<double>(engine.now()) / engine.rate());
    return report.failure.empty() && lost == 0 ? success : failedRun;
}

} // namespace dspatch::tools
