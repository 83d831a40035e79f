// Counts what a thread does that an audio thread must not.
#pragma once

#include <cstddef>
#include <functional>

namespace dspatch::tools {

struct Offences {
    std::size_t allocations = 0; ///< Frees included.
    std::size_t locks = 0;
};

/// False where the C library cannot be stood in front of, as under a sanitizer.
bool canWatch();
Offences offencesOf(const std::function<void()>& action);

} // namespace dspatch::tools
