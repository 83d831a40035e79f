#include "live/session.hpp"

#include "base/priority.hpp"
#include "base/text.hpp"
#include "live/device.hpp"
#include "live/event_loop.hpp"
#include "live/load.hpp"
#include "live/midi_ports.hpp"
#include "live/osc.hpp"
#include "patch/midi_map.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

namespace dspatch::live {
namespace {

using namespace std::chrono_literals;

/// For a callback that comes with none; it is what JACK's clients usually have.
constexpr int ownPriority = 5;
/// In checks, which are counted and not timed, so that a process that was paused loses nothing.
constexpr int longestStall = 20, longestStop = 10;

enum class Locked { never, soFar, always };

/// Under a limit that binds, locking what is still to come would make allocations fail.
Locked lockMemory() {
    rlimit limit{};
    rusage usage{};
    if (mlockall(MCL_CURRENT) != 0 || getrlimit(RLIMIT_MEMLOCK, &limit) != 0 ||
        getrusage(RUSAGE_SELF, &usage) != 0)
        return Locked::never;
    const bool binds =
        limit.rlim_cur != RLIM_INFINITY && limit.rlim_cur / 1024 >= static_cast<rlim_t>(usage.ru_maxrss) / 2;
    return !binds && mlockall(MCL_CURRENT | MCL_FUTURE) == 0 ? Locked::always : Locked::soFar;
}

class Session {
public:
    Session(Engine& played, const Options& given)
        : engine(played), options(given), inbox(played, given.say),
          device({given.device,
                  {played.rate(), std::max<std::size_t>(played.channels(), 2), played.inputs()},
                  given.block}),
          stage(played, device.format(), pieceOf(played.patch()), given.recorder), osc(inbox, stage.clock) {}
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    ~Session() {
        isLost ? device.abandon() : device.stop();
        if (isLost && midiPorts)
            midiPorts->abandon();
    }

    Report run() {
        std::string listening;
        if (!options.osc.empty())
            listening = loop.listen(options.osc, [this](std::span<char> packet) {
                if (isClockSet)
                    osc.read(packet, Arrival::now());
            });
        loop.onStopSignal([this] {
            stage.stop();
            stopChecks = std::max(stopChecks, 1);
        });
        takeUpPatch();
        device.start(stage);
        if (await([&] { return stage.meters.callbacks > 0; })) {
            takePriority();
            prepareToPlay();
            stage.begin();
            isClockSet = await([&] { return stage.meters.worstSeconds > 0; });
        }
        if (!isLost) {
            greet(listening);
            loop.every(2ms, [this] { serve(); });
            loop.every(100ms, [this] { check(); });
            if (options.watcher != nullptr)
                loop.every(40ms, [this] { reloadIfSaved(); });
            loop.run();
        }
        const Meters& meters = stage.meters;
        return {isLost ? fmt::format("the audio device {} was lost", device.name()) : "",
                meters.xruns,
                meters.shedVoices,
                reloads,
                meters.peak,
                meters.busySeconds,
                meters.worstSeconds,
                meters.periodSeconds,
                inbox.counts()};
    }

private:
    template <typename... Args>
    void warn(fmt::format_string<Args...> format, Args&&... args) {
        const std::string text = fmt::format(format, std::forward<Args>(args)...);
        if (warned.insert(text).second)
            options.say({{}, text, true});
    }

    template <typename Test>
    bool await(Test isDone) {
        for (int waited = 0; !isDone() && !isLost; waited += device.isInCallback() ? 0 : 1) {
            std::this_thread::sleep_for(1ms);
            isLost = waited > 100 * longestStall;
        }
        return !isLost;
    }

    /// It needs no compiled patch for a reload, since whatever is watched is live.
    Piece pieceOf(const Patch& patch) const {
        const bool isMono = std::ranges::none_of(patch.main.wires, [](const Wire& wire) {
            return wire.to.starts_with("out.") && parseOrdinal(wire.to.substr(4)) > 1U;
        });
        const bool isLive = engine.inputs() > 0 || !options.osc.empty() || options.watcher != nullptr ||
                            (options.takesMidi && !patch.midi.items.empty());
        return {isMono,
                patch.duration ? std::optional<std::int64_t>(std::llround(*patch.duration * engine.rate()))
                               : std::nullopt,
                isLive ? std::nullopt : std::optional(engine.scoreEnd())};
    }

    /// A callback that waits for a worker is only as urgent as that worker.
    void takePriority() {
        if (realTimePriorityOf(device.callbackThread()) == 0)
            setRealTimePriority(device.callbackThread(), ownPriority);
        const int priority = realTimePriorityOf(device.callbackThread());
        if (priority == 0 || (options.threads > 1 && !BorrowedPriority(priority).isGranted()))
            warn("real-time priority was refused, so the patch runs on one thread, and other programs may "
                 "cause xruns; "
                 "to allow it, raise the limit rtprio, as the group audio does");
        else if (options.threads > 1)
            engine.edit().threads(options.threads).priority(priority).commit();
    }

    void prepareToPlay() {
        if (engine.estimatedLoad() > 0.02 && slowness == 0)
            slowness = measureSlowness();
        if (const std::optional<Diagnostic> warning = judgeLoad(engine, slowness))
            options.say(*warning);
        if (locked != Locked::always && (locked = lockMemory()) == Locked::never)
            warn("memory could not be locked, so swapping may cause xruns; to allow it, raise the limit "
                 "memlock");
    }

