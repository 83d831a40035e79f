#include "nodes/physmod/air/shell.hpp"

namespace dspatch::nodes::air {

Shell::Shell(const BoxScheme& scheme, const Circle& circle, Interval onLayers)
    : layers(onLayers), cuts(scheme.rows * scheme.stride) {
    const BoxModel& model = scheme.model;
    const std::vector<double> x = model.positions(0), y = model.positions(1);
    const auto isOnWall = [&](GridNode node) {
        return model.isOnWall(node[0], 0) || model.isOnWall(node[1], 1);
    };
    const auto isInside = [&](GridNode node) {
        return circle.holds(x[node[0]], y[node[1]]) && (model.spec.rule == GridRule::ness || !isOnWall(node));
    };
    for (std::size_t row = 0; row < scheme.rows; ++row)
        for (std::size_t column = 0; column < scheme.columns; ++column) {
            const GridNode node{row, column};
            unsigned bits = 0;
            bool isCutOff = false;
            for (const std::size_t axis : {0, 1}) {
                GridNode before = node, after = node;
                before[axis] = BoxScheme::before(node[axis]);
                after[axis] = BoxScheme::after(node[axis], model.nodes(axis));
                const bool cutsBefore = isInside(before) != isInside(node),
                           cutsAfter = isInside(after) != isInside(node);
                bits |= (cutsBefore ? linkBit(axis, false) : 0) | (cutsAfter ? linkBit(axis, true) : 0);
                isCutOff |= cutsBefore && cutsAfter;
            }
            // NESS has no stencil for these, so it leaves a hole that is open one way.
            if (bits == 0 || (model.spec.rule == GridRule::ness && (isCutOff || isOnWall(node))))
                continue;
            cuts[row * scheme.stride + column] = static_cast<std::uint8_t>(bits);
            cutNodes.push_back(node);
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
    const unsigned bits = cutsAt(scheme, node);
    if (bits == 0)
        return 0;
    const std::size_t row = node[0], column = node[1];
    const auto drop = [&](unsigned bit, std::size_t otherRow, std::size_t otherColumn) {
        return (bits & bit) != 0 ? y[row * scheme.stride + column] - y[otherRow * scheme.stride + otherColumn]
                                 : 0;
    };
    const double alongX = drop(Shell::linkBit(0, false), BoxScheme::before(row), column) +
                          drop(Shell::linkBit(0, true), BoxScheme::after(row, scheme.rows), column);
    const double alongY = drop(Shell::linkBit(1, false), row, BoxScheme::before(column)) +
                          drop(Shell::linkBit(1, true), row, BoxScheme::after(column, scheme.columns));
    return scheme.factorsAt(row, node[2]).gain[column] * (scheme.pull[0] * alongX + scheme.pull[1] * alongY);
}

} // namespace dspatch::nodes::air
