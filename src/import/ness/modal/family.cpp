#include "import/ness/family.hpp"

namespace dspatch::ness {

void addModalFamilies(Families& /*families*/, Builder& /*builder*/) {}

} // namespace dspatch::ness
