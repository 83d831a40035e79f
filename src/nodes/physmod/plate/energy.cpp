#include "nodes/physmod/plate/energy.hpp"

namespace dspatch::nodes {
namespace {

/// What one level holds at a node, and in the cell and links that start there.
struct Strain {
    double u = 0;
    double p = 0, q = 0; ///< Bending moments over -D.
    double twist = 0, slopeX = 0, slopeY = 0;
};

Strain strainAt(const PlateModel& model, const PlateSweep* layout, const double* level, GridNode node) {
    const auto [i, j] = node;
    const auto [hx, hy] = model.spacing;
    const double nu = model.spec.material.poisson;
    const auto at = [&](std::size_t x, std::size_t y) {
        return level[layout != nullptr ? layout->indexOf({x, y}) : x * model.nodes(1) + y];
    };
    const bool hasX = i + 1 < model.nodes(0), hasY = j + 1 < model.nodes(1);
    const double u = at(i, j), east = at(hasX ? i + 1 : i - 1, j), north = at(i, hasY ? j + 1 : j - 1);
    const double xx = (at(i > 0 ? i - 1 : 1, j) - 2 * u + east) / (hx * hx);
    const double yy = (at(i, j > 0 ? j - 1 : 1) - 2 * u + north) / (hy * hy);

    Strain strain{u, xx + nu * yy, yy + nu * xx};
    strain.twist = hasX && hasY ? (at(i + 1, j + 1) - east - north + u) / (hx * hy) : 0;
    strain.slopeX = hasX ? (east - u) / hx : 0;
    strain.slopeY = hasY ? (north - u) / hy : 0;
    const bool onX = model.isOnEdge(node, 0), onY = model.isOnEdge(node, 1);
    if ((onX || onY) && model.spec.boundary != Boundary::clamped) {
        const bool isFree = model.spec.boundary != Boundary::supported;
        strain.p = isFree && !onX ? (1 - nu * nu) * xx : 0;
        strain.q = isFree && !onY ? (1 - nu * nu) * yy : 0;
    }
    return strain;
}

} // namespace

double plateEnergy(const PlateModel& model, const PlateSweep* layout, const double* next,
                   const double* now) noexcept {
    const double nu = model.spec.material.poisson;
    double sum = 0;
    for (std::size_t i = 0; i < model.nodes(0); ++i)
        for (std::size_t j = 0; j < model.nodes(1); ++j) {
            const GridNode node{i, j};
            const Strain a = strainAt(model, layout, next, node), b = strainAt(model, layout, now, node);
            const double speed = (a.u - b.u) / model.k;
            const double bending = (a.p * b.p + a.q * b.q - nu * (a.p * b.q + a.q * b.p)) / (1 - nu * nu);
            const double stretch = (model.isOnEdge(node, 1) ? 0.5 : 1) * a.slopeX * b.slopeX +
                                   (model.isOnEdge(node, 0) ? 0.5 : 1) * a.slopeY * b.slopeY;
            sum += model.share(node) * (model.massPerArea * speed * speed + model.rigidity * bending) / 2 +
                   model.rigidity * (1 - nu) * a.twist * b.twist + model.spec.tension * stretch / 2;
        }
    return sum * model.spacing[0] * model.spacing[1];
}

} // namespace dspatch::nodes
