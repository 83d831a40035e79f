#include "nodes/physmod/air/shell.hpp"

#include <bit>

namespace dspatch::nodes::air {

Shell::Shell(const BoxScheme& scheme, const Circle& circle, Interval onLayers)
    : layers(onLayers), cuts(scheme.rows * scheme.stride) {
    const BoxModel& model = scheme.model;
    const std::vector<double> x = model.positions(0), y = model.positions(1);
    const auto isOnWall = [&](BoxNode node) {
        return model.isOnWall(node[0], 0) || model.isOnWall(node[1], 1);
    };
    const auto isInside = [&](BoxNode node) {
        return circle.holds(x[node[0]], y[node[1]]) && (model.spec.rule == GridRule::ness || !isOnWall(node));
    };
    for (std::size_t row = 0; row < scheme.rows; ++row)
        for (std::size_t column = 0; column < scheme.columns; ++column) {
            const BoxNode node{row, column, 0};
            unsigned bits = 0;
            for (std::size_t link = 0; link < 4; ++link)
                bits |= isInside(scheme.across(node, link)) != isInside(node) ? 1U << link : 0;
            const bool isCutOff = (bits & 0b0011) == 0b0011 || (bits & 0b1100) == 0b1100;
            // NESS has no stencil for these, so it leaves a hole that is open one way.
            if (bits == 0 || (model.spec.rule == GridRule::ness && (isCutOff || isOnWall(node))))
                continue;
            cuts[row * scheme.stride + column] = static_cast<std::uint8_t>(bits);
            cutNodes.push_back({row, column});
        }
}

const Shell* Shells::latestAt(std::size_t layer, std::size_t index) const {
    const Shell* shell = latest;
    while (shell != nullptr && !(shell->spans(layer) && shell->cuts[index] != 0))
        shell = shell->earlier;
    return shell;
}

// In NESS a later shell's cuts replace an earlier one's.
unsigned Shells::cutsAt(const BoxScheme& scheme, BoxNode node) const {
    unsigned bits = 0;
    for (const Shell* shell = latest; shell != nullptr; shell = shell->earlier)
        if (shell->spans(node[2]) && (bits == 0 || scheme.model.spec.rule == GridRule::exact))
            bits |= shell->cuts[node[0] * scheme.stride + node[1]];
    return bits;
}

double Shells::blockedFlow(const BoxScheme& scheme, const double* y, BoxNode node) const {
    double flow = 0;
    for (unsigned bits = cutsAt(scheme, node); bits != 0; bits &= bits - 1) {
        const auto link = static_cast<std::size_t>(std::countr_zero(bits));
        flow +=
            scheme.pull[link / 2] * (y[scheme.indexOf(node)] - y[scheme.indexOf(scheme.across(node, link))]);
    }
    return scheme.factorsAt(node[0], node[2]).gain[node[1]] * flow;
}

} // namespace dspatch::nodes::air
