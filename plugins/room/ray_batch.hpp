// The inner loop of the tracer: a batch of rays, taken together from one reflection to the next.
#pragma once

#include "rays.hpp"

namespace room {

/// What all batches of one trace read. Numbers by band lie in rows of `lanes` floats, padded with zeros.
struct RayPlan {
    static constexpr std::size_t batchSize = 1024, laneStep = 8, sphereDirections = 4096;

    RayPlan(const Acoustics& given, const Ends& between, bool byDirection);

    const Acoustics& acoustics;
    const Ends& ends;
    std::size_t waves, lanes;
    bool needsShadows;
    float sphereRadius = 0, sphereVolume = 0;     ///< The volume is the part that the listener sees.
    std::vector<float> kept, scattered, mirrored; ///< By material: 1 - a, s and 1 - s.
    std::vector<float> air;                       ///< By bin: what the air lets through.
    std::vector<RayPoint> sphere;                 ///< Evenly spread directions.
};

/// A ray starts with an energy of 1 where its source is strongest. The air's loss is not in it.
struct Tally {
    std::vector<float> energies; ///< As an Echogram's.
    double escaped = 0;
    std::vector<Escape> escapes;
    ByBand unspent;
};

/// Adds to `tally`.
void traceBatch(const RayPlan& plan, std::size_t batch, Tally& tally);

} // namespace room
