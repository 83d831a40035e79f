// Plays an engine on a device until it ends or is stopped, with MIDI, OSC and reloads.
#pragma once

#include "live/inbox.hpp"
#include "live/stage.hpp"
#include "live/watcher.hpp"

namespace dspatch::live {

struct Status {
    double seconds = 0, peak = 0, load = 0;
    std::int64_t xruns = 0;
};

struct Options {
    std::string device;
    std::size_t block = 0; ///< See Device::Wish.
    std::size_t threads = 1;
    std::string osc;        ///< See EventLoop::listen; empty for none.
    bool takesMidi = false; ///< As long as the patch has rules for it.
    std::string midiPort;
    Recorder* recorder = nullptr;
    /// With a watcher, which already has the patch's files, `reload` reads them again and names them to it.
    Watcher* watcher = nullptr;
    std::function<Patch()> reload;
    Say say;
    std::function<void(const Status&)> show;
};

struct Report {
    std::string failure; ///< Why it ended too soon, if it did.
    std::int64_t xruns = 0, shedVoices = 0;
    std::size_t reloads = 0;
    double peak = 0, busySeconds = 0, worstSeconds = 0, periodSeconds = 0;
    MessageCounts messages;
};

/// The engine has no workers yet. Throws PatchError or RunError if playing cannot begin.
Report play(Engine& engine, const Options& options);

} // namespace dspatch::live
