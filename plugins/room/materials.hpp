// Gives each of a mesh's materials its coefficients, from the patch or from a built-in table.
#pragma once

#include "acoustics.hpp"
#include "tree.hpp"

namespace room {

struct BandLayout {
    ByBand centres;
    std::size_t given = 0; ///< How many of them the patch knows of. The rest are there for the air.
};

/// `fallback` serves the names that `listed` lacks. In a box, `walls` stands for the four of them. Throws
/// Fault.
std::vector<Material> readMaterials(const std::vector<std::string>& names, bool isBox, const Item& listed,
                                    const std::optional<Item>& fallback, const BandLayout& bands);

} // namespace room
