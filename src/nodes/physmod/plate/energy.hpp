#pragma once

#include "nodes/physmod/plate/sweep.hpp"

namespace dspatch::nodes {

/// The energy, in joules, that the scheme conserves between two levels. With no layout they are row after
/// row.
double plateEnergy(const PlateModel& model, const PlateSweep* layout, const double* next,
                   const double* now) noexcept;

} // namespace dspatch::nodes
