// A model's faces as its file has them, read by Assimp.
#pragma once

#include "vector.hpp"

#include <array>
#include <map>
#include <string>
#include <vector>

namespace room {

using Face = std::array<std::uint32_t, 3>;

struct Surfaces {
    std::vector<Point> points;
    std::map<std::string, std::vector<Face>> faces; ///< By material.
    std::size_t linesAndPoints = 0;                 ///< Have been left out.
};

/// Throws Fault.
Surfaces readModel(const std::string& file, double scale);

} // namespace room
