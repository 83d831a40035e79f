#include "nodes/physmod/string/nodes.hpp"

#include "nodes/builtin.hpp"

namespace dspatch::nodes {

void addStrings(Registry& registry) {
    for (const auto add : {addLines, addBridge, addFrets, addFingers, addRattle, addFingering, addHands})
        add(registry);
}

} // namespace dspatch::nodes
