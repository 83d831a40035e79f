#include "import/ness/family.hpp"

namespace dspatch::ness {

void addAirFamilies(Families& /*families*/, Builder& /*builder*/) {}

} // namespace dspatch::ness
