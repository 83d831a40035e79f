// Tidies an OBJ file for Assimp. That skips a line which is indented or follows a byte-order mark, and so
// misnumbers the vertices; gives faces with no material the next one; and rounds positions to floats however
// far they are from the origin.
#pragma once

#include "vector.hpp"

#include <string>

namespace room {

inline constexpr const char* unnamedMaterial = "DefaultMaterial";

struct ObjText {
    std::string text;
    Point origin;                   ///< Has been taken from every vertex.
    std::size_t linesAndPoints = 0; ///< Have been left out.
};

/// `file` names it in messages. Throws Fault.
ObjText tidyObj(std::string bytes, const std::string& file);

} // namespace room
