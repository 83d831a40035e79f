// Tells which format a file is in, by its content, and reads it into elements.
#pragma once

#include "import/ness/element.hpp"

namespace dspatch::ness {

struct Document {
    Element root;
    std::string format;
};

/// `family` narrows the choice, as the name of one of NESS's single codes does. These throw PatchError.
Document readInstrument(const std::string& file, const std::string& family, Diagnostics& faults);
Document readScore(const std::string& file, const std::string& family, Diagnostics& faults);

[[noreturn]] void refuseModel(const Location& where, std::string_view what);

} // namespace dspatch::ness
