// The numbers that glibc's rand() gives when it has not been seeded, on every platform.
#pragma once

#include <array>
#include <cstdint>

namespace dspatch {

/// x_i = x_(i-31) + x_(i-3), modulo 2^32.
class LibcRandom {
public:
    static constexpr std::uint32_t greatest = 2147483647;

    LibcRandom() {
        recent[0] = 1;
        for (std::size_t i = 1; i < recent.size(); ++i)
            recent[i] = static_cast<std::uint32_t>(std::uint64_t{16807} * recent[i - 1] % greatest);
        skip(310);
    }

    /// From 0 to `greatest`.
    std::uint32_t next() {
        const std::uint32_t sum = recent[oldest] += recent[third];
        oldest = oldest + 1 < recent.size() ? oldest + 1 : 0;
        third = third + 1 < recent.size() ? third + 1 : 0;
        return sum / 2;
    }

    /// From 0 to 1, both included.
    double uniform() { return static_cast<double>(next()) / greatest; }

    void skip(std::uint64_t count) {
        for (; count > 0; --count)
            next();
    }

private:
    std::array<std::uint32_t, 31> recent{};
    std::size_t oldest = 3, third = 0;
};

} // namespace dspatch
