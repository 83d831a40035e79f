// The noise that carries the rays' energy. It is white, of unit variance, and the same for the same key.
#pragma once

#include "filters.hpp"
#include "support.hpp"

namespace room {

Samples randomSigns(std::size_t count, std::uint64_t key);

/// Noise whose level hardly wavers in any octave, so that luck leaves little mark on a measured decay.
Samples steadyNoise(std::size_t count, double rate, std::uint64_t key, const Workers& workers);

} // namespace room
