// A rigid upright tube, as the links between neighbouring nodes of air that it cuts.
#pragma once

#include "nodes/physmod/air/box_scheme.hpp"

#include <utility>

namespace dspatch::nodes::air {

struct Circle {
    std::array<double, 2> centre{};
    double radius = 0;

    bool holds(double x, double y) const {
        return (x - centre[0]) * (x - centre[0]) + (y - centre[1]) * (y - centre[1]) < radius * radius;
    }
};

struct Shell {
    Shell(const BoxScheme& scheme, const Circle& circle, Interval onLayers);

    Interval layers;
    std::vector<std::uint8_t> cuts; ///< For each node of a layer, a bit for each link.
    std::vector<GridNode> cutNodes;
    const Shell* earlier = nullptr; ///< Of those that stand in this step.

    bool spans(std::size_t layer) const { return layer >= layers.first && layer < layers.end; }
};

/// The shells that stand in a box, the latest first.
class Shells {
public:
    void add(Shell& shell) { shell.earlier = std::exchange(latest, &shell); }

    /// The rest follow from it.
    const Shell* first() const { return latest; }

    unsigned cutsAt(const BoxScheme& scheme, BoxNode node) const;
    /// What V+ must gain at a node, to take back the flow through its cut links.
    double blockedFlow(const BoxScheme& scheme, const double* y, BoxNode node) const;

    /// Once each.
    template <typename Visit>
    void forEachCutNode(const BoxScheme& scheme, std::size_t layer, Interval rows, Visit visit) const {
        for (const Shell* shell = latest; shell != nullptr; shell = shell->earlier)
            if (shell->spans(layer))
                for (const GridNode& node : shell->cutNodes)
                    if (node[0] >= rows.first && node[0] < rows.end &&
                        (shell == latest || shell == latestAt(layer, node[0] * scheme.stride + node[1])))
                        visit(BoxNode{node[0], node[1], layer});
    }

private:
    const Shell* latestAt(std::size_t layer, std::size_t index) const;

    const Shell* latest = nullptr;
};

} // namespace dspatch::nodes::air
