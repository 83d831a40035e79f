// The acoustic measures of a patch's rooms, by ISO 3382.
#pragma once

#include <dspatch/engine.hpp>

namespace dspatch::tools {

/// A table for each channel of each room: T30, EDT, C80 and D50 by band. Throws PatchError if there is no
/// room.
std::string measureRooms(const Engine& engine);

} // namespace dspatch::tools
