// What is wrong with a YAML text before it is parsed, where the parser would name no cause or run out of
// memory.
#pragma once

#include <dspatch/error.hpp>

namespace dspatch::patch {

/// The decoded text with no tabs on its blank and comment lines. Throws PatchError.
std::string tidyYaml(std::string text, const Location& file);

} // namespace dspatch::patch
