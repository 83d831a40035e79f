#include "nodes/builtin.hpp"

namespace dspatch::nodes {

void addAir(Registry& /*registry*/) {}

} // namespace dspatch::nodes
