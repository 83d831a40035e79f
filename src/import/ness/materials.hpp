// NESS's table of materials, and the elements that name one.
#pragma once

#include "import/ness/element.hpp"
#include "nodes/physmod/materials.hpp"

#include <dspatch/data.hpp>

#include <filesystem>
#include <map>

namespace dspatch::ness {

class Builder;

using Materials = std::map<std::string, nodes::Material>;

/// An empty path gives NESS's own six.
Materials readMaterials(const std::filesystem::path& file, Diagnostics& faults);
/// Throws PatchError.
nodes::Material findMaterial(const Materials& materials, const Element& name);
/// By the child `material`, or else by `youngsModulus`, `poissonsRatio` and `density`.
nodes::Material materialOf(Builder& builder, const Element& element);
/// As `material`, or else as `young`, `poisson` and `density`.
void writeMaterial(Data& settings, const nodes::Material& material);

} // namespace dspatch::ness
