#pragma once

#include "batch/ledger.hpp"
#include "tools/common/shell.hpp"

namespace dspatch::tools {

struct RenderArguments : PatchArguments {
    std::string output, stats;
    int bits = 0;
    std::string plot, motion, motionTimes;

    // For --sweep.
    std::vector<std::string> sweeps;
    std::string manifest, share;
    bool areThreadsGiven = false;

    // For --play.
    std::string device, osc, midiPort;
    bool watch = false, isBlockGiven = false;
};

/// How a sweep follows one of its renders. Such a render keeps nothing if it is stopped.
struct Observer {
    /// Is told of each file that the sound depends on.
    std::function<void(const std::filesystem::path&)> onFile;
    batch::Levels levels = {};
};

int renderPatch(const RenderArguments& arguments, Observer* observer = nullptr);
int sweepPatch(const RenderArguments& arguments);
int playPatch(const RenderArguments& arguments);
int listDevices();

/// Throws PatchError if the patch has no channel.
void requireSound(const Engine& engine);

/// `family` is the single code that the program was called as, if any.
int renderNess(const std::vector<std::string>& arguments, const std::filesystem::path& program,
               const std::string& family);

} // namespace dspatch::tools
