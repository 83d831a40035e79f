// What a kernel sees of its launch: CUDA's own indices and barriers, or the emulator's.
#pragma once

#include "gpu/ops.hpp"

#include <numbers>

#if defined(__CUDACC__)
#include <cooperative_groups.h>
#define DSPATCH_DEVICE __device__ __forceinline__
#else
#define DSPATCH_DEVICE inline
#endif

namespace dspatch::gpu {

/// A block's shared memory.
union Shared {
    static constexpr Index mostSums = 5, groups = 8;

    std::array<double, (PlateState::tileRows + 2) * (PlateState::tileColumns + 2)> tile;
    struct {
        std::array<double, 2 * ModalState::mostOrders> sines;
        std::array<double, mostSums * blockThreads> byThread;
        std::array<double, mostSums * groups> byGroup;
    } point;
};

#if defined(__CUDACC__)

struct Thread {
    Shared& shared;

    DSPATCH_DEVICE Index index() const { return threadIdx.x; }
    DSPATCH_DEVICE Index block() const { return blockIdx.x; }
    DSPATCH_DEVICE Index blocks() const { return gridDim.x; }
    DSPATCH_DEVICE void syncBlock() const { __syncthreads(); }
    /// A launch of one block need not be cooperative.
    DSPATCH_DEVICE void syncGrid() const {
        gridDim.x == 1 ? __syncthreads() : cooperative_groups::this_grid().sync();
    }
};

DSPATCH_DEVICE double sinPi(double x) {
    return sinpi(x);
}

#else

class Grid;

struct Barrier {
    const char* file = nullptr;
    int line = 0; ///< 0 is the end of the kernel.
    bool isForGrid = false;
};

void waitAt(Grid& grid, const Barrier& barrier);

struct Thread {
    Shared& shared;
    Grid& grid;
    Index threadIndex, blockIndex, blockCount;

    Index index() const { return threadIndex; }
    Index block() const { return blockIndex; }
    Index blocks() const { return blockCount; }
    void syncBlock(const char* file = __builtin_FILE(), int line = __builtin_LINE()) const {
        waitAt(grid, {file, line, false});
    }
    void syncGrid(const char* file = __builtin_FILE(), int line = __builtin_LINE()) const {
        waitAt(grid, {file, line, true});
    }
};

/// Exactly zero at whole numbers, as CUDA's is.
inline double sinPi(double x) {
    const long whole = std::lround(x);
    return (whole % 2 == 0 ? 1 : -1) * std::sin(std::numbers::pi * (x - static_cast<double>(whole)));
}

#endif

template <std::size_t Count>
using Sums = std::array<double, Count>;

/// Joins the numbers of all of a block's threads, in a fixed order, and gives each thread the result.
template <std::size_t Count, typename Join>
DSPATCH_DEVICE Sums<Count> reduce(const Thread& thread, Sums<Count> own, Join join) {
    static_assert(Count <= Shared::mostSums);
    constexpr Index groups = Shared::groups;
    auto& room = thread.shared.point;
    for (Index which = 0; which < Count; ++which)
        room.byThread[which * blockThreads + thread.index()] = own[which];
    thread.syncBlock();
    if (thread.index() < Count * groups) {
        const double* first =
            &room.byThread[thread.index() / groups * blockThreads + thread.index() % groups];
        double joined = first[0];
        for (Index each = groups; each < blockThreads; each += groups)
            joined = join(joined, first[each]);
        room.byGroup[thread.index()] = joined;
    }
    thread.syncBlock();
    for (Index which = 0; which < Count; ++which) {
        own[which] = room.byGroup[which * groups];
        for (Index group = 1; group < groups; ++group)
            own[which] = join(own[which], room.byGroup[which * groups + group]);
    }
    return own;
}

template <std::size_t Count>
DSPATCH_DEVICE Sums<Count> total(const Thread& thread, const Sums<Count>& own) {
    return reduce(thread, own, [](double one, double other) { return one + other; });
}

} // namespace dspatch::gpu
