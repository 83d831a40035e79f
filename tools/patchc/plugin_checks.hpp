// patchc test-plugin
#pragma once

#include <dspatch/data.hpp>

#include <filesystem>

namespace dspatch::tools {

/// Prints a verdict on each of the types, or on all that the plugin has, and gives the exit status.
/// A type takes those of `settings` that it has.
int testPlugin(const std::filesystem::path& plugin, const std::vector<std::string>& types,
               const Data& settings);

} // namespace dspatch::tools
