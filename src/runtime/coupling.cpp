#include "runtime/coupling.hpp"

#include <Eigen/LU>

namespace dspatch::runtime {
namespace {

constexpr int mostRounds = 100;
constexpr auto unplaced = static_cast<std::size_t>(-1);

double yieldBetween(const dspatch_point* one, const dspatch_point* other) {
    if (one == nullptr || other == nullptr || one->body != other->body)
        return 0;
    return one->body->calls->yield(one->body->self, one->weights, other->weights);
}

double yieldBetween(const Instance::Law& one, const Instance::Law& other) {
    return yieldBetween(one.plus, other.plus) + yieldBetween(one.minus, other.minus) -
           yieldBetween(one.plus, other.minus) - yieldBetween(one.minus, other.plus);
}

inline Motion motionOf(const Instance::Law& law) {
    const auto read = [](const dspatch_point* point) {
        return point->body->calls->read(point->body->self, point->weights);
    };
    const Motion plus = read(law.plus), minus = law.minus != nullptr ? read(law.minus) : Motion{};
    return {plus.next - minus.next, plus.now - minus.now, plus.before - minus.before};
}

void push(const dspatch_point* point, double force) {
    if (point != nullptr && force != 0)
        point->body->calls->push(point->body->self, point->weights, force);
}

} // namespace

std::size_t Coupling::add(const Instance& attachment) {
    const std::size_t index = isAttachmentEngaged.size();
    isAttachmentEngaged.push_back(false);
    bool hasOwnForces = false;
    for (const auto& body : attachment.bodies) {
        auto* own = extensionOf<OwnForces>(body->body);
        hasOwnForces |= own != nullptr;
        if (own != nullptr && std::ranges::count(ownForces, own) == 0)
            ownForces.push_back(own);
    }
    for (std::size_t law = 0; law < attachment.laws.size(); ++law)
        laws.push_back(
            {attachment.type.attachment, attachment.self, law, attachment.laws[law], index, hasOwnForces});
    firstLawOf.push_back(laws.size());
    if (const auto act = attachment.type.act_together) {
        const auto known = std::ranges::find(gatherings, act, &Gathering::act);
        Gathering& gathering = known != gatherings.end() ? *known : gatherings.emplace_back(Gathering{act});
        gathering.members.emplace_back(index, attachment.self);
    }
    return index;
}

void Coupling::finish() {
    std::map<const dspatch_body*, std::vector<std::size_t>> lawsOn;
    std::vector<std::size_t> degree(laws.size());
    for (std::size_t index = 0; index < laws.size(); ++index)
        for (const dspatch_point* point : {laws[index].points.plus, laws[index].points.minus}) {
            if (point == nullptr)
                continue;
            for (const std::size_t earlier : lawsOn[point->body]) {
                std::vector<std::size_t>& candidates = laws[earlier].candidates;
                if (earlier != index && (candidates.empty() || candidates.back() != index)) {
                    candidates.push_back(index);
                    ++degree[earlier];
                    ++degree[index];
                }
            }
            lawsOn[point->body].push_back(index);
        }
    for (std::size_t index = 0; index < laws.size(); ++index)
        laws[index].neighbours.reserve(degree[index]);
    for (Gathering& gathering : gatherings)
        gathering.engaged.reserve(gathering.members.size());
    order.reserve(laws.size());
    clusterEnds.reserve(laws.size());
}

void Coupling::engage(std::size_t attachment, bool isEngaged) noexcept {
    if (isAttachmentEngaged[attachment] == isEngaged)
        return;
    isAttachmentEngaged[attachment] = isEngaged;
    isStale = true;
    for (std::size_t index = firstLawOf[attachment]; index < firstLawOf[attachment + 1]; ++index)
        laws[index].isEngaged = isEngaged;
}

void Coupling::gather() noexcept {
    for (Gathering& gathering : gatherings) {
        gathering.engaged.clear();
        for (const auto& member : gathering.members) {
            const std::size_t index = member.first;
            const std::span own(laws.data() + firstLawOf[index], firstLawOf[index + 1] - firstLawOf[index]);
            const auto feelsMore = [](const Law& law) { return law.hasOwnForces || law.hasCompany; };
            if (!isAttachmentEngaged[index] || std::ranges::any_of(own, feelsMore))
                continue;
            gathering.engaged.push_back(member.second);
            for (Law& law : own)
                law.place = 0; // So it joins no cluster.
        }
    }
}

void Coupling::regroup() noexcept {
    for (Law& law : laws) {
        law.neighbours.clear();
        law.place = unplaced;
        law.hasCompany = false;
        law.factoredSlope = std::numeric_limits<double>::quiet_NaN();
    }
    for (std::size_t index = 0; index < laws.size(); ++index) {
        Law& law = laws[index];
        law.ownYield = yieldBetween(law.points, law.points);
        for (const std::size_t later : law.candidates) {
            Law& other = laws[later];
            const double yield = yieldBetween(law.points, other.points);
            if (yield != 0 && other.attachment != law.attachment)
                law.hasCompany = other.hasCompany = true;
            if (yield != 0 && law.isEngaged && other.isEngaged) {
                law.neighbours.push_back({later, yield});
                other.neighbours.push_back({index, yield});
            }
        }
    }
    gather();
    order.clear();
    clusterEnds.clear();
    for (std::size_t index = 0; index < laws.size(); ++index) {
        if (!laws[index].isEngaged || laws[index].place != unplaced)
            continue;
        const std::size_t first = order.size();
        laws[index].place = 0;
        order.push_back(index);
        for (std::size_t visited = first; visited < order.size(); ++visited)
            for (const Neighbour& neighbour : laws[order[visited]].neighbours)
                if (laws[neighbour.law].place == unplaced) {
                    laws[neighbour.law].place = order.size() - first;
                    order.push_back(neighbour.law);
                }
        clusterEnds.push_back(order.size());
    }
}

Motion Coupling::withoutOwnForce(const Law& law) const noexcept {
    Motion motion = law.free;
    for (const Neighbour& neighbour : law.neighbours)
        motion.next += neighbour.yield * laws[neighbour.law].force;
    return motion;
}

Response Coupling::respond(const Law& law) const noexcept {
    return law.calls->respond(law.self, law.index, withoutOwnForce(law), law.ownYield);
}

// (I - diag(g') M) step = g - f, with no diagonal in M. Linear laws, such as bridges, keep their factors.
void Coupling::takeNewtonStep(std::span<const std::size_t> cluster) noexcept {
    using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, largestDense, largestDense>;
    const std::size_t size = cluster.size();
    const auto hasNewSlope = [&](std::size_t index) {
        return laws[index].response.slope != laws[index].factoredSlope;
    };
    if (std::ranges::any_of(cluster, hasNewSlope)) {
        Matrix jacobian = Matrix::Identity(std::ssize(cluster), std::ssize(cluster));
        for (const std::size_t index : cluster)
            for (const Neighbour& neighbour : laws[index].neighbours)
                jacobian(static_cast<Eigen::Index>(laws[index].place),
                         static_cast<Eigen::Index>(laws[neighbour.law].place)) =
                    -laws[index].response.slope * neighbour.yield;
        const Eigen::PartialPivLU<Matrix> factors(jacobian);
        for (const std::size_t index : cluster) {
            Law& law = laws[index];
            const auto row = static_cast<Eigen::Index>(law.place);
            law.factoredSlope = law.response.slope;
            law.pivotRow = static_cast<std::size_t>(factors.permutationP().indices()(row));
            for (std::size_t column = 0; column < size; ++column)
                law.factors[column] = factors.matrixLU()(row, static_cast<Eigen::Index>(column));
        }
    }
    std::array<double, largestDense> step; // NOLINT(*-member-init)
    for (const std::size_t index : cluster)
        step[laws[index].pivotRow] = laws[index].response.force - laws[index].force;
    for (std::size_t row = 1; row < size; ++row)
        for (std::size_t column = 0; column < row; ++column)
            step[row] -= laws[cluster[row]].factors[column] * step[column];
    bool isFinite = true;
    for (std::size_t row = size; row-- > 0;) {
        const auto& factors = laws[cluster[row]].factors;
        for (std::size_t column = size - 1; column > row; --column)
            step[row] -= factors[column] * step[column];
        step[row] /= factors[row];
        isFinite = isFinite && std::isfinite(step[row]);
    }
    for (std::size_t row = 0; row < size; ++row) {
        Law& law = laws[cluster[row]];
        law.force = isFinite ? law.force + step[row] : law.response.force;
    }
}

// Newton's method while it gains. Otherwise each law in turn, which is slow but converges for passive laws.
void Coupling::solveTogether(std::span<const std::size_t> cluster) noexcept {
    double leastError = infinity;
    for (int round = 0; round < mostRounds; ++round) {
        double error = 0, size = 0;
        for (const std::size_t index : cluster) {
            Law& law = laws[index];
            law.response = respond(law);
            error += std::abs(law.response.force - law.force) * law.ownYield;
            size += std::abs(law.response.force) * law.ownYield +
                    std::abs(law.response.slope * law.free.next) * law.ownYield;
        }
        if (!(error > (error < leastError ? 1e-14 : 1e-10) * size)) // The second is where rounding stops it.
            return;
        if (error < leastError && cluster.size() <= largestDense) {
            takeNewtonStep(cluster);
        } else {
            ++slowRounds;
            for (const std::size_t index : cluster)
                laws[index].force = respond(laws[index]).force;
        }
        leastError = std::min(leastError, error);
    }
}

inline void Coupling::apply(Law& law, double next, double force) noexcept {
    push(law.points.plus, force);
    push(law.points.minus, -force);
    law.force = force;
    law.next = next + law.ownYield * force;
}

inline void Coupling::solveLaws() noexcept {
    forEachCluster([&](std::span<const std::size_t> cluster) {
        if (cluster.size() == 1) {
            Law& law = laws[cluster[0]];
            const Motion free = law.free = motionOf(law.points);
            apply(law, free.next, law.calls->respond(law.self, law.index, free, law.ownYield).force);
            return;
        }
        for (const std::size_t index : cluster) {
            laws[index].free = motionOf(laws[index].points);
            laws[index].force = 0;
        }
        solveTogether(cluster);
        for (const std::size_t index : cluster)
            apply(laws[index], withoutOwnForce(laws[index]).next, laws[index].force);
    });
}

bool Coupling::solveOwnForces() noexcept {
    bool hasPushed = false;
    for (OwnForces* own : ownForces)
        hasPushed |= own->solveOwnForces();
    return hasPushed;
}

// Where both sides are stiff the changes shrink slowly, by a steady ratio. Every third turn leaps to their
// sum.
void Coupling::takeTurns() noexcept {
    const auto hasMoved = [&](std::size_t index) {
        const Law& law = laws[index];
        if (!law.hasOwnForces)
            return false;
        const Motion motion = motionOf(law.points);
        return std::abs(motion.next - law.next) > 1e-12 * std::abs(law.ownYield * law.force) &&
               (law.force != 0 || law.calls->respond(law.self, law.index, motion, law.ownYield).force != 0);
    };
    if (!solveOwnForces() || std::ranges::none_of(order, hasMoved))
        return;
    for (int turn = 1;; ++turn) {
        double before = 0, both = 0, now = 0, size = 0;
        for (const std::size_t index : order) {
            Law& law = laws[index];
            law.earlier = law.force;
            apply(law, 0, -law.force);
        }
        solveLaws();
        for (const std::size_t index : order) {
            Law& law = laws[index];
            const double change = law.force - law.earlier, last = std::exchange(law.change, change);
            before += law.ownYield * last * last, both += law.ownYield * last * change;
            now += law.ownYield * change * change, size += law.ownYield * law.force * law.force;
        }
        if (!(now > (turn == 1 || now < before ? 1e-20 : 1e-16) * size))
            return;
        if (const double ratio = both / before;
            turn % 3 == 0 && turn < mostRounds && ratio > 0.5 && ratio < 1)
            for (const std::size_t index : order) {
                Law& law = laws[index];
                const double force = law.force,
                             leap = law.change * std::min(ratio / (1 - ratio), 2.0 * turn * turn);
                apply(law, 0, leap);
                law.force += force;
            }
        solveOwnForces();
        if (turn == 2 * mostRounds || slowRounds > 2 * mostRounds)
            return;
    }
}

void Coupling::writeYields(std::size_t law, std::span<double> row) const noexcept {
    std::ranges::fill(row, 0);
    row[laws[law].place] = laws[law].ownYield;
    for (const Neighbour& neighbour : laws[law].neighbours)
        row[laws[neighbour.law].place] = neighbour.yield;
}

bool Coupling::regroupIfStale(bool yieldsChanged) noexcept {
    for (const Law& law : laws)
        for (dspatch_point* point : {law.points.plus, law.points.minus})
            if (point != nullptr && point->moved != 0) {
                point->moved = 0;
                isStale = true;
            }
    if (!std::exchange(isStale, false) && !yieldsChanged)
        return false;
    regroup();
    return true;
}

void Coupling::solve(bool yieldsChanged) noexcept {
    regroupIfStale(yieldsChanged);
    slowRounds = 0;
    solveLaws();
    if (!ownForces.empty())
        takeTurns();
    for (const std::size_t index : order)
        if (const Law& law = laws[index]; law.calls->accept != nullptr)
            law.calls->accept(law.self, law.index, {law.next, law.free.now, law.free.before}, law.force);
    for (const Gathering& gathering : gatherings)
        if (!gathering.engaged.empty())
            gathering.act(gathering.engaged.data(), gathering.engaged.size());
}

} // namespace dspatch::runtime
