// The low band's response, from waves on an air grid.
#pragma once

#include "acoustics.hpp"
#include "filters.hpp"

namespace room {

struct LowBand {
    std::size_t stride = 1; ///< Samples of the response for each of these.
    /// The pressure; then, if asked for, the same weighted by each axis of the direction that it comes from.
    std::vector<Samples> parts;
    bool isCutShort = false;
};

/// Throws Fault.
LowBand simulateLowBand(const Acoustics& acoustics, const Ends& ends, double crossover, double rate,
                        bool byDirection, const Workers& workers);

} // namespace room
