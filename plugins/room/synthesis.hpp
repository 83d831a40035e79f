// From paths to pressure: image pulses and noise that follows the rays' energy, band by band.
#pragma once

#include "images.hpp"
#include "low_band.hpp"
#include "rays.hpp"
#include "receiver.hpp"

namespace room {

/// All that reaches the listener's place, whatever is there and however it is turned.
struct Paths {
    std::vector<Image> images;
    Echogram echogram;
    LowBand lowBand; ///< Has no parts if there is no crossover.
};

struct Rendering {
    double rate = 0;
    double crossover = 0, highPass = 0; ///< 0 for none.
    bool keepsPredelay = true;
    Receiver receiver;
};

struct ImpulseResponse {
    std::vector<Samples> channels; ///< Of one length, which is at least 1.
    double onset = 0;              ///< The time of the first image, or with none of the first ray.
};

ImpulseResponse synthesise(const Acoustics& acoustics, const Ends& ends, const Paths& paths,
                           const Rendering& rendering, const Frame& listener, const Workers& workers);

} // namespace room
