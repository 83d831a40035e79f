#include "nodes/builtin.hpp"

namespace dspatch::nodes {

void addModal(Registry& /*registry*/) {}

} // namespace dspatch::nodes
