// An LV2 plugin that plays the patch of the bundle that it lies in.
//
// Edits allocate, so `run` only queues what it is given, and the host's worker commits it. MIDI is therefore
// played one block late, on its exact frame, and that is reported as latency. A host with no worker is taken
// to be rendering a file: the work is then done within `run`, with no latency.
#include "base/places.hpp"
#include "hosts/lv2/player.hpp"

#include <boost/lockfree/spsc_queue.hpp>
#include <lv2/atom/util.h>
#include <lv2/core/lv2.h>
#include <lv2/core/lv2_util.h>
#include <lv2/log/logger.h>
#include <lv2/midi/midi.h>
#include <lv2/worker/worker.h>

#include <atomic>
#include <bit>
#include <mutex>

namespace dspatch::lv2 {
namespace {

constexpr std::size_t stretch = 256;      ///< Frames that are rendered at a time.
constexpr std::size_t mostLatency = 8192; ///< Frames.
constexpr double dispatchSeconds = 0.05;

struct TimedMessage {
    patch::MidiMessage message;
    std::int64_t frame = 0;
};

/// Keeps an input in step with the MIDI.
struct InputDelay {
    const float* pass(const float* samples, std::size_t frames, std::size_t delay) noexcept {
        for (std::size_t frame = 0; frame < frames; ++frame, ++count) {
            line[count % line.size()] = samples[frame];
            delayed[frame] = line[(count - delay) % line.size()];
        }
        return delayed.data();
    }

    std::array<float, 2 * mostLatency> line{};
    std::array<float, stretch> delayed{};
    std::size_t count = 0;
};

template <typename Feature>
Feature* find(const LV2_Feature* const* features, const char* uri) {
    return static_cast<Feature*>(lv2_features_data(features, uri));
}

LV2_Log_Logger loggerFrom(const LV2_Feature* const* features) {
    LV2_Log_Logger logger{};
    lv2_log_logger_init(&logger, find<LV2_URID_Map>(features, LV2_URID__map),
                        find<LV2_Log_Log>(features, LV2_LOG__log));
    return logger;
}

/// No exception may reach the host.
template <typename Action>
void logFailure(LV2_Log_Logger logger, Action action) noexcept {
    try {
        action();
    } catch (const std::exception& error) {
        lv2_log_error(&logger, "dspatch: %s\n", error.what());
    } catch (...) {
        lv2_log_error(&logger, "dspatch: a node threw an exception\n");
    }
}

class Plugin {
public:
    Plugin(const Layout& bundle, double sampleRate, const LV2_Feature* const* features)
        : layout(bundle), rate(sampleRate), logger(loggerFrom(features)),
          worker(find<LV2_Worker_Schedule>(features, LV2_WORKER__schedule)), ports(layout.latencyPort() + 1),
          controls(layout.controls.size()), delays(layout.inputs), outputs(layout.outputs),
          inputs(layout.inputs) {
        if (const auto* map = find<LV2_URID_Map>(features, LV2_URID__map))
            midiType = map->map(map->handle, LV2_MIDI__MidiEvent);
        start();
    }

    void connect(std::uint32_t port, void* data) noexcept {
        if (port < ports.size())
            ports[port] = data;
    }

    void activate() noexcept {
        const std::lock_guard lock(working);
        if (player->engine().now() > 0)
            logFailure(logger, [&] { start(); });
    }

    void run(std::size_t frames) noexcept {
        const std::int64_t now = player->engine().now();
        if (layout.hasMidi && worker != nullptr)
            latency = std::clamp(frames, latency, mostLatency);
        if (auto* reported = static_cast<float*>(ports[layout.latencyPort()]))
            *reported = static_cast<float>(latency);

        const bool hasControls = takeControls(), hasMidi = takeMidi(now + static_cast<std::int64_t>(latency));
        if ((hasControls || hasMidi || now >= nextWork) && callWorker())
            nextWork = now + static_cast<std::int64_t>(dispatchSeconds * rate);
        for (std::size_t done = 0; done < frames; done += stretch)
            render(done, std::min(stretch, frames - done));
    }

    void work() noexcept {
        const std::lock_guard lock(working);
        logFailure(logger, [&] {
            player->setControls({controls.begin(), controls.end()});
            for (TimedMessage each; messages.pop(each);)
                player->play(each.message, each.frame);
            player->dispatch();
        });
    }

private:
    void start() {
        player = std::make_unique<Player>(
            layout, EngineOptions{.rate = rate, .maxBlock = stretch, .offline = worker == nullptr},
            [this](const std::string& text) { lv2_log_warning(&logger, "dspatch: %s\n", text.c_str()); });
        for (std::size_t control = 0; control < controls.size(); ++control)
            controls[control] = layout.controls[control].initial;
        messages.reset();
        for (InputDelay& delay : delays)
            delay.line.fill(0);
        nextWork = 0;
    }

