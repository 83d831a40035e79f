#include "nodes/physmod/air/nodes.hpp"
#include "nodes/builtin.hpp"

namespace dspatch::nodes {

void addAir(Registry& registry) {
    air::addSheets(registry);
    air::addAirBox(registry);
    air::addFixtures(registry);
    air::addBeater(registry);
}

} // namespace dspatch::nodes
