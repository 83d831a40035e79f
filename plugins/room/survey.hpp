// Finds what is wrong with the place of a source or a listener, and where a mesh leaks.
#pragma once

#include "rays.hpp"

namespace room {

enum class IfOutside { refuse, move };

/// Throws Fault for a point that is outside or on a wall, unless it may be moved.
void placeEnds(const Scene& scene, Ends& ends, IfOutside ifOutside, Remarks& remarks);

/// Adds a remark if rays escaped, or were still ringing at the length limit.
void remarkOnRays(const Acoustics& acoustics, const Echogram& echogram, Remarks& remarks);

/// Whether the response must be faded out.
bool isCutShort(const Echogram& echogram);

} // namespace room
