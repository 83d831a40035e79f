// What a job may ask for, checked before it is given any of it. docs/files.md has the figures.
#pragma once

#include <dspatch/error.hpp>

#include <optional>

namespace dspatch {

/// Bytes that the process can still get: the least that the machine, its container and `ulimit` allow.
double memoryLeft();

/// "3.2 GiB"
std::string describeBytes(double bytes);

/// "3.2 GiB of memory, but only 1.1 GiB is free", or nothing if there is room. Small sizes cost no look.
std::optional<std::string> findShortage(double bytes);

inline constexpr std::size_t mostValuesInFile = 20'000'000;

/// Throws PatchError for a file with more values than the limit, or than memory would hold once they are
/// read.
void checkValueCount(std::size_t count, const Location& file);

} // namespace dspatch
