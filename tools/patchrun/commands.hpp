#pragma once

#include "tools/common/shell.hpp"

namespace dspatch::tools {

struct RenderArguments : PatchArguments {
    std::string output, stats;
    int bits = 0;
};

int renderPatch(const RenderArguments& arguments);

/// `family` is the single code that the program was called as, if any.
int renderNess(const std::vector<std::string>& arguments, const std::filesystem::path& program,
               const std::string& family);

} // namespace dspatch::tools
