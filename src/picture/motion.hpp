// Pictures of a body's snapshots.
#pragma once

#include "picture/camera.hpp"
#include "picture/canvas.hpp"

namespace dspatch::picture {

inline constexpr std::size_t mostOnSheet = 48;

/// All of them side by side, each scaled to its own peak.
Canvas drawSheet(const Snapshots& shots);
/// One frame of a film, in which `peak` is full scale.
Canvas drawStill(const Snapshots& shots, std::size_t shot, double peak);

} // namespace dspatch::picture
