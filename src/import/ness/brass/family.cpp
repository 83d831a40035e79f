#include "import/ness/family.hpp"

namespace dspatch::ness {

void addBrassFamilies(Families& /*families*/, Builder& /*builder*/) {}

} // namespace dspatch::ness
