// patchc new plugin
#pragma once

#include <filesystem>

namespace dspatch::tools {

/// Writes a plugin's project into a new folder, whose name is that of the node type. Throws PatchError.
void writePluginProject(std::filesystem::path folder);

} // namespace dspatch::tools
