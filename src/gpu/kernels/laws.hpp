// One thread solves one cluster of laws, by the method of runtime/coupling.hpp.
#pragma once

#include "gpu/kernels/thread.hpp"

#include <limits>

namespace dspatch::gpu {

class Cluster {
public:
    /// `all` have had their ends read into `room`.
    DSPATCH_DEVICE Cluster(const Law* all, Index lawCount, Index first, LawWork* room)
        : laws(all + first), yields(reinterpret_cast<const double*>(all + lawCount)), work(room + first),
          byNumber(room), count(laws[0].count) {}

    /// Newton's method while it gains. Otherwise each law in turn, which is slow but converges.
    DSPATCH_DEVICE void solve() const {
        constexpr int mostRounds = 100;
        for (Index i = 0; i < count; ++i)
            work[i].force = 0;
        double leastError = std::numeric_limits<double>::infinity();
        bool isSweeping = count == 1;
        for (int round = 0; round < mostRounds; ++round) {
            double error = 0, size = 0;
            for (Index i = 0; i < count; ++i) {
                const double own = yield(i, i);
                const dspatch_motion motion = withoutOwnForce(i);
                const dspatch_response response = work[i].response = respond(laws[i], motion, own);
                if (isSweeping)
                    work[i].force = response.force;
                error += std::abs(response.force - work[i].force) * own;
                size += (std::abs(response.force) + std::abs(response.slope * freeMotion(i).next)) * own;
            }
            if (count == 1)
                return;
            if (isSweeping) {
                isSweeping = false;
                continue;
            }
            if (!(error > (error < leastError ? 1e-14 : 1e-10) * size))
                return;
            isSweeping = !(error < leastError) || count > Law::largestDense;
            isSweeping ? void(--round) : takeNewtonStep();
            leastError = std::min(leastError, error);
        }
    }

    DSPATCH_DEVICE void accept(Outcome* outcomes) const {
        for (Index i = 0; i < count; ++i) {
            const Law& law = laws[i];
            Outcome outcome{withoutOwnForce(i), yield(i, i), work[i].force};
            if (law.kind == Law::Kind::bow && !law.bow.isNess) {
                dspatch_motion final = outcome.free;
                final.next += outcome.yield * outcome.force;
                byNumber[law.number].isSlipping = law.bow.slipsIn(final);
                outcome.isSlipping = byNumber[law.number].isSlipping ? 1 : 0;
            }
            if (outcomes != nullptr)
                outcomes[law.number] = outcome;
        }
    }

private:
    DSPATCH_DEVICE dspatch_response respond(const Law& law, dspatch_motion motion, double own) const {
        if (law.kind == Law::Kind::spring)
            return law.spring.respond(motion, own);
        if (double lastTrial = 0; law.kind == Law::Kind::contact)
            return law.contact.respond(motion, own, lastTrial);
        if (law.bow.isNess)
            return {own > 0 ? law.bow.forceAsNess(motion, own) : 0, 0};
        nodes::BowLaw bow = law.bow;
        bow.isSlipping = byNumber[law.number].isSlipping;
        return bow.respond(motion, own);
    }

    DSPATCH_DEVICE double yield(Index i, Index j) const {
        double sum = yields[laws[i].yields + j];
        for (Index one = 0; one < laws[i].endCount; ++one)
            for (Index other = 0; other < laws[j].endCount; ++other)
                if (laws[i].ends[one].body == laws[j].ends[other].body)
                    sum -= (one == other ? 1 : -1) * work[i].ends[one].slack * work[j].ends[other].slack;
        return sum;
    }

    DSPATCH_DEVICE dspatch_motion freeMotion(Index i) const {
        const dspatch_motion plus = work[i].ends[0].motion;
        if (laws[i].endCount == 1)
            return plus;
        const dspatch_motion minus = work[i].ends[1].motion;
        return {plus.next - minus.next, plus.now - minus.now, plus.before - minus.before};
    }

    DSPATCH_DEVICE dspatch_motion withoutOwnForce(Index i) const {
        dspatch_motion motion = freeMotion(i);
        for (Index j = 0; j < count; ++j)
            motion.next += j != i ? yield(i, j) * work[j].force : 0;
        return motion;
    }

    /// (I - diag(g') M) step = g - f, with no diagonal in M, by elimination with pivots.
    DSPATCH_DEVICE void takeNewtonStep() const {
        for (Index i = 0; i < count; ++i) {
            work[i].step = work[i].response.force - work[i].force;
            for (Index j = 0; j < count; ++j)
                work[i].row[j] = i == j ? 1 : -work[i].response.slope * yield(i, j);
        }
        for (Index column = 0; column < count; ++column)
            eliminate(column);
        bool isFinite = true;
        for (Index i = count; i-- > 0;) {
            for (Index j = i + 1; j < count; ++j)
                work[i].step -= work[i].row[j] * work[j].step;
            work[i].step /= work[i].row[i];
            isFinite = isFinite && std::abs(work[i].step) <= std::numeric_limits<double>::max();
        }
        for (Index i = 0; i < count; ++i)
            work[i].force = isFinite ? work[i].force + work[i].step : work[i].response.force;
    }

    DSPATCH_DEVICE void eliminate(Index column) const {
        Index best = column;
        for (Index i = column + 1; i < count; ++i)
            best = std::abs(work[i].row[column]) > std::abs(work[best].row[column]) ? i : best;
        LawWork& pivot = work[column];
        std::swap(pivot.step, work[best].step);
        for (Index j = column; j < count; ++j)
            std::swap(pivot.row[j], work[best].row[j]);
        for (Index i = column + 1; i < count; ++i) {
            const double factor = work[i].row[column] / pivot.row[column];
            work[i].step -= factor * pivot.step;
            for (Index j = column + 1; j < count; ++j)
                work[i].row[j] -= factor * pivot.row[j];
        }
    }

    const Law* laws;
    const double* yields;
    LawWork *work, *byNumber;
    Index count;
};

} // namespace dspatch::gpu
