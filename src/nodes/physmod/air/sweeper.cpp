#include "nodes/physmod/air/sweeper.hpp"

#include "base/spin.hpp"

#include <deque>
#include <sys/mman.h>
#include <unistd.h>

namespace dspatch::nodes::air {
namespace {

/// What a core's own cache can be trusted to hold.
constexpr std::size_t cacheBytes = 650'000;
/// Nanoseconds for a node that is in that cache, and for one that is not.
constexpr double nearCost = 0.55, farCost = 1;

std::size_t storedNodes(const BoxScheme& scheme) {
    return scheme.layers * scheme.rows * scheme.stride;
}

/// What a band may hold at once. One that fits a small cache has rows too few to stream, and the processors
/// with such a cache have a fast shared one.
std::size_t bandBytes() {
#if defined(_SC_LEVEL2_CACHE_SIZE)
    if (const long own = sysconf(_SC_LEVEL2_CACHE_SIZE);
        own > 0 && static_cast<std::size_t>(own) < cacheBytes)
        return 3 * cacheBytes;
#endif
    return cacheBytes;
}

/// A layer's new Y takes the place of the old Y below it, which the sweep has just used up. A slab's first
/// and last layers must last for its neighbours, so two spare layers take turns with them.
class Slabs final : public Sweeper {
public:
    Slabs(const BoxScheme& of, std::size_t count, StepRows action)
        : Sweeper(of, 2 * count, std::move(action)), oldY(y) {
        for (std::size_t index = 0; index < count; ++index) {
            Slab& slab = slabs.emplace_back();
            slab.layers = {index * scheme.layers / count, (index + 1) * scheme.layers / count};
            slab.spares = {takeLayer(), takeLayer()};
            slabOf.resize(slab.layers.end, &slab);
        }
    }

    std::size_t depth() const override { return 1; }

    std::vector<double> partCosts() const override {
        std::vector<double> costs(slabs.size(), sweepCost(scheme) / static_cast<double>(slabs.size()));
        return costs;
    }

    void begin(std::size_t) noexcept override {
        std::swap(y, oldY);
        for (Slab& slab : slabs) {
            const auto [first, end] = slab.layers;
            y[first] = std::exchange(slab.spares[0], oldY[first]);
            y[first + 1] = std::exchange(slab.spares[1], oldY[end - 1]);
            for (std::size_t layer = first + 2; layer < end; ++layer)
                y[layer] = oldY[layer - 1];
            slab.chore.renew();
        }
    }

    void runPart(std::size_t part) noexcept override {
        slabs[part].chore.offer([&] { sweep(slabs[part]); });
    }

    void finishLayer(std::size_t layer) noexcept override {
        slabOf[layer]->chore.finish([&] { sweep(*slabOf[layer]); });
    }

private:
    struct Slab {
        Interval layers;
        std::array<double*, 2> spares{};
        Chore chore;
    };

    void sweep(const Slab& slab) const noexcept {
        for (std::size_t layer = slab.layers.first; layer < slab.layers.end; ++layer)
            step(oldY, y, layer, {0, scheme.rows}, 0, nullptr);
    }

    std::vector<double*> oldY;
    std::deque<Slab> slabs;
    std::vector<Slab*> slabOf;
};

/// A band loses a row on each side with each step, so it needs nothing from its neighbours. The seams between
/// bands are filled afterwards. In both, each step follows the one before it up the box, a layer behind.
class Bands final : public Sweeper {
public:
    Bands(const BoxScheme& of, std::size_t count, std::size_t most, StepRows action)
        : Sweeper(of, of.layers, std::move(action)), bandCount(count), deepest(most), chores(2 * count - 1) {
        while (otherY.size() < scheme.layers)
            otherY.push_back(takeLayer());
    }

    std::size_t depth() const override { return deepest; }

    std::vector<double> partCosts() const override {
        std::vector<double> costs(chores.size());
        for (std::size_t part = 0; part < costs.size(); ++part)
            for (std::size_t number = 0; number < deepest; ++number) {
                const Interval rows = rowsOf(part, number);
                costs[part] +=
                    nearCost * static_cast<double>((rows.end - rows.first) * scheme.stride * scheme.layers);
            }
        return costs;
    }

    void begin(std::size_t count) noexcept override {
        steps = count;
        if (steps % 2 != 0)
            std::swap(y, otherY);
        for (Chore& chore : chores)
            chore.renew();
    }

    void runPart(std::size_t part) noexcept override {
        chores[part].offer([&] { sweep(part); });
    }

    void finishLayer(std::size_t) noexcept override {
        for (std::size_t part = 0; part < chores.size(); ++part)
            finish(part);
    }

private:
    /// The bands are the first parts, and the seams the rest.
    Interval rowsOf(std::size_t part, std::size_t number) const {
        const auto border = [&](std::size_t band) { return band * scheme.rows / bandCount; };
        if (part >= bandCount)
            return {border(part - bandCount + 1) - number, border(part - bandCount + 1) + number};
        return {part > 0 ? border(part) + number : 0,
                part + 1 < bandCount ? border(part + 1) - number : scheme.rows};
    }

