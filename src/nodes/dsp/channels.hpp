// Nodes whose first channel is in their table and whose others are derived: in2, out2, and so on.
#pragma once

#include <dspatch/node.hpp>

namespace dspatch::nodes {

template <typename PortType, typename T>
void addChannels(SetupOf<T> setup, const std::string& stem, std::size_t count) {
    for (std::size_t channel = 2; channel <= count; ++channel)
        setup.template addPort<PortType>(stem + std::to_string(channel));
}

/// `skipped` derived ports come before the outputs.
template <typename T>
Output outputOf(BlockOf<T> block, std::size_t channel, std::size_t skipped = 0) {
    return channel == 0 ? block.template output<"out">() : block.outputDerived(skipped + channel - 1);
}

template <typename T>
Signal inputOf(BlockOf<T> block, std::size_t channel) {
    return channel == 0 ? block.template read<"in">() : block.readDerived(channel - 1);
}

} // namespace dspatch::nodes
