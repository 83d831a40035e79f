#include "nodes/physmod/modal/modes.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::nodes::modal {

// Rounding decides the order of equal frequencies, so these two are bracketed as NESS has them.
double Sheet::stiffness() const {
    const double h = thickness, nu = material.poisson;
    const double rigidity = material.young * (h * h * h) / 12 / (1 - nu * nu);
    return std::sqrt(rigidity / material.density / h);
}

double Sheet::wavenumberSquared(Order order) const {
    const double alongX = static_cast<double>(order[0]) * std::numbers::pi / size[0],
                 alongY = static_cast<double>(order[1]) * std::numbers::pi / size[1];
    return alongX * alongX + alongY * alongY;
}

std::vector<Mode> listModes(const Sheet& sheet, Basis basis, double omegaLimit, std::size_t count) {
    const std::size_t last = basis == Basis::ness ? 100 : highestOrder + 1;
    const double kappa = sheet.stiffness();
    std::vector<std::pair<double, Order>> byOmega, byWavenumber;
    for (std::size_t m = 1; m <= last; ++m)
        for (std::size_t n = 1; n <= last; ++n) {
            const double squared = sheet.wavenumberSquared({m, n});
            if (!(kappa * squared < omegaLimit))
                break;
            byOmega.emplace_back(kappa * squared, Order{m, n});
            byWavenumber.emplace_back(squared, Order{m, n});
        }
    std::ranges::sort(byOmega);
    std::ranges::sort(byWavenumber);

    std::vector<Mode> modes;
    for (const auto& [omega, order] : byOmega) {
        if (modes.size() >= count && (basis == Basis::ness || omega > modes.back().omega * (1 + 1e-12)))
            break;
        modes.push_back({order, basis == Basis::ness ? byWavenumber[modes.size()].second : order, omega});
    }
    return modes;
}

Order reachOf(const std::vector<Mode>& modes) {
    Order reach{};
    for (const Mode& mode : modes)
        for (std::size_t axis = 0; axis < 2; ++axis)
            reach[axis] = std::max({reach[axis], mode.shape[axis], mode.coupled[axis]});
    return reach;
}

} // namespace dspatch::nodes::modal
