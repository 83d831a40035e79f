// The options that patchrun and patchc share.
#pragma once

#include "tools/common/shell.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

namespace dspatch::tools {

inline void addPluginOption(CLI::App& app, std::vector<std::string>& plugins) {
    app.add_option("--plugin", plugins, "Load node types from a shared library")
        ->type_name("PATH")
        ->allow_extra_args(false);
}

inline void addPatchOptions(CLI::App& app, PatchArguments& arguments) {
    app.add_option("patch", arguments.file, "The patch")->type_name("PATCH")->required();
    app.add_option("--set", arguments.settings, "Give one of the patch's params a value")
        ->type_name("NAME=VALUE")
        ->allow_extra_args(false);
    app.add_option("--duration", arguments.duration, "The length, or none, in place of the patch's")
        ->type_name("T");
    app.add_option("--rate", arguments.rate, "The sample rate, in place of the patch's")->type_name("HZ");
    app.add_option("--block", arguments.block, "Frames a block; the samples do not depend on it")
        ->check(CLI::Range(1, 65536));
    app.add_option("--threads", arguments.threads, "The most threads to use, this one included (all cores)")
        ->check(CLI::Range(0, 4096));
    app.add_option("--gpu", arguments.gpu,
                   "Where plates and air run (auto); emulate is a slow test of CUDA's path")
        ->check(CLI::IsMember({"auto", "off", "emulate"}));
    addPluginOption(app, arguments.plugins);
}

/// The exit status, if the program should end here.
inline std::optional<int> parse(CLI::App& app, int argc, char** argv) {
    app.set_version_flag("--version", "dspatch " DSPATCH_VERSION);
    try {
        app.parse(argc, argv);
        return std::nullopt;
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? success : badInput;
    }
}

} // namespace dspatch::tools
