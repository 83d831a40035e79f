#pragma once

#include <cstdint>

namespace dspatch::runtime {

/// Flushes denormals to zero and rounds to nearest for as long as it lives, then restores the thread's mode.
class FlushDenormals {
public:
    FlushDenormals() noexcept : saved(mode()) { setMode(flushing); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;
    ~FlushDenormals() { setMode(saved); }

private:
#if defined(__x86_64__)
    static constexpr std::uint64_t flushing = 0x9fc0; // Also denormals-are-zero, and every exception masked.
    static std::uint64_t mode() noexcept {
        return __builtin_ia32_stmxcsr();
    }
    static void setMode(std::uint64_t bits) noexcept {
        __builtin_ia32_ldmxcsr(static_cast<unsigned>(bits));
    }
#elif defined(__aarch64__)
    static constexpr std::uint64_t flushing = 1 << 24;
    static std::uint64_t mode() noexcept {
        std::uint64_t bits = 0;
        asm volatile("mrs %0, fpcr" : "=r"(bits));
        return bits;
    }
    static void setMode(std::uint64_t bits) noexcept {
        asm volatile("msr fpcr, %0" : : "r"(bits));
    }
#else
    static constexpr std::uint64_t flushing = 0;
    static std::uint64_t mode() noexcept {
        return 0;
    }
    static void setMode(std::uint64_t) noexcept {}
#endif

    std::uint64_t saved;
};

} // namespace dspatch::runtime
