// What a number in a NESS file may be.
#pragma once

#include <dspatch/table.hpp>

#include <limits>

namespace dspatch::ness {

struct Bounds {
    double low = -largest, high = largest;
    const char* words = "a number";
};

inline constexpr Bounds positive{std::numeric_limits<double>::min(), largest, "above 0"};
inline constexpr Bounds notNegative{0, largest, "0 or more"};
inline constexpr Bounds fraction{0, 1, "from 0 to 1"};

} // namespace dspatch::ness
