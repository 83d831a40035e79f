#pragma once

#include <dspatch/plugin.hpp>

namespace dspatch::nodes::air {

void addSheets(Registry& registry);
void addAirBox(Registry& registry);
void addFixtures(Registry& registry);
void addBeater(Registry& registry);

} // namespace dspatch::nodes::air
