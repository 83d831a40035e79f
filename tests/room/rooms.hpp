// Loads a room named `space`, with an impulse wired to it, and reads what it found.
#pragma once

#include "../support/files.hpp"

namespace rooms {

using namespace rig;

/// Holds the plugin, so that it is loaded only once.
const Registry& registry();

/// `model: ...,` for one of the meshes in cases/.
std::string modelOf(const std::string& name);

/// Settings for the shoebox, 9.1 x 6.3 x 3.7 m, with the reference's two ends, no air and c = 343.
extern const std::string shoebox;
extern const std::string lRoom;

/// `settings` go within the node's braces.
std::string patchOf(const std::string& settings, std::size_t channels = 1);
std::string refusalOf(const std::string& settings);

struct Image {
    double time = 0, order = 0, amplitude = 0; ///< In the lowest band.
};

struct Loaded {
    explicit Loaded(const std::string& settings, std::size_t threads = 1);

    Sound response;
    std::vector<Image> images;
    double escaped = 0;
    std::string warnings;
};

/// From a sample on.
double energyOf(const Samples& samples, std::size_t from = 0);

/// An OBJ text of a box. `first` counts the vertices before it.
std::string boxText(std::array<double, 3> low, std::array<double, 3> high, int first = 0);

} // namespace rooms
