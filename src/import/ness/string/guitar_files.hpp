// The Matlab-style files of guitars and networks, read into the elements that their XML has.
#pragma once

#include "import/ness/string/lines.hpp"

namespace dspatch::ness {

Element readGuitarInstrument(Builder& builder, const Source& source);
Element readGuitarScore(Builder& builder, const Source& source);

} // namespace dspatch::ness
