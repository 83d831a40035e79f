// The node reference, made from the tables.
#pragma once

#include <dspatch/plugin.hpp>

namespace dspatch::tools {

/// One line for each type.
std::string listTypes(const Registry& registry, const std::vector<std::string>& plugins);
std::string describeType(const dspatch_descriptor& type);
/// All types, as the page docs/nodes.md.
std::string referencePage(const Registry& registry);

} // namespace dspatch::tools
