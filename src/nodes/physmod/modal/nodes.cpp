#include "nodes/physmod/modal/nodes.hpp"

namespace dspatch::nodes {

void addModal(Registry& registry) {
    modal::addBody(registry);
    modal::addShaker(registry);
}

} // namespace dspatch::nodes
