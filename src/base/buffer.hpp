// Memory for vector kernels.
#pragma once

#include <new>
#include <vector>

namespace dspatch {

template <typename T>
struct LineAllocator {
    using value_type = T;
    static constexpr std::align_val_t cacheLine{64};

    LineAllocator() = default;
    template <typename Other>
    explicit LineAllocator(const LineAllocator<Other>&) {}

    T* allocate(std::size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), cacheLine)); }
    void deallocate(T* memory, std::size_t) { ::operator delete(memory, cacheLine); }
    bool operator==(const LineAllocator&) const = default;
};

/// Doubles that start on a cache line.
using Buffer = std::vector<double, LineAllocator<double>>;

/// Room for a block and for the whole vectors that cover its end, wherever in it they start.
constexpr std::size_t paddedSize(std::size_t frames) {
    return (frames + 15) / 8 * 8;
}

} // namespace dspatch
