// A document, read from YAML or written by an importer, as a patch.
#pragma once

#include "base/diagnostics.hpp"
#include "runtime/params.hpp"

#include <dspatch/patch.hpp>

namespace dspatch::patch {

/// The newest version of the format. Every older one must stay readable.
inline constexpr int formatVersion = 1;

Patch readPatch(Data document, const LoadOptions& options = {});

/// Adds the cues of `score` to a patch whose circuits have been read.
void readScore(const Data& score, const runtime::Params& params, const LoadOptions& options, Patch& patch,
               Diagnostics& faults);

/// Throw PatchError. A section that is left empty counts as an empty one.
void requireMap(const Data& data, std::string_view what);
void requireList(const Data& data, std::string_view what);

} // namespace dspatch::patch
