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

/// Rows whose ends move by one with each step, or not at all at a wall.
struct Band {
    Interval start;
    int firstSlope = 0, endSlope = 0;

    Interval at(std::size_t step) const {
        return {start.first + static_cast<std::size_t>(firstSlope) * step,
                start.end + static_cast<std::size_t>(endSlope) * step};
    }
};

/// Each thread has a share of the rows, which loses one on each side with each step and so needs nothing from
/// the others. The seams between shares are filled afterwards. A share is swept in bands that lean on the one
/// before, and in a band each step follows the one before it up the box, a layer behind.
///
/// Odd levels of Y are soon used up, so they lie in a ring of layers that stays in the cache. Only the rows
/// that another band needs go through `otherY`.
class Bands final : public Sweeper {
public:
    Bands(const BoxScheme& of, std::size_t shares, std::size_t bandsInShare, std::size_t most,
          StepRows action)
        : Sweeper(of, of.layers + shares * ringLayers, std::move(action)), deepest(most),
          parts(2 * shares - 1), rings(shares) {
        while (otherY.size() < scheme.layers)
            otherY.push_back(takeLayer());
        for (std::vector<double*>& ring : rings)
            for (std::size_t layer = 0; layer < scheme.layers; ++layer)
                ring.push_back(layer < ringLayers ? takeLayer() : ring[layer - ringLayers]);
        const std::size_t count = shares * bandsInShare;
        for (std::size_t band = 0; band < count; ++band) {
            const Interval rows{band * scheme.rows / count, (band + 1) * scheme.rows / count};
            const bool followsSeam = band > 0 && band % bandsInShare == 0;
            parts[band / bandsInShare].bands.push_back({rows,
                                                        band == 0     ? 0
                                                        : followsSeam ? 1
                                                                      : -1,
                                                        band + 1 < count ? -1 : 0});
            if (followsSeam)
                parts[shares + band / bandsInShare - 1].bands.push_back({{rows.first, rows.first}, -1, 1});
        }
    }

    std::size_t depth() const override { return deepest; }

    std::vector<double> partCosts() const override {
        std::vector<double> costs(parts.size());
        for (std::size_t part = 0; part < costs.size(); ++part)
            for (const Band& band : parts[part].bands)
                for (std::size_t number = 0; number < deepest; ++number)
                    costs[part] +=
                        nearCost * static_cast<double>((band.at(number).end - band.at(number).first) *
                                                       scheme.stride * scheme.layers);
        return costs;
    }

    void begin(std::size_t count) noexcept override {
        steps = count;
        if (steps % 2 != 0)
            std::swap(y, otherY);
        for (Part& part : parts)
            part.chore.renew();
    }

    void runPart(std::size_t part) noexcept override {
        parts[part].chore.offer([&] { sweep(part); });
    }

    void finishLayer(std::size_t) noexcept override {
        for (std::size_t part = 0; part < parts.size(); ++part)
            finish(part);
    }

private:
    static constexpr std::size_t ringLayers = mostSteps + 1;
    using Layers = std::vector<double*>;

    struct Part {
        std::vector<Band> bands;
        Chore chore;
    };

    void finish(std::size_t part) noexcept {
        parts[part].chore.finish([&] { sweep(part); });
    }

    /// The shares are the first parts, and the seams the rest.
    void sweep(std::size_t part) noexcept {
        const std::size_t share = part % rings.size();
        if (part != share) {
            finish(share);
            finish(share + 1);
        }
        for (const Band& band : parts[part].bands)
            sweep(band, rings[share]);
    }

    void sweep(const Band& band, const Layers& ring) const noexcept {
        const Layers &even = steps % 2 == 0 ? y : otherY, &odd = steps % 2 == 0 ? otherY : y;
        const std::size_t top = scheme.layers - 1, pieces = (steps + 1) / 2;
        const std::size_t first = std::min(band.start.first, band.at(steps - 1).first),
                          width = std::max(band.start.end, band.at(steps - 1).end) - first;
        for (std::size_t front = 0; front < top + steps; ++front) {
            // Only the first step meets memory that is not in the cache, so the steps fetch the next front's.
            const std::array soon{even[std::min(front + 2, top)], v[std::min(front + 1, top)]};
            for (std::size_t number = front > top ? front - top : 0; number < std::min(steps, front + 1);
                 ++number) {
                const std::size_t layer = front - number;
                const bool isToRing = number % 2 == 0 && number + 1 < steps;
                step(number % 2 == 0 ? even : ring,
                     isToRing          ? ring
                     : number % 2 == 0 ? odd
                                       : even,
                     layer, band.at(number), number,
                     soon[number % 2] + (first + width * (number / 2) / pieces) * scheme.stride);
                if (isToRing)
                    tradeEdges(band, number, ring[layer], odd[layer], odd[std::min(layer + 1, top)]);
            }
        }
    }

    /// Where a band narrows it leaves two rows for its neighbour, and where it widens it takes two.
    void tradeEdges(const Band& band, std::size_t number, double* own, double* shared,
                    const double* soon) const noexcept {
        const auto trade = [&](bool narrows, std::size_t row) {
            const std::size_t first = row * scheme.stride, count = 2 * scheme.stride;
            std::copy_n((narrows ? own : shared) + first, count, (narrows ? shared : own) + first);
            for (std::size_t at = first; at < first + count; at += lineDoubles)
                __builtin_prefetch(soon + at, 0, 2);
        };
        const Interval rows = band.at(number);
        if (band.firstSlope != 0)
            trade(band.firstSlope > 0, band.firstSlope > 0 ? rows.first : rows.first - 2);
        if (band.endSlope != 0)
            trade(band.endSlope < 0, band.endSlope < 0 ? rows.end - 2 : rows.end);
    }

    std::size_t deepest, steps = 0;
    Layers otherY;
    std::vector<Part> parts;
    std::vector<Layers> rings; ///< For each share, by layer.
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
    const std::size_t most = scheme.rows / narrowest, shares = std::min(threads, most),
                      needed = (scheme.rows - 1) / std::max(rowsIn(bandBytes(), steps), narrowest) + 1;
    return std::make_unique<Bands>(scheme, shares, std::min((needed + shares - 1) / shares, most / shares),
                                   steps, std::move(stepRows));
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
