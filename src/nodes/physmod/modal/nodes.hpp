// The node types of this folder.
#pragma once

#include "nodes/builtin.hpp"

namespace dspatch::nodes::modal {

void addBody(Registry& registry);
void addShaker(Registry& registry);

} // namespace dspatch::nodes::modal
