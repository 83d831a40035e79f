// YAML text to a document, and back.
#pragma once

#include <dspatch/data.hpp>

namespace dspatch::patch {

/// Every scalar is text, since only its use says what it is. Throws PatchError.
Data readYaml(std::string_view bytes, const Location& file, std::vector<Diagnostic>* warnings = nullptr);

/// One line for each node, wire and score entry.
std::string writeYaml(const Data& document, const std::vector<std::string>& comments = {});

} // namespace dspatch::patch
