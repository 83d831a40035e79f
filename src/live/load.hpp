// Whether a patch can be played in real time on this machine.
#pragma once

#include <dspatch/engine.hpp>

namespace dspatch::live {

/// How many times longer than its estimate a plate takes here. It takes some milliseconds to find.
double measureSlowness();

/// A warning that names the costliest nodes, if the patch with everything sounding needs more than its
/// threads give.
std::optional<Diagnostic> judgeLoad(const Engine& engine, double slowness);

} // namespace dspatch::live