    bool takeControls() noexcept {
        bool hasChanged = false;
        for (std::size_t control = 0; control < controls.size(); ++control)
            if (const auto* value = static_cast<const float*>(ports[layout.firstControl() + control]))
                hasChanged |= std::bit_cast<std::uint32_t>(controls[control].exchange(*value)) !=
                              std::bit_cast<std::uint32_t>(*value);
        return hasChanged;
    }

    bool takeMidi(std::int64_t start) noexcept {
        const auto* sequence = static_cast<const LV2_Atom_Sequence*>(ports[layout.midiPort()]);
        if (sequence == nullptr || !layout.hasMidi || midiType == 0)
            return false;
        bool hasAny = false;
        LV2_ATOM_SEQUENCE_FOREACH(sequence, event) {
            const auto* bytes = reinterpret_cast<const std::uint8_t*>(event + 1);
            if (event->body.type != midiType || event->body.size < 2 || !lv2_midi_is_voice_message(bytes))
                continue;
            const int second = event->body.size > 2 ? bytes[2] & 0x7f : 0;
            hasAny |= messages.push({{0, bytes[0], bytes[1] & 0x7f, second}, start + event->time.frames});
        }
        return hasAny;
    }

    bool callWorker() noexcept {
        const std::uint32_t nothing = 0;
        if (worker != nullptr)
            return worker->schedule_work(worker->handle, sizeof nothing, &nothing) == LV2_WORKER_SUCCESS;
        work();
        return true;
    }

    void render(std::size_t first, std::size_t frames) noexcept {
        for (std::size_t channel = 0; channel < outputs.size(); ++channel)
            outputs[channel] = static_cast<float*>(ports[channel]) + first;
        for (std::size_t channel = 0; channel < inputs.size(); ++channel)
            inputs[channel] = delays[channel].pass(
                static_cast<const float*>(ports[layout.outputs + channel]) + first, frames, latency);
        player->engine().render(outputs, frames, inputs);
    }

    const Layout& layout;
    double rate;
    LV2_Log_Logger logger;
    const LV2_Worker_Schedule* worker;
    LV2_URID midiType = 0;
    std::vector<void*> ports;

    std::mutex working; ///< Between the worker and `activate`.
    std::unique_ptr<Player> player;
    std::vector<std::atomic<float>> controls;
    boost::lockfree::spsc_queue<TimedMessage, boost::lockfree::capacity<4096>> messages;

    // The audio thread's.
    std::vector<InputDelay> delays;
    std::vector<float*> outputs;
    std::vector<const float*> inputs;
    std::size_t latency = 0;
    std::int64_t nextWork = 0;
};

Plugin& pluginOf(LV2_Handle handle) {
    return *static_cast<Plugin*>(handle);
}

/// Each bundle has its own copy of this library.
const Layout& ownLayout() {
    static const Layout layout(codeFolder());
    return layout;
}

LV2_Handle instantiate(const LV2_Descriptor*, double rate, const char*, const LV2_Feature* const* features) {
    Plugin* made = nullptr;
    logFailure(loggerFrom(features), [&] { made = new Plugin(ownLayout(), rate, features); });
    return made;
}

const void* extensionData(const char* uri) {
    static constexpr LV2_Worker_Interface worker{
        [](LV2_Handle handle, LV2_Worker_Respond_Function, LV2_Worker_Respond_Handle, std::uint32_t,
           const void*) {
            pluginOf(handle).work();
            return LV2_WORKER_SUCCESS;
        },
        [](LV2_Handle, std::uint32_t, const void*) { return LV2_WORKER_SUCCESS; }, nullptr};
    return std::string_view(uri) == LV2_WORKER__interface ? &worker : nullptr;
}

const LV2_Descriptor& descriptor() {
    static const LV2_Descriptor made{
        ownLayout().uri.c_str(),
        instantiate,
        [](LV2_Handle handle, std::uint32_t port, void* data) { pluginOf(handle).connect(port, data); },
        [](LV2_Handle handle) { pluginOf(handle).activate(); },
        [](LV2_Handle handle, std::uint32_t frames) { pluginOf(handle).run(frames); },
        nullptr,
        [](LV2_Handle handle) { delete &pluginOf(handle); },
        extensionData};
    return made;
}

} // namespace
} // namespace dspatch::lv2

LV2_SYMBOL_EXPORT const LV2_Descriptor* lv2_descriptor(std::uint32_t index) {
    const LV2_Descriptor* found = nullptr;
    if (index == 0)
        dspatch::lv2::logFailure({}, [&] { found = &dspatch::lv2::descriptor(); });
    return found;
}
