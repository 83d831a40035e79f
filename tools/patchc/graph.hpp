// A patch as a drawing.
#pragma once

#include <dspatch/patch.hpp>
#include <dspatch/plugin.hpp>

namespace dspatch::tools {

/// Graphviz's DOT. No node is prepared, so a loop that cannot run is drawn too. Throws PatchError.
std::string drawPatch(const Patch& patch, Registry& registry);

/// By extension: .dot or .gv as it is; .svg, .png or .pdf through Graphviz.
void writeDrawing(const std::filesystem::path& file, const std::string& dot);

} // namespace dspatch::tools
