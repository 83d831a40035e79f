// Random rays, for all the sound that the image sources leave out.
//
// A path's last reflection decides who counts it. Scattered: the rain that each hit sends to the listener.
// Mirrored: a sphere round the listener, unless the whole path is that of an image source.
#pragma once

#include "acoustics.hpp"

namespace room {

/// Sound that is heard by direction arrives as so many plane waves, from the corners of a dodecahedron.
inline constexpr std::size_t waveCount = 20;
Point waveDirection(std::size_t wave);

inline constexpr double binsPerSecond = 1000;

/// The last stretch of a ray that left the mesh.
struct Escape {
    RayPoint from, direction;
};

/// What rays brought, in units of summed squared samples.
struct Echogram {
    std::size_t waves = 1; ///< `waveCount`, or 1 for all directions together.
    std::size_t lanes = 0; ///< The bands, and padding.
    std::vector<double> energies;

    std::size_t bins() const { return energies.empty() ? 0 : energies.size() / (waves * lanes); }
    double at(std::size_t bin, std::size_t wave, std::size_t band) const {
        return energies[(bin * waves + wave) * lanes + band];
    }

    double escapedShare = 0;
    std::vector<Escape> escapes; ///< Some of those that had been reflected first.
    ByBand unspent;              ///< The share of the energy that is still under way at the length limit.
};

Echogram traceRays(const Acoustics& acoustics, const Ends& ends, bool byDirection, const Workers& workers);

} // namespace room
