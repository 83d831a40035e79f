// From where things stand to the taps that the convolver takes.
#pragma once

#include "survey.hpp"
#include "synthesis.hpp"

namespace room {

/// What may move while the room plays, in the model's axes.
struct Pose {
    Point source, listener, sourceFacing, facing;

    bool operator==(const Pose&) const = default;
};

enum class Parts { all, images, rays };

/// What may not.
struct Design {
    Acoustics acoustics;
    Rendering rendering;
    std::size_t givenBands = 0; ///< The others were added for the air.
    Point up, top;              ///< The model's, and the listener's own.
    IfOutside ifOutside = IfOutside::refuse;
    Parts parts = Parts::all;
    bool hasDirect = true;
    double peak = 0;  ///< That the first response is scaled to; 0 for none.
    double floor = 0; ///< A response ends with its last sample above this.
};

struct Outcome {
    Samples taps; ///< Each channel in turn.
    std::size_t channels = 0;
    double onset = 0;
    Remarks remarks;

    dspatch_taps view() const { return {taps.data(), channels, taps.size() / channels}; }
};

class Simulation {
public:
    explicit Simulation(Design fixed) : design(std::move(fixed)) {}

    /// Throws Fault. If only the listener has turned since the last call, nothing is traced again.
    Outcome run(const Pose& pose, const Workers& workers);

    const Paths& lastPaths() const { return paths; }

    const Design design;

private:
    void trace(const Pose& pose, const Workers& workers);
    Outcome pack(const ImpulseResponse& response);

    std::optional<Pose> traced;
    Ends ends;
    Paths paths;
    Remarks remarks;
    double gain =
        0; ///< The first response sets it, so that later ones are louder or softer as they should be.
};

} // namespace room
