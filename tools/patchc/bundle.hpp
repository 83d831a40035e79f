// patchc export lv2
#pragma once

#include <string>
#include <vector>

namespace dspatch::tools {

struct BundleArguments {
    std::string patch, folder, uri;
    std::vector<std::string> plugins;
    std::vector<std::string> ranges; ///< NAME=LOW,HIGH
};

/// Writes an LV2 bundle that holds the patch, its files and plugins, and the engine. Throws PatchError.
void writeBundle(const BundleArguments& arguments);

} // namespace dspatch::tools
