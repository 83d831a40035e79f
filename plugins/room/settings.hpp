// Reads the room's nested settings: the air, patterns and arrays of microphones. All throw Fault.
#pragma once

#include "materials.hpp"
#include "receiver.hpp"

namespace room {

/// Nothing for `none`.
std::optional<Air> readAir(const Item& item);

/// With air, octaves are added up to 16 kHz, where it takes far more than in any lower band.
BandLayout layOutBands(ByBand centres, bool hasAir);

Pattern readPattern(const Item& item, const BandLayout& bands);

/// `pattern` serves those that give none.
std::vector<Microphone> readSpeakers(const Item& list, const Pattern& pattern, const BandLayout& bands);

/// In degrees: to the left of the front, and above the level.
Point directionAt(double azimuth, double elevation);

} // namespace room
