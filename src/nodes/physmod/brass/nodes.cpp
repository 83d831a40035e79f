#include "nodes/physmod/brass/nodes.hpp"

namespace dspatch::nodes {

void addBrass(Registry& registry) {
    for (const auto add : {brass::addBore, brass::addLips, brass::addValve, brass::addPlayer})
        add(registry);
}

} // namespace dspatch::nodes
