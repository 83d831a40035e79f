// A short run of a body on its device, against the same on the CPU.
#pragma once

#include "runtime/instance.hpp"

namespace dspatch::runtime {

/// [user thread] Says how they differ, if they do. It leaves the body at rest.
std::optional<std::string> checkOnDevice(Instance& remote, const FlatNode& node, Format format);

} // namespace dspatch::runtime
