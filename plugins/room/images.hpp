// The direct sound, and every path of up to `order` mirror reflections.
#pragma once

#include "acoustics.hpp"

namespace room {

struct Image {
    Point place;
    double distance = 0; ///< To the listener.
    std::size_t order = 0;
    ByBand amplitudes; ///< At the listener, with the source's gain.
};

/// Nearest first.
std::vector<Image> findImages(const Acoustics& acoustics, const Ends& ends, const Workers& workers);

} // namespace room
