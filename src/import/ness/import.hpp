// NESS's instrument and score files, as a patch document that renders the same samples.
#pragma once

#include "import/ness/flags.hpp"

#include <dspatch/data.hpp>
#include <dspatch/descriptor.h>

#include <functional>

namespace dspatch::ness {

/// What the generic inputs, outputs and connections, and the flags, need to know of a body.
struct Body {
    std::string name; ///< In NESS's files.
    std::string node; ///< In the patch. With -log_state it is asked for its "displacement".
    std::string kind; ///< As its family calls it: "plate".
    std::size_t dimensions = 2;
    /// The index of the stored value that a position selects.
    std::function<std::size_t(const dspatch_place&)> indexAt = {};
    /// Whether a force there moves a node that should be held. May be empty.
    std::function<bool(const dspatch_place&)> isHeldAt = {};
    /// Newtons for a unit of the generic bow's force; 0 if that bow does not work on it.
    double bowForce = 0;
    bool hasEnergy = true; ///< Whether -energy counts it.
    /// The `displace` node's settings for -impulse, besides `body`; nothing puts 1 mm on the middle.
    Data impulse = {};
    /// For -log_matrices; the argument starts each file's name. May be empty.
    std::function<void(const std::string& stem)> writeMatrices = {};
};

struct Output {
    std::string body;
    double pan = 0;
};

struct Import {
    /// It has a channel for each output, as NESS's raw files have it; with -energy, one more for that.
    Data document;
    std::vector<Diagnostic> warnings;
    std::string format;

    // What NESS's output files need besides.
    double rate = 44100;
    std::int64_t frames = 0;
    std::int64_t firstStep = 0;
    std::vector<Body> bodies;
    std::vector<Output> outputs;
    bool highpass = false;
    bool normalisesOutputs = false;
    double wavLevel = 1;                          ///< Brass's `maxout`.
    bool resamplesWavs = false;                   ///< To 44.1 kHz, as NESS does once there is a modal plate.
    std::map<std::string, std::string> textFiles; ///< To leave in the working folder, by name.

    /// For the head of a written patch.
    std::vector<std::string> comments(const Flags& flags) const;
};

/// Sound files are named relative to `home`, or in full if that is empty. Throws PatchError.
Import importFiles(const Flags& flags, const std::filesystem::path& home = {});

} // namespace dspatch::ness
