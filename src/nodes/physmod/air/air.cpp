#include "nodes/physmod/air/air.hpp"

#include "base/vector_math.hpp"
#include "nodes/physmod/air/embedding.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

namespace dspatch::nodes::air {

std::vector<LargeBody::Conflict> Air::findConflicts(std::span<const void* const> attachments) const {
    std::vector<const Embedding*> placed;
    std::vector<Conflict> conflicts;
    for (const void* attachment : attachments)
        for (const Embedding* guest : guests) {
            if (guest->owner != attachment)
                continue;
            const auto other =
                std::ranges::find_if(placed, [&](const Embedding* each) { return guest->overlaps(*each); });
            if (other != placed.end())
                conflicts.push_back(
                    {attachment,
                     fmt::format("their plates or membranes overlap; one that lies "
                                 "over another must be two cells ({:.3g} m) above or below it",
                                 2 * scheme.model.spacing[2]),
                     (*other)->owner});
            placed.push_back(guest);
        }
    return conflicts;
}

void Air::allocate(std::size_t threads) {
    if (isAllocated())
        return;
    // Several slabs for each thread even out the work, but each costs two layers more.
    constexpr std::size_t thinnestSlab = 5, hugePage = 2 << 20, mostDeposits = 1 << 14;
    const std::size_t layers = scheme.layers, layerSize = scheme.rows * scheme.stride;
    const std::size_t slabCount =
        std::clamp<std::size_t>(layers / thinnestSlab, 1, threads > 1 ? 4 * threads : 1);
    // Layers a multiple of 4 KiB apart would stall loads behind unrelated stores.
    const std::size_t pitch = ((layerSize / lineDoubles + 1) | 1) * lineDoubles;
    const std::size_t size = lineDoubles + (2 * layers + 2 * slabCount) * pitch,
                      bytes = size * sizeof(double);
    const std::size_t alignment = bytes >= hugePage ? hugePage : 64;
    std::unique_ptr<double, Release> taken(
        static_cast<double*>(
            ::operator new ((bytes + alignment - 1) / alignment * alignment, std::align_val_t{alignment})),
        {alignment});
#if defined(MADV_HUGEPAGE)
    if (alignment == hugePage)
        madvise(taken.get(), (bytes + hugePage - 1) / hugePage * hugePage, MADV_HUGEPAGE);
#endif
    std::fill_n(taken.get(), size, 0);

    double* unused = taken.get() + lineDoubles;
    const auto takeLayer = [&] { return std::exchange(unused, unused + pitch); };
    for (std::size_t index = 0; index < slabCount; ++index) {
        Slab& slab = slabs.emplace_back();
        slab.layers = {index * layers / slabCount, (index + 1) * layers / slabCount};
        slab.spares = {takeLayer(), takeLayer()};
        for (std::size_t layer = slab.layers.first; layer < slab.layers.end; ++layer) {
            v.push_back(takeLayer());
            y.push_back(takeLayer());
            slabOf.push_back(&slab);
        }
    }
    oldY = y;
    due = coming = Deposits(layers, std::min(layers * layerSize, mostDeposits));
    memory = std::move(taken);
    memorySize = size;
}

double Air::cost() const {
    const auto nodes = static_cast<double>(scheme.layers * scheme.rows * scheme.stride);
    return 100 + nodes * (nodes < 5e4 ? 0.4 : 0.7); // Beyond the cache, memory sets the pace.
}

std::vector<double> Air::partCosts() const {
    std::vector<double> costs;
    costs.reserve(slabs.size());
    for (const Slab& slab : slabs)
        costs.push_back(cost() * static_cast<double>(slab.layers.end - slab.layers.first) /
                        static_cast<double>(scheme.layers));
    return costs;
}

void Air::reset() {
    if (hasStirred.exchange(false))
        std::fill_n(memory.get(), memorySize, 0);
    due.clear();
    coming.clear();
    strongestDeposit = 0;
    shells = comingShells = {};
    embeddings = comingEmbeddings = nullptr;
}

void Air::locate(const Place& place, Weights& point) const {
    const BoxModel::Footprint footprint = scheme.model.footprint(place);
    point.count = 0;
    for (std::size_t corner = 0; corner < 8; ++corner)
        if (footprint.weights[corner] != 0) {
            point.node[point.count] = footprint.nodes[corner];
            point.weight[point.count++] = footprint.weights[corner];
        }
}

void Air::admit(Embedding& embedding) {
    embedding.earlier = std::exchange(comingEmbeddings, &embedding);
}

Yields Air::start(const Admittances& wanted) {
    shells = std::exchange(comingShells, {});
    embeddings = std::exchange(comingEmbeddings, nullptr);
    std::swap(due, coming);
    coming.clear();
    if (!isStill()) {
        std::swap(y, oldY);
        for (Slab& slab : slabs) {
            const auto [first, end] = slab.layers;
            y[first] = std::exchange(slab.spares[0], oldY[first]);
            y[first + 1] = std::exchange(slab.spares[1], oldY[end - 1]);
            for (std::size_t layer = first + 2; layer < end; ++layer)
                y[layer] = oldY[layer - 1];
            slab.sweep.renew(true);
        }
    }
    if (std::exchange(walls, wanted) == wanted)
        return Yields::same;
    scheme.setWalls(walls, areWallsOpen);
    return Yields::changed;
}

LayerView Air::viewOf(const std::vector<double*>& from, std::size_t layer) const {
    return {from[BoxScheme::before(layer)], from[layer], from[BoxScheme::after(layer, scheme.layers)],
            v[layer], y[layer]};
}

void Air::sweep(const Slab& slab) noexcept {
    for (std::size_t layer = slab.layers.first; layer < slab.layers.end; ++layer) {
        const LayerView view = viewOf(oldY, layer);
        const auto raise = [&](std::size_t index, double amount) {
            view.v[index] += amount;
            view.nextY[index] += (1 + scheme.tau) * amount;
        };
        scheme.stepRows(view, layer, {0, scheme.rows});
        shells.forEachCutNode(scheme, layer, [&](BoxNode node) {
            raise(indexOf(node), shells.blockedFlow(scheme, view.here, node));
        });
        due.forEachOn(layer, raise);
    }
}

void Air::runPart(std::size_t part) noexcept {
    Slab& slab = slabs[part];
    slab.sweep.offer([&] { sweep(slab); });
}

Air::Layer Air::layerAt(std::size_t layer) {
    Slab& slab = *slabOf[layer];
    slab.sweep.finish([&] { sweep(slab); });
    return {y[layer], v[layer]};
}

Motion Air::potentialAt(BoxNode node) {
    const std::size_t layer = node[2], index = indexOf(node);
    layerAt(BoxScheme::before(layer));
    layerAt(BoxScheme::after(layer, scheme.layers));
    const Layer own = layerAt(layer);
    const double now = own.y[index] - scheme.tau * own.v[index];
    const double change = scheme.nextChange(viewOf(y, layer), node) +
                          shells.blockedFlow(scheme, own.y, node) + coming.at(layer, index);
    return {now + change, now, now - own.v[index]};
}

// NESS's points are the bare potential. Otherwise a point's speed is the pressure and its force a flow of
// volume, so that their product is the power.
double Air::readScale() const {
    return scheme.model.spec.rule == GridRule::ness ? 1 : scheme.model.spec.density;
}

double Air::sourceGain(BoxNode node) const {
    const BoxModel& model = scheme.model;
    const double gain = scheme.factorsAt(node[0], node[2]).gain[node[1]];
    if (model.spec.rule == GridRule::ness)
        return gain == 0 ? 0 : std::pow(model.k / model.spacing[0], 2) / model.spec.density;
    const double share = model.share(node[0], 0) * model.share(node[1], 1) * model.share(node[2], 2);
    return gain * std::pow(model.spec.speed * model.k, 2) / (share * model.cellVolume());
}

Motion Air::read(const Weights& point) {
    Motion motion{};
    for (std::size_t i = 0; i < point.count; ++i) {
        const Motion own = potentialAt(point.node[i]);
        const double weight = readScale() * point.weight[i];
        motion = {motion.next + weight * own.next, motion.now + weight * own.now,
                  motion.before + weight * own.before};
    }
    // With this a pickup's pressure, which spans two steps, is in pascals as its velocity is.
    if (scheme.model.spec.rule == GridRule::exact)
        motion.before = motion.now;
    return motion;
}

void Air::push(const Weights& point, double amount) {
    for (std::size_t i = 0; i < point.count && amount != 0; ++i) {
        const double deposit = sourceGain(point.node[i]) * point.weight[i] * amount;
        coming.add(point.node[i][2], indexOf(point.node[i]), deposit);
        strongestDeposit = std::max(strongestDeposit, std::abs(deposit));
        stir();
    }
}

void Air::displace(const Weights& point, double amount) {
    for (std::size_t i = 0; i < point.count && amount != 0; ++i) {
        coming.add(point.node[i][2], indexOf(point.node[i]), point.weight[i] * amount / readScale());
        stir();
    }
}

double Air::yield(const Weights& readAt, const Weights& pushedAt) const {
    double sum = 0;
    for (std::size_t i = 0; i < readAt.count; ++i)
        for (std::size_t j = 0; j < pushedAt.count; ++j)
            if (readAt.node[i] == pushedAt.node[j])
                sum += readAt.weight[i] * pushedAt.weight[j] * sourceGain(pushedAt.node[j]);
    return readScale() * sum;
}

// rho volume / (2 c^2 k^2) times the sum of V^2 over nodes, and of pull dP dP- over the links that are not
// cut.
double Air::energy() const {
    if (isStill())
        return 0;
    const BoxModel& model = scheme.model;
    const auto link = [&](BoxNode node, std::size_t axis) {
        BoxNode other = node;
        ++other[axis];
        const double change = v[other[2]][indexOf(other)] - v[node[2]][indexOf(node)];
        const double rise = y[other[2]][indexOf(other)] - y[node[2]][indexOf(node)] - scheme.tau * change;
        return scheme.pull[axis] * rise * (rise - change);
    };
    double sum = 0;
    for (BoxNode node{}; node[2] < scheme.layers; ++node[2])
        for (node[0] = 0; node[0] < scheme.rows; ++node[0])
            for (node[1] = 0; node[1] < scheme.columns; ++node[1]) {
                const unsigned cuts = shells.cutsAt(scheme, node);
                double own = std::pow(v[node[2]][indexOf(node)], 2);
                for (const std::size_t axis : {0, 1, 2})
                    if (node[axis] + 1 < model.nodes(axis) && (cuts & Shell::linkBit(axis, true)) == 0)
                        own += link(node, axis) / model.share(node[axis], axis);
                sum += own * model.share(node[0], 0) * model.share(node[1], 1) * model.share(node[2], 2);
            }
    for (const Embedding* each = embeddings; each != nullptr; each = each->earlier)
        for (const Embedding::Column& column : each->columns)
            sum -= link({column.inAir / scheme.stride, column.inAir % scheme.stride, each->link}, 2);
    return model.spec.density * model.cellVolume() / (2 * std::pow(model.spec.speed * model.k, 2)) * sum;
}

// A click may leave the box between two checks, so it is the sources that set the scale.
bool Air::hasRungOut(RingOut& ringOut) {
    if (isStill())
        return true;
    double fastest = 0, highest = 0;
    for (std::size_t layer = 0; layer < scheme.layers; ++layer) {
        fastest = std::max(fastest, vec::peak({v[layer], scheme.rows * scheme.stride}));
        highest = std::max(highest, vec::peak({y[layer], scheme.rows * scheme.stride}));
    }
    ringOut.hasEnded(strongestDeposit, highest);
    return ringOut.hasEnded(fastest, highest) && coming.isEmpty();
}

} // namespace dspatch::nodes::air
