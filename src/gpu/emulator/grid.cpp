#include "gpu/emulator/grid.hpp"

#include "gpu/kernels/entries.hpp"

#include <cstring>
#include <numeric>

namespace dspatch::gpu {
namespace {

namespace context = boost::context::detail;

/// No multiple of a page, or the stacks' tops would all meet in one set of the cache.
constexpr std::size_t stackBytes = 48 * 1024 + 448;

void runKernel(const Thread& thread, const Launch& launch) {
    constexpr std::array kernels{entries::playBlock, entries::playPoints, entries::step<Kind::plate>,
                                 entries::step<Kind::modal>, entries::step<Kind::air>};
    kernels[static_cast<std::size_t>(launch.kernel)](thread, launch.arguments);
}

} // namespace

void waitAt(Grid& grid, const Barrier& barrier) {
    grid.wait(barrier);
}

Grid::Grid(GridSettings given)
    : settings(std::move(given)), random(settings.seed), blocks(settings.residentBlocks),
      stacks(new std::byte[blocks.size() * blockThreads * stackBytes]), fibres(blocks.size() * blockThreads) {
    for (Fibre& fibre : fibres)
        idle.push_back(&fibre);
}

Grid::Order Grid::shuffle(Index count) {
    const auto draw = [&] {
        random = random * 6364136223846793005U + 1442695040888963407U;
        return static_cast<Index>((random >> 32) * count >> 32);
    };
    Order order{count, count, draw(), draw()};
    while (count == blockThreads ? order.stride % 2 == 0 : std::gcd(order.stride, count) != 1)
        order.stride = draw();
    return order;
}

void Grid::enter(Index index) {
    blockIndex = index;
    block = &blocks[isCooperative ? index : 0];
    if (isFirstRound) {
        std::memset(&block->shared, 0xff, sizeof block->shared);
        block->waiting.fill(nullptr);
    }
    threadOrder = shuffle(blockThreads);
}

/// A whole block has come to the grid's barrier or its end.
bool Grid::pickBlock(const Barrier& reached) {
    if (reached.isForGrid && !isCooperative)
        fault = "a kernel waits for the grid, but its launch is not cooperative";
    else if (blockOrder.left + 1 == blockOrder.count)
        gridBarrier = reached;
    else if (reached.line != gridBarrier.line)
        fault = "the blocks of a grid wait at different barriers";
    if (fault != nullptr || (blockOrder.left == 0 && reached.line == 0))
        return false;
    if (blockOrder.left == 0) {
        blockOrder = shuffle(blockOrder.count);
        isFirstRound = false;
    }
    enter(blockOrder.next());
    return true;
}

/// False if the launch is over.
bool Grid::pickThread(const Barrier& reached) {
    if (threadOrder.left + 1 == blockThreads) {
        blockBarrier = reached;
    } else if (reached.line != blockBarrier.line) {
        fault = "the threads of a block wait at different barriers";
        return false;
    }
    if (threadOrder.left == 0) {
        if (reached.line != 0 && !reached.isForGrid)
            threadOrder = shuffle(blockThreads);
        else if (!pickBlock(reached))
            return false;
    }
    threadIndex = threadOrder.next();
    return true;
}

Grid::Fibre& Grid::takeIdle() {
    Fibre& fibre = *idle.back();
    idle.pop_back();
    if (fibre.context == nullptr)
        fibre.context = context::make_fcontext(
            stacks.get() + static_cast<std::size_t>(&fibre - fibres.data() + 1) * stackBytes, stackBytes,
            work);
    return fibre;
}

void Grid::switchTo(Fibre& next) {
    if (&next == current)
        return;
    previous = std::exchange(current, &next);
    const context::transfer_t from = context::jump_fcontext(next.context, this);
    previous->context = from.fctx;
}

void Grid::wait(const Barrier& barrier) {
    if (barrier.line == settings.skippedLine &&
        std::string_view(barrier.file).ends_with(settings.skippedFile))
        return;
    block->waiting[threadIndex] = current;
    if (!pickThread(barrier))
        return switchTo(caller);
    Fibre* next = block->waiting[threadIndex];
    switchTo(next != nullptr ? *next : takeIdle());
}

// A fibre whose thread has ended goes straight on to one that has not begun, so with no barriers none switch.
void Grid::work(context::transfer_t from) {
    Grid& grid = *static_cast<Grid*>(from.data);
    grid.previous->context = from.fctx;
    for (;;) {
        runKernel({grid.block->shared, grid, grid.threadIndex, grid.blockIndex, grid.launched->blocks},
                  *grid.launched);
        if (Fibre* next = grid.pickThread({}) ? grid.block->waiting[grid.threadIndex] : &grid.caller) {
            grid.idle.push_back(grid.current);
            grid.switchTo(*next);
        }
    }
}

const char* Grid::run(const Launch& launch) noexcept {
    isCooperative = launch.kernel == Kernel::block;
    if (launch.blocks < 1 || launch.blocks > 0x7fffffff)
        return "a launch must have from 1 to 2^31 - 1 blocks";
    if (isCooperative && launch.blocks > blocks.size())
        return "a cooperative launch has more blocks than can run at once";
    launched = &launch;
    isFirstRound = true;
    blockOrder = shuffle(launch.blocks);
    enter(blockOrder.next());
    threadIndex = threadOrder.next();
    switchTo(takeIdle());
    return fault;
}

} // namespace dspatch::gpu
