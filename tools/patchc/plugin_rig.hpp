// Patches that put one node type to work, made from its table.
#pragma once

#include <dspatch/patch.hpp>
#include <dspatch/plugin.hpp>

namespace dspatch::tools {

/// A patch whose nodes under test lie in the circuit `rig`. Its score plays twice, once in each pass.
struct Trial {
    static constexpr std::size_t pass = 12000; ///< Frames.

    std::string title; ///< What is special about it, as `with "drive" moving`; empty for the first.
    Patch patch;
    std::vector<std::string> channels; ///< What each one carries.
    bool isExtreme = false;            ///< A parameter is at the end of its range.
};

/// Those that the node accepts, the plainest first. Throws PatchError if it refuses that one.
std::vector<Trial> trialsFor(const dspatch_descriptor& type, const Data& settings, const Registry& registry);

/// Both passes of an input: noise, silence, a click and a tone.
std::vector<double> stimulus(std::size_t channel);

} // namespace dspatch::tools
