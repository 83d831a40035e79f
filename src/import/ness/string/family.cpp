#include "import/ness/string/lines.hpp"

namespace dspatch::ness {

void addStringFamilies(Families& families, Builder& builder) {
    for (const auto make : {bowedFamily, guitarFamily, soundboardFamily})
        families.push_back(make(builder));
}

} // namespace dspatch::ness
