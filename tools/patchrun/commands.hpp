#pragma once

#include "tools/common/shell.hpp"

namespace dspatch::tools {

struct RenderArguments : PatchArguments {
    std::string output, stats;
    int bits = 0;

    // For --play.
    std::string device, osc, midiPort;
    bool watch = false, isBlockGiven = false;
};

int renderPatch(const RenderArguments& arguments);
int playPatch(const RenderArguments& arguments);
int listDevices();

/// Throws PatchError if the patch has no channel.
void requireSound(const Engine& engine);

/// `family` is the single code that the program was called as, if any.
int renderNess(const std::vector<std::string>& arguments, const std::filesystem::path& program,
               const std::string& family);

} // namespace dspatch::tools
