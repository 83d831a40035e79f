// The inner loop of the tracer: a batch of rays, taken together from one reflection to the next.
#pragma once

#include "rays.hpp"

namespace room {

/// What all batches of one trace read. Numbers by band lie in rows of `lanes` floats, padded with zeros.
struct RayPlan {
    static constexpr std::size_t laneStep = 8, sphereDirections = 4096;

    RayPlan(const Acoustics& given, const Ends& between, bool byDirection);

    const Acoustics& acoustics;
    const Ends& ends;
    std::size_t waves, lanes, bins;
    bool needsShadows;
    bool scattersAlike = true;                    ///< No material scatters one band more than another.
    float sphereRadius = 0, sphereVolume = 0;     ///< The volume is the part that the listener sees.
    std::vector<float> kept, scattered, mirrored; ///< By material: 1 - a, s and 1 - s.
    std::vector<float> air;                       ///< By bin: what the air lets through.
    std::array<std::vector<float>, 3> sphere;     ///< Evenly spread directions, by axis.
};

/// A ray starts with an energy of 1 where its source is strongest. The air's loss is not in it.
struct Tally {
    std::vector<float> energies; ///< As an Echogram's.
    double escaped = 0;
    std::vector<Escape> escapes;
    ByBand unspent;
};

/// The state of a batch, and what is done for one ray at a time. ray_kernel.cpp has the rest.
struct RayBatch {
    static constexpr std::size_t capacity = 1024;
    template <typename T>
    using ByRay = std::array<T, capacity>;
    enum History : std::uint32_t { onlyMirrored, onceScattered, justScattered };

    RayBatch(const RayPlan& shared, std::size_t batch, Tally& into);

    void makeRoomFor(std::size_t cell);
    /// The mean flux in the listener's sphere is the length of the ray within it, over its volume.
    void addChord(std::size_t ray, float in, float out, std::size_t cell);
    /// For a ray that has escaped, or reached the length limit.
    void end(std::size_t ray);
    /// The last rays take their places.
    void removeEnded();

    const RayPlan& plan;
    const Scene& scene;
    Tally& tally;
    const std::size_t lanes;
    const RayPoint listener;
    const float binsPerMetre, binLimit;
    std::size_t bounces = 0; ///< That every ray has behind it.

    Beam beam{capacity};
    std::vector<float> weights; ///< For each ray, a row of energies w and a row of weights q for its choices.
    ByRay<float> travelled{};
    ByRay<float> luck{};      ///< It lives while its chance of doing so is above this.
    ByRay<float> standsFor{}; ///< Rays, counting those that roulette has ended.
    ByRay<std::uint32_t> keys{}, histories{};
    ByRay<std::uint32_t> followed{}; ///< The band whose scattering decides its way.

    // Of the present reflection.
    Beam shadows{plan.needsShadows ? capacity : 0};
    ByRay<std::uint32_t> materialRows{}, cells{};
    ByRay<float> rains{}, levels{};
    std::vector<std::size_t> ended;
};

/// Adds to `tally`.
void traceBatch(const RayPlan& plan, std::size_t batch, Tally& tally);

} // namespace room
