#pragma once

#include <dspatch/plugin.hpp>

namespace dspatch::tools {

/// A JSON Schema, of draft 7, for patches that use these types.
std::string patchSchema(const Registry& registry);

} // namespace dspatch::tools
