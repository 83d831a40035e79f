#include "nodes/builtin.hpp"

namespace dspatch::nodes {

void addBrass(Registry& /*registry*/) {}

} // namespace dspatch::nodes
