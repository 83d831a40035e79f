// Runs a launch on one thread of the CPU. Each of its threads is a fibre, which runs until its next barrier.
// Blocks and threads come in a new order after every barrier, so a barrier that is missing shows.
#pragma once

#include "gpu/device.hpp"
#include "gpu/kernels/thread.hpp"

#include <boost/context/detail/fcontext.hpp>
#include <vector>

namespace dspatch::gpu {

struct GridSettings {
    std::uint64_t seed = 1;
    Index residentBlocks = 2;
    /// A barrier that holds no thread, for the tests.
    std::string skippedFile = {};
    int skippedLine = -1;
};

class Grid {
public:
    explicit Grid(GridSettings given);
    Grid(const Grid&) = delete;
    Grid& operator=(const Grid&) = delete;

    /// Gives the fault, or null. After one it must not run again.
    const char* run(const Launch& launch) noexcept;
    /// For the thread that is running.
    void wait(const Barrier& barrier);

private:
    /// Visits each of `count` indices once.
    struct Order {
        Index count = 0, left = 0, at = 0, stride = 1;

        Index next() {
            --left;
            return at = at + stride < count ? at + stride : at + stride - count;
        }
    };

    struct Fibre {
        boost::context::detail::fcontext_t context = nullptr;
    };

    struct Block {
        Shared shared;
        std::array<Fibre*, blockThreads> waiting; ///< Null for a thread that has not begun.
    };

    static void work(boost::context::detail::transfer_t from);
    Order shuffle(Index count);
    void enter(Index index);
    bool pickThread(const Barrier& reached);
    bool pickBlock(const Barrier& reached);
    Fibre& takeIdle();
    void switchTo(Fibre& next);

    GridSettings settings;
    std::uint64_t random;
    std::vector<Block> blocks;
    std::unique_ptr<std::byte[]> stacks; // NOLINT(*-c-arrays)
    std::vector<Fibre> fibres;
    std::vector<Fibre*> idle;
    Fibre caller;
    Fibre *current = &caller, *previous = nullptr;

    // Of the launch in hand.
    const Launch* launched = nullptr;
    const char* fault = nullptr;
    bool isCooperative = false, isFirstRound = true;
    Order blockOrder, threadOrder;
    Barrier blockBarrier, gridBarrier; ///< Where the first to arrive is.
    Block* block = nullptr;
    Index blockIndex = 0, threadIndex = 0;
};

} // namespace dspatch::gpu
