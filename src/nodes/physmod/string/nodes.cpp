#include "nodes/builtin.hpp"

namespace dspatch::nodes {

void addStrings(Registry& /*registry*/) {}

} // namespace dspatch::nodes
