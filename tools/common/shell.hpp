// What patchrun and patchc do alike.
#pragma once

#include "import/ness/flags.hpp"

#include <dspatch/engine.hpp>

namespace dspatch::tools {

enum Status { success = 0, failedRun = 1, badInput = 2 };

/// Prints what a command throws, and gives the exit status for it.
int guarded(const char* program, const std::function<int()>& command);

void print(const std::vector<Diagnostic>& diagnostics);

/// The meaning of --gpu's word.
Gpu gpuNamed(std::string_view word);

/// An option's time, as `250ms`. Throws PatchError.
double readSeconds(const char* option, const std::string& text);

/// The arguments that say which patch, and how to prepare it.
struct PatchArguments {
    std::string file;
    std::vector<std::string> settings, plugins;
    std::string duration, rate, midiFile;
    std::string gpu = "auto";
    std::size_t block = 0, threads = 0;
    bool profile = false;

    PatchArguments();
    /// These throw PatchError; the last two print warnings. `load` is both steps, for a render with no
    /// deadline.
    Patch read(std::function<void(const std::filesystem::path&)> onFile = {}) const;
    Engine prepare(Patch patch, EngineOptions options) const;
    Engine load() const;
};

/// With the materials.txt beside the program, as NESS has it, if there is one.
ness::Flags readNessFlags(const std::vector<std::string>& arguments, const std::filesystem::path& program);

} // namespace dspatch::tools
