// All that decides how sound travels from the source to the listener.
#pragma once

#include "pattern.hpp"
#include "scene.hpp"

namespace room {

/// Shares of the energy that arrives. A wall mirrors (1 - a)(1 - s) of it and scatters (1 - a) s.
struct Material {
    ByBand absorption, scattering;
};

struct Air {
    double celsius = 20;
    double humidity = 50; ///< Relative, in per cent.

    double speedOfSound() const { return 343.2 * std::sqrt((celsius + 273.15) / 293.15); }
    /// Energy falls as exp(-m r); this is m, by ISO 9613-1 at sea level.
    double loss(double hertz) const;
};

inline constexpr std::size_t highestOrder = 10;

struct Acoustics {
    const Scene* scene = nullptr;
    ByBand bands;                    ///< Centres, rising.
    ByBand airLoss;                  ///< See Air::loss.
    std::vector<Material> materials; ///< As the mesh numbers them.
    Pattern sourcePattern;
    double speed = 0;
    double longest = 0; ///< Seconds.
    std::size_t rays = 0, order = 0, mostReflections = 0;
    std::uint64_t seed = 0;
};

/// In the mesh's coordinates.
struct Ends {
    Point source, listener;
    Frame sourceFrame;
};

/// 1 / r stops growing this near.
inline constexpr double nearest = 0.1;

} // namespace room
