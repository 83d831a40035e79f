// Nodes whose answers are known in advance.
#pragma once

#include "rig.hpp"

namespace rig {

/// Large enough that the scheduler shares such nodes among threads.
inline constexpr double heavyCost = 20000;

/// 1, 2, 3, ... since its last reset.
struct Count final : Node<Count> {
    static constexpr Table table{"count", "", AudioOut{"out"}};

    void prepare(Setup setup) { setup.costs(heavyCost); }
    void reset() { value = 0; }

    void process(Block block) noexcept {
        for (double& out : block.write<"out">())
            total += 1, out = value += 1;
    }

    /// "total" gives the frames that it has ever run.
    std::size_t inspect(std::string_view, std::span<double> values) const {
        std::ranges::fill(values, total);
        return 1;
    }

    double value = 0, total = 0;
};

/// y = (x + y-) / 2
struct Smooth final : Node<Smooth> {
    static constexpr Table table{"smooth", "", AudioIn{"in"}, AudioOut{"out"}};

    void prepare(Setup setup) { setup.costs(heavyCost); }
    void reset() { last = 0; }

    void process(Block block) noexcept {
        std::ranges::transform(block.read<"in">(), block.write<"out">().begin(),
                               [&](double in) { return last = (in + last) / 2; });
    }

    double last = 0;
};

inline const Registry* probes() {
    static const Registry registry = [] {
        Registry made;
        made.add<Count, Smooth>();
        return made;
    }();
    return &registry;
}

} // namespace rig