    void finish(std::size_t part) noexcept {
        chores[part].finish([&] { sweep(part); });
    }

    void sweep(std::size_t part) noexcept {
        if (part >= bandCount) {
            finish(part - bandCount);
            finish(part - bandCount + 1);
        }
        const std::array ys{steps % 2 == 0 ? &y : &otherY, steps % 2 == 0 ? &otherY : &y};
        const std::size_t top = scheme.layers - 1;
        const Interval widest = rowsOf(part, part < bandCount ? 0 : steps - 1);
        const std::array halves{widest.first * scheme.stride,
                                (widest.first + widest.end) / 2 * scheme.stride};
        for (std::size_t front = 0; front < top + steps; ++front) {
            // Only the first step meets memory that is not in the cache, so the steps fetch the next front's.
            const std::array soon{(*ys[0])[std::min(front + 2, top)], v[std::min(front + 1, top)],
                                  (*ys[1])[std::min(front + 1, top)]};
            for (std::size_t number = front > top ? front - top : 0; number < std::min(steps, front + 1);
                 ++number)
                step(*ys[number % 2], *ys[1 - number % 2], front - number, rowsOf(part, number), number,
                     soon[number / 2] + halves[number % 2]);
        }
    }

    std::size_t bandCount, deepest, steps = 0;
    std::vector<double*> otherY;
    std::vector<Chore> chores;
};

} // namespace

double sweepCost(const BoxScheme& scheme) {
    const std::size_t nodes = storedNodes(scheme);
    return static_cast<double>(nodes) * (2 * nodes * sizeof(double) <= cacheBytes ? nearCost : farCost);
}

// Several slabs for each thread even out the work, but each costs two layers more.
std::unique_ptr<Sweeper> Sweeper::inSlabs(const BoxScheme& scheme, std::size_t threads, StepRows stepRows) {
    constexpr std::size_t thinnest = 5;
    const std::size_t count =
        std::clamp<std::size_t>(scheme.layers / thinnest, 1, threads > 1 ? 4 * threads : 1);
    return std::make_unique<Slabs>(scheme, count, std::move(stepRows));
}

std::unique_ptr<Sweeper> Sweeper::inBands(const BoxScheme& scheme, std::size_t threads, StepRows stepRows) {
    const auto rowsIn = [&](std::size_t bytes, std::size_t steps) {
        return bytes / (3 * (steps + 2) * scheme.stride * sizeof(double));
    };
    const std::size_t steps = rowsIn(cacheBytes, mostSteps) >= 2 * mostSteps ? mostSteps : 4,
                      narrowest = 2 * steps;
    if (2 * storedNodes(scheme) * sizeof(double) < 3 * cacheBytes || scheme.rows < 2 * narrowest)
        return nullptr;
    const std::size_t needed = (scheme.rows - 1) / std::max(rowsIn(bandBytes(), steps), narrowest) + 1;
    const std::size_t count = std::min((needed + threads - 1) / threads * threads, scheme.rows / narrowest);
    return std::make_unique<Bands>(scheme, count, steps, std::move(stepRows));
}

// Layers have a margin for the loads beyond their ends. If they lay a multiple of 4 KiB apart, loads would
// stall behind unrelated stores.
Sweeper::Sweeper(const BoxScheme& of, std::size_t spareLayers, StepRows action)
    : scheme(of), stepRows(std::move(action)),
      pitch(((of.rows * of.stride / lineDoubles + 1) | 1) * lineDoubles),
      memorySize(lineDoubles + (2 * of.layers + spareLayers) * pitch) {
    constexpr std::size_t hugePage = 2 << 20;
    const std::size_t alignment = memorySize * sizeof(double) >= hugePage ? hugePage : 64;
    const std::size_t bytes = (memorySize * sizeof(double) + alignment - 1) / alignment * alignment;
    memory = {static_cast<double*>(::operator new (bytes, std::align_val_t{alignment})), {alignment}};
#if defined(MADV_HUGEPAGE)
    if (alignment == hugePage)
        madvise(memory.get(), bytes, MADV_HUGEPAGE);
#endif
    clear();
    unused = memory.get() + lineDoubles;
    for (std::vector<double*>* field : {&v, &y})
        while (field->size() < scheme.layers)
            field->push_back(takeLayer());
}

void Sweeper::step(const std::vector<double*>& from, const std::vector<double*>& to, std::size_t layer,
                   Interval rows, std::size_t number, const double* soon) const noexcept {
    stepRows({from[BoxScheme::before(layer)], from[layer], from[BoxScheme::after(layer, scheme.layers)],
              v[layer], to[layer], soon},
             layer, rows, number);
}

} // namespace dspatch::nodes::air
