// What patchrun and patchc do alike.
#pragma once

#include "import/ness/flags.hpp"

#include <dspatch/engine.hpp>

namespace dspatch::tools {

enum Status { success = 0, failedRun = 1, badInput = 2 };

/// Prints what a command throws, and gives the exit status for it.
int guarded(const char* program, const std::function<int()>& command);

void print(const std::vector<Diagnostic>& diagnostics);

/// The arguments that say which patch, and how to prepare it.
struct PatchArguments {
    std::string file;
    std::vector<std::string> settings, plugins;
    std::string duration, rate;
    std::size_t block = 0, threads = 0;
    bool profile = false;

    PatchArguments();
    /// Prints warnings. Throws PatchError.
    Engine load() const;
};

/// With the materials.txt beside the program, as NESS has it, if there is one.
ness::Flags readNessFlags(const std::vector<std::string>& arguments, const std::filesystem::path& program);

} // namespace dspatch::tools
