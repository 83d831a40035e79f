// The modes sin(m pi u) sin(n pi v) of a simply supported plate.
#pragma once

#include "nodes/physmod/materials.hpp"

namespace dspatch::nodes::modal {

enum class Basis { exact, ness };

/// Half waves along each side.
using Order = std::array<std::size_t, 2>;

inline constexpr std::size_t highestOrder = 255, mostModes = 20000;

struct Mode {
    Order shape;
    /// Its place in the non-linear force. NESS orders modes of one frequency differently there.
    Order coupled;
    double omega = 0;
};

struct Sheet {
    Material material;
    double thickness = 0;
    std::array<double, 2> size{};

    /// kappa, in omega = kappa K^2.
    double stiffness() const;
    double wavenumberSquared(Order order) const;
    double mass() const { return material.density * thickness * size[0] * size[1]; }
};

/// The modes below `omegaLimit`, lowest first, with orders up to `highestOrder + 1`. Of those it keeps
/// `count`: for NESS no more, and otherwise also those that are as high as the last.
std::vector<Mode> listModes(const Sheet& sheet, Basis basis, double omegaLimit, std::size_t count);

/// The greatest order along each side.
Order reachOf(const std::vector<Mode>& modes);

} // namespace dspatch::nodes::modal
