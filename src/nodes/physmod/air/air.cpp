#include "nodes/physmod/air/air.hpp"

#include "base/vector_math.hpp"
#include "nodes/physmod/air/embedding.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::air {
namespace {

/// All that one point depends on fits in a cube of this side, so its memos never displace one another.
constexpr std::size_t memoSide = 16;
static_assert(2 * Sweeper::mostSteps + 2 <= memoSide);

} // namespace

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
    if (grid)
        return;
    const auto action = [this](auto... arguments) { stepRows(arguments...); };
    std::unique_ptr<Sweeper> made = guests.empty() ? Sweeper::inBands(scheme, threads, action) : nullptr;
    if (!made)
        made = Sweeper::inSlabs(scheme, threads, action);
    constexpr std::size_t mostDeposits = 1 << 14;
    deposits.assign(made->depth() + 1,
                    {scheme.layers, std::min(scheme.layers * scheme.rows * scheme.columns, mostDeposits)});
    memos.resize((made->depth() - 1) * memoSide * memoSide * memoSide);
    grid = std::move(made);
}

void Air::reset() {
    if (hasStirred.exchange(false) && remote == nullptr)
        grid->clear();
    for (Deposits& each : deposits)
        each.clear();
    gridLevel += std::exchange(savedSteps, 0); // So that no memo is taken for a later one.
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
    isSweeping = false;
    if (!isStill() && remote == nullptr) {
        ++savedSteps;
        coming().clear();
        if (savedSteps == grid->depth() || embeddings != nullptr)
            beginSweep();
    }
    if (std::exchange(walls, wanted) == wanted)
        return Yields::same;
    scheme.setWalls(walls, areWallsOpen);
    return Yields::changed;
}

void Air::beginSweep() {
    grid->begin(savedSteps);
    sweptFrom = gridLevel;
    gridLevel += std::exchange(savedSteps, 0);
    isSweeping = true;
}

void Air::catchUp() {
    if (savedSteps > 0)
        beginSweep();
    for (std::size_t layer = 0; layer < scheme.layers; ++layer)
        grid->finishLayer(layer);
}

void Air::stepRows(const LayerView& view, std::size_t layer, Interval rows, std::size_t step) const noexcept {
    const auto raise = [&](std::size_t index, double amount) {
        view.v[index] += amount;
        view.nextY[index] += (1 + scheme.tau) * amount;
    };
    scheme.stepRows(view, layer, rows);
    shells.forEachCutNode(scheme, layer, rows, [&](BoxNode node) {
        raise(indexOf(node), shells.blockedFlow(scheme, view.here, node));
    });
    deposits[(sweptFrom + step + 1) % deposits.size()].forEachOn(
        layer, [&](std::size_t index, double amount) {
            if (index >= rows.first * scheme.stride && index < rows.end * scheme.stride)
                raise(index, amount);
        });
}

Air::Layer Air::layerAt(std::size_t layer) {
    if (remote != nullptr)
        return remote->layerAt(layer);
    grid->finishLayer(layer);
    return {grid->y[layer], grid->v[layer]};
}

Air::State Air::stateAt(BoxNode node, std::size_t ahead) {
    if (ahead == 0)
        return {grid->y[node[2]][indexOf(node)], grid->v[node[2]][indexOf(node)]};
    const std::uint64_t stamp =
        ((gridLevel + ahead) * scheme.layers + node[2]) * scheme.rows * scheme.stride + indexOf(node);
    Memo& memo =
        memos[(((ahead - 1) * memoSide + node[2] % memoSide) * memoSide + node[0] % memoSide) * memoSide +
              node[1] % memoSide];
    if (memo.stamp != stamp)
        memo = {stamp, stepNode(node, ahead)};
    return memo.state;
}

Air::State Air::stepNode(BoxNode node, std::size_t ahead) {
    const State own = stateAt(node, ahead - 1);
    const unsigned cuts = shells.cutsAt(scheme, node);
    double sum = 0;
    for (std::size_t link = 0; link < 6; ++link)
        if ((cuts >> link & 1) == 0)
            sum += scheme.pull[link / 2] * (stateAt(scheme.across(node, link), ahead - 1).y - own.y);
    const BoxScheme::RowFactors& factors = scheme.factorsAt(node[0], node[2]);
    const double change = factors.keep[node[1]] * own.v + factors.gain[node[1]] * sum +
                          depositsFor(gridLevel + ahead).at(node[2], indexOf(node));
    return {own.y + (1 + scheme.tau) * change - scheme.tau * own.v, change};
}

Motion Air::potentialAt(BoxNode node) {
    if (isSweeping)
        for (const std::size_t layer :
             {BoxScheme::before(node[2]), node[2], BoxScheme::after(node[2], scheme.layers)})
            grid->finishLayer(layer);
    const State own = stateAt(node, savedSteps);
    const double now = own.y - scheme.tau * own.v;
    return {now + stepNode(node, savedSteps + 1).v, now, now - own.v};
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
        coming().add(point.node[i][2], indexOf(point.node[i]), deposit);
        strongestDeposit = std::max(strongestDeposit, std::abs(deposit));
        stir();
    }
}

void Air::displace(const Weights& point, double amount) {
    for (std::size_t i = 0; i < point.count && amount != 0; ++i) {
        coming().add(point.node[i][2], indexOf(point.node[i]), point.weight[i] * amount / readScale());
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

double Air::energy() {
    if (isStill())
        return 0;
    catchUp();
    return energyOf(grid->y, grid->v);
}

// rho volume / (2 c^2 k^2) times the sum of V^2 over nodes, and of pull dP dP- over the links that are not
// cut.
double Air::energyOf(const std::vector<double*>& y, const std::vector<double*>& v) const {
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
                    if (node[axis] + 1 < model.nodes(axis) && (cuts >> (2 * axis + 1) & 1) == 0)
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
    catchUp();
    double fastest = 0, highest = 0;
    for (std::size_t layer = 0; layer < scheme.layers; ++layer) {
        fastest = std::max(fastest, vec::peak({grid->v[layer], scheme.rows * scheme.stride}));
        highest = std::max(highest, vec::peak({grid->y[layer], scheme.rows * scheme.stride}));
    }
    ringOut.hasEnded(strongestDeposit, highest);
    return ringOut.hasEnded(fastest, highest) && coming().isEmpty();
}

} // namespace dspatch::nodes::air
