// Each file of this folder's nodes adds its own types.
#pragma once

#include <dspatch/plugin.hpp>

namespace dspatch::nodes {

void addLines(Registry& registry);
void addBridge(Registry& registry);
void addFrets(Registry& registry);
void addFingers(Registry& registry);
void addRattle(Registry& registry);
void addFingering(Registry& registry);
void addHands(Registry& registry);

} // namespace dspatch::nodes
