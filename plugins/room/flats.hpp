// A flat wall costs the same however finely its model cuts it up.
#pragma once

#include "planes.hpp"

namespace room {

/// Replaces each finely cut, flat stretch of one material by a few triangles that cover the same, to within
/// `tolerance`. False if there is none.
bool mergeFlats(Mesh& mesh, const Planes& planes, double tolerance);

} // namespace room
