#include "import/ness/family.hpp"

namespace dspatch::ness {

void addStringFamilies(Families& /*families*/, Builder& /*builder*/) {}

} // namespace dspatch::ness
