// The functions that NESS's Matlab-style files may call to make strings, frets and events.
#pragma once

#include "import/ness/family.hpp"
#include "import/ness/matlab/value.hpp"

namespace dspatch::ness {

/// One reading, as for an instrument. These throw PatchError.
matlab::Value readWithGenerators(Builder& builder, const Source& source);

struct ScoreReading {
    matlab::Value file;  ///< It always has `exc`.
    bool heedsT = false; ///< NESS would take a variable `T` for the duration.
};

/// NESS reads a score five times while it tries formats, and each reading uses up random numbers.
ScoreReading readScoreWithGenerators(Builder& builder, const Source& source, std::size_t strings);

} // namespace dspatch::ness
