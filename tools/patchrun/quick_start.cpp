// Highway 1.0's shared library measures a timer as it loads, for a benchmark harness that is never used here.
// That takes 4 ms of every run. The dynamic linker prefers this definition to the library's.
#include <cstdint>

namespace hwy::platform {

__attribute__((visibility("default"))) std::uint64_t TimerResolution() { // NOLINT(*-identifier-naming)
    return 1;
}

} // namespace hwy::platform
