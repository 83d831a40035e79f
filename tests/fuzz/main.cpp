// libFuzzer's way in. FUZZ_TARGET names the parser, and the working folder takes the scratch files.
#include "targets.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdio>

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const char* const name = std::getenv("FUZZ_TARGET"); // NOLINT(concurrency-mt-unsafe)
    static const auto target =
        std::ranges::find(fuzz::targets(), name != nullptr ? name : "", &fuzz::Target::name);
    static const std::filesystem::path scratch = std::filesystem::current_path();
    if (target == fuzz::targets().end()) {
        std::fputs("FUZZ_TARGET names no parser\n", stderr);
        std::_Exit(2);
    }
    fuzz::attempt(*target, {reinterpret_cast<const char*>(data), size}, scratch);
    return 0;
}