    void takeUpPatch() {
        const DeviceFormat& format = device.format();
        if (engine.channels() > stage.width())
            warn("the patch now has {} channels, but only the first {} play until it is started again",
                 engine.channels(), stage.width());
        else if (engine.channels() > format.outputs)
            warn("the patch has {} channels and the device {}, so they are folded together",
                 engine.channels(), format.outputs);
        if (engine.inputs() > format.inputs)
            warn("the patch reads {} inputs, but {} were opened when it started; the rest are silent",
                 engine.inputs(), format.inputs);
        if (options.watcher != nullptr) {
            for (const std::filesystem::path& file : engine.files())
                options.watcher->watch(file);
            options.watcher->dropUnnamed();
        }

        Diagnostics known;
        auto next = std::make_unique<patch::MidiMap>(engine.patch(), known);
        if (midiMap)
            next->carryOn(*midiMap);
        midiMap = std::move(next);
        if (options.takesMidi && !midiPorts && !engine.patch().midi.items.empty()) {
            midiPorts.emplace(options.midiPort);
            if (midiPorts->names().empty())
                warn("the patch has MIDI rules, but this machine offers no MIDI");
            else
                options.say({{}, "MIDI: listening to " + join(midiPorts->names())});
        }
    }

    void greet(const std::string& listening) {
        const DeviceFormat& format = device.format();
        if (!listening.empty())
            options.say({{}, "OSC: listening on " + listening});
        options.say(
            {{},
             fmt::format(
                 "playing on {}: {:g} Hz{}, {} out, {} in, {:.0f} frames a period, {} thread{}; Ctrl-C stops",
                 device.name(), format.rate,
                 format.rate != engine.rate() ? fmt::format(" (resampled from {:g})", engine.rate()) : "",
                 format.outputs, format.inputs, stage.meters.periodSeconds * format.rate,
                 engine.threadsInUse(), engine.threadsInUse() == 1 ? "" : "s")});
    }

    void serve() {
        if (midiPorts)
            inbox.countShed(midiPorts->collect([this](const patch::MidiMessage& message) { obey(message); }));
        inbox.flush();
        engine.dispatch();
        if (stage.isOver())
            loop.stop();
    }

    void obey(const patch::MidiMessage& message) {
        std::vector<Cue> cues;
        const auto nameAt = [](const Location& where) { return fmt::format("MIDI for line {}", where.line); };
        try {
            midiMap->obey(message, cues);
        } catch (const PatchError& error) {
            inbox.refuse(nameAt(error.faults()[0].where), error.faults()[0]);
        }
        for (Cue& cue : cues) {
            const Data* key = cue.offered.find("key");
            Message sent{.cue = {}, .name = nameAt(cue.where)};
            if (cue.offered.find("velocity") == nullptr)
                sent.topic = fmt::format("{}:{} {} {}", cue.where.line, cue.where.column,
                                         cue.offered.items.size(), key != nullptr ? key->number : -1);
            sent.cue = std::move(cue);
            inbox.post(stage.clock.frameFor(message.time), std::move(sent));
        }
    }

    void check() {
        Meters& meters = stage.meters;
        const std::int64_t callbacks = meters.callbacks;
        stalls =
            std::exchange(lastCallbacks, callbacks) != callbacks || device.isInCallback() ? 0 : stalls + 1;
        isLost = !device.isRunning() || stalls > longestStall + 20 * meters.periodSeconds;
        if (options.recorder != nullptr && options.recorder->hasFailed())
            stage.stop();
        if (isLost || (stopChecks > 0 && stalls == 0 && ++stopChecks > longestStop))
            loop.stop();

        if (const std::optional<Fault> fault = engine.fault(); fault && fault->frame != lastFault) {
            Diagnostic told = render::describeFault(*fault, engine.rate());
            told.message += "; it is silenced whenever that happens";
            told.isWarning = true;
            options.say(told);
            lastFault = fault->frame;
        }
        if (meters.shedVoices > 0)
            warn("the machine cannot keep up, so the quietest voices are being shed");
        if (meters.peak > 1)
            warn("the sound passes full scale, so the limiter is holding it down; lower a gain");
        options.show({static_cast<double>(engine.now()) / engine.rate(), meters.recentPeak.exchange(0),
                      meters.load, meters.xruns});
    }

    void reloadIfSaved() {
        if (!options.watcher->hasSettledChange())
            return;
        try {
            Patch next = options.reload();
            const Piece piece = pieceOf(next);
            engine.edit().replace(std::move(next)).run([this, piece] { stage.changeTo(piece); }).commit();
        } catch (const PatchError& error) {
            std::ranges::for_each(error.faults(), options.say);
            return options.say({{}, "not reloaded; the last good version plays on"});
        } catch (const std::bad_alloc&) {
            return options.say({{}, "not reloaded, for want of memory; the last good version plays on"});
        }
        ++reloads;
        inbox.forgetComplaints();
        std::ranges::for_each(engine.warnings(), options.say);
        takeUpPatch();
        prepareToPlay();
        options.say({{}, "reloaded"});
    }

    Engine& engine;
    const Options& options;
    Inbox inbox;
    Device device;
    Stage stage;
    OscReader osc;
    std::unique_ptr<patch::MidiMap> midiMap;
    std::optional<MidiPorts> midiPorts;
    EventLoop loop;
    std::set<std::string> warned;
    double slowness = 0;
    Locked locked = Locked::never;
    std::int64_t lastCallbacks = 0, lastFault = -1;
    std::size_t reloads = 0;
    int stalls = 0, stopChecks = 0;
    bool isClockSet = false, isLost = false;
};

} // namespace

Report play(Engine& engine, const Options& options) {
    return Session(engine, options).run();
}

} // namespace dspatch::live
