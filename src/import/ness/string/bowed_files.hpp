// The Matlab-style files of bowed strings, read into the elements that their XML has.
#pragma once

#include "import/ness/string/lines.hpp"

namespace dspatch::ness {

/// A bow's or finger's constants, by NESS's names.
struct ObjectConstant {
    const char *name, *parameter;
    Bounds bounds;
    double ofBow, ofFinger;
};

inline constexpr std::array objectConstants = std::to_array<ObjectConstant>({
    {"M", "mass", positive, 0.1, 0.05},
    {"Kw", "stiffness", notNegative, 1e5, 1e5},
    {"alpha", "exponent", exponentRange, 2, 2.2},
    {"beta", "loss", notNegative, 20, 50},
    {"lambda", "side_drag", notNegative, 10, 20},
    {"Ku", "side_stiffness", notNegative, 0, 1e3},
});

Element readBowedInstrument(Builder& builder, const Source& source);
Element readBowedScore(Builder& builder, const Source& source);

} // namespace dspatch::ness
