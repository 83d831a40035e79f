// NESS's instrument and score files, as a patch document that renders the same samples.
#pragma once

#include "import/ness/flags.hpp"
#include "nodes/physmod/plate/model.hpp"

#include <dspatch/data.hpp>

namespace dspatch::ness {

struct Body {
    std::string name; ///< In NESS's files.
    std::string node; ///< In the patch.
    nodes::PlateModel plate;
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

    /// For the head of a written patch.
    std::vector<std::string> comments(const Flags& flags) const;
};

/// Sound files are named relative to `home`, or in full if that is empty. Throws PatchError.
Import importFiles(const Flags& flags, const std::filesystem::path& home = {});

} // namespace dspatch::ness
