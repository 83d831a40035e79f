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
    for (std::size_t index = 0; index < attachment.laws.size(); ++index)
        laws.push_back({attachment.type.attachment, attachment.self, index, attachment.laws[index]});
    firstLawOf.push_back(laws.size());
    const std::size_t index = isAttachmentEngaged.size();
    isAttachmentEngaged.push_back(false);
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

void Coupling::regroup() noexcept {
    for (Gathering& gathering : gatherings) {
        gathering.engaged.clear();
        for (const auto& [index, self] : gathering.members)
            if (isAttachmentEngaged[index])
                gathering.engaged.push_back(self);
    }
    for (Law& law : laws) {
        law.neighbours.clear();
        law.place = unplaced;
        law.factoredSlope = std::numeric_limits<double>::quiet_NaN();
    }
    for (std::size_t index = 0; index < laws.size(); ++index) {
        Law& law = laws[index];
        if (!law.isEngaged)
            continue;
        law.ownYield = yieldBetween(law.points, law.points);
        for (const std::size_t other : law.candidates)
            if (const double yield = laws[other].isEngaged ? yieldBetween(law.points, laws[other].points) : 0;
                yield != 0) {
                law.neighbours.push_back({other, yield});
                laws[other].neighbours.push_back({index, yield});
            }
    }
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
        if (!(error > 1e-14 * size))
            return;
        if (error < leastError && cluster.size() <= largestDense)
            takeNewtonStep(cluster);
        else
            for (const std::size_t index : cluster)
                laws[index].force = respond(laws[index]).force;
        leastError = std::min(leastError, error);
    }
}

inline void Coupling::apply(const Law& law, Motion motion, double force) noexcept {
    push(law.points.plus, force);
    push(law.points.minus, -force);
    motion.next += law.ownYield * force;
    if (law.calls->accept != nullptr)
        law.calls->accept(law.self, law.index, motion, force);
}

void Coupling::solve(bool yieldsChanged) noexcept {
    for (const Law& law : laws)
        for (dspatch_point* point : {law.points.plus, law.points.minus})
            if (point != nullptr && point->moved != 0) {
                point->moved = 0;
                isStale = true;
            }
    if (std::exchange(isStale, false) || yieldsChanged)
        regroup();

    std::size_t first = 0;
    for (const std::size_t end : clusterEnds) {
        const std::span cluster(order.data() + first, end - first);
        first = end;
        if (cluster.size() == 1) {
            const Law& law = laws[cluster[0]];
            const Motion free = motionOf(law.points);
            apply(law, free, law.calls->respond(law.self, law.index, free, law.ownYield).force);
            continue;
        }
        for (const std::size_t index : cluster) {
            laws[index].free = motionOf(laws[index].points);
            laws[index].force = 0;
        }
        solveTogether(cluster);
        for (const std::size_t index : cluster)
            apply(laws[index], withoutOwnForce(laws[index]), laws[index].force);
    }
    for (const Gathering& gathering : gatherings)
        if (!gathering.engaged.empty())
            gathering.act(gathering.engaged.data(), gathering.engaged.size());
}

} // namespace dspatch::runtime
