// Which bodies go to a GPU.
#pragma once

#include "runtime/instance.hpp"

namespace dspatch::runtime {

/// Whether an attachment can do its part of a block before, or after, its bodies have moved.
bool canBeRecorded(const FlatNode& attachment);

/// Swaps some new bodies for their forms on a device. It comes before their attachments are made. Bodies that
/// an edit has kept stay where they are.
void placeBodies(const FlatGraph& graph, const std::vector<bool>& isNew, Format format, Context& context,
                 Instances& instances, Diagnostics& faults);

/// A line for each body that has a kernel.
std::string explainPlaces(const Instances& instances);

} // namespace dspatch::runtime
