// Tidies an OBJ file for Assimp, which skips a line that is indented or follows a byte-order mark, and so
// misnumbers the vertices, and which rounds positions to floats however far they are from the origin.
#pragma once

#include "vector.hpp"

#include <string>

namespace room {

struct ObjText {
    std::string text;
    Point origin; ///< Has been taken from every vertex.
};

bool isObjFile(const std::string& file);

/// Throws Fault.
ObjText readObjText(const std::string& file);

} // namespace room
