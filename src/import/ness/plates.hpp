// NESS's linear plate, which is also a soundboard.
#pragma once

#include "import/ness/builder.hpp"
#include "nodes/physmod/plate/model.hpp"

namespace dspatch::ness {

/// Adds the body of a <plate>, and gives its node's name.
std::string addPlate(Builder& builder, const Element& element);

/// Writes B and C of u+ = B u + C u- as STEM-B.txt and STEM-B.mat (PETSc's binary form), and likewise for C.
void writePlateMatrices(const nodes::PlateModel& model, const std::string& stem);

} // namespace dspatch::ness
