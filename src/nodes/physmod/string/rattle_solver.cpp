// Newton's method for rattles, on each vector unit.
#include "nodes/physmod/string/rattle_solver.hpp"

#include <bit>
#include <numbers>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/string/rattle_solver.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::HWY_NAMESPACE::rattle {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, 8> d;
using Vector = hn::Vec<decltype(d)>;
using Mask = hn::Mask<decltype(d)>;

HWY_INLINE Vector all(double value) {
    return hn::Set(d, value);
}

/// c[First] + c[First + 1] x + ..., by halves, so that the chain is short.
template <std::size_t Count, std::size_t First = 0, std::size_t Size>
HWY_INLINE Vector polynomial(Vector x, const std::array<double, Size>& c) {
    if constexpr (Count == 1) {
        return all(c[First]);
    } else {
        constexpr std::size_t half = std::bit_floor(Count - 1);
        const Vector square = x * x, fourth = square * square;
        const Vector power = half == 1 ? x : half == 2 ? square : half == 4 ? fourth : fourth * fourth;
        return hn::MulAdd(polynomial<Count - half, First + half>(x, c), power, polynomial<half, First>(x, c));
    }
}

template <std::size_t Size, typename Term>
constexpr std::array<double, Size> seriesOf(double first, Term ratio) {
    std::array<double, Size> terms{first};
    for (std::size_t n = 1; n < Size; ++n)
        terms[n] = terms[n - 1] * ratio(static_cast<double>(n));
    return terms;
}

/// log2 m = z P(z^2) for z = (m - 1) / (m + 1), and 2^f.
constexpr auto logTerms =
    seriesOf<10>(2 / std::numbers::ln2, [](double n) { return (2 * n - 1) / (2 * n + 1); });
constexpr auto expTerms = seriesOf<14>(1, [](double n) { return std::numbers::ln2 / n; });

enum class Digits { five, all };

/// x^y in three stages, where both x and the result are normal numbers.
struct Raising {
    static constexpr hn::RebindToUnsigned<decltype(d)> du{};
    static constexpr double shifter =
        0x1.8p52; // A whole number that is added to this lies in its lowest bits.

    Vector whole, rest;

    static HWY_INLINE auto bitsOf(Vector value) { return hn::BitCast(du, value); }

    /// x = 2^whole (1 + rest) / (1 - rest)
    HWY_INLINE void split(Vector x) {
        const auto biased =
            hn::ShiftRight<52>(bitsOf(x) + (bitsOf(all(1)) - bitsOf(all(std::numbers::sqrt2 / 2))));
        const Vector m = hn::BitCast(d, bitsOf(x) - hn::ShiftLeft<52>(biased) + bitsOf(all(1)));
        whole = hn::BitCast(d, biased + bitsOf(all(shifter))) - all(shifter + 1023);
        rest = (m - all(1)) / (m + all(1));
    }

    /// x^y = 2^(whole - shifter + rest)
    template <Digits Wanted>
    HWY_INLINE void takeLog(Vector y) {
        const Vector octave = whole, z = rest;
        const Vector small = y * z * polynomial < Wanted == Digits::all ? 10 : 3 > (z * z, logTerms);
        whole = hn::MulAdd(y, octave, small) + all(shifter);
        rest = hn::MulSub(y, octave, whole - all(shifter)) + small;
    }

    template <Digits Wanted>
    HWY_INLINE Vector result() const {
        const Vector fraction = polynomial < Wanted == Digits::all ? 14 : 6 > (rest, expTerms);
        return hn::BitCast(d, bitsOf(fraction) + hn::ShiftLeft<52>(bitsOf(whole)));
    }
};

/// One side of a vector of rattles.
struct Side {
    RattleLanes* rows;
    std::size_t at, lane; ///< In the rows of sides, and in those of rattles.

    Vector drag;
    Vector depthBefore, hardnessBefore; ///< q and K q^(p - 1)
    Vector depthAfter, powerAfter;      ///< q and q^(p - 1), at the last r that was tried.
    Raising raising;
    Vector r, force, slope, curve; ///< The force has the derivatives slope and 2 curve.
    Vector step;

    HWY_INLINE Vector own(const RattleLanes::Row& row) const { return hn::Load(d, row.data() + at); }
    HWY_INLINE void keep(RattleLanes::Row& row, Vector value) const { hn::Store(value, d, row.data() + at); }
    HWY_INLINE Vector law(const std::array<double, RattleLanes::capacity>& row) const {
        return hn::Load(d, row.data() + lane);
    }

    HWY_INLINE Vector depth(Vector eta) const {
        const Vector q = hn::Abs(eta) - law(rows->gap);
        return hn::IfThenElseZero(hn::Gt(q, law(rows->leastDepth)), q);
    }

    /// q^(p - 1), and 0 within the gap, for the lanes in which `known` is not that.
    HWY_NOINLINE Vector mended(Vector known, Mask isWrong, Vector q) const {
        Raising power; // NOLINT(*-member-init)
        power.split(hn::Max(q, law(rows->leastDepth)));
        power.takeLog<Digits::all>(law(rows->exponent) - all(1));
        return hn::IfThenElse(isWrong,
                              hn::IfThenElseZero(hn::Gt(q, hn::Zero(d)), power.result<Digits::all>()), known);
    }

    /// The last step knew the power at eta-, and one so near eta that the binomial series reaches it.
    HWY_INLINE void recallPowers() {
        depthBefore = depth(own(rows->before));
        Vector power = own(rows->passed.power);
        if (const Mask isNew = hn::Ne(depthBefore, own(rows->passed.depth)); !hn::AllFalse(d, isNew))
            power = mended(power, isNew, depthBefore);
        hardnessBefore = own(rows->stiffness) * power;

        const Vector q = depth(own(rows->now)), near = own(rows->tried.depth), p = law(rows->exponent);
        const Vector s = (q - near) / hn::Max(near, law(rows->leastDepth)), ys = hn::MulSub(p, s, s);
        const auto factor = [&](double n) HWY_ATTR { return hn::NegMulAdd(all(n), s, ys); };
        const Vector tail =
            hn::MulAdd(factor(3), hn::MulAdd(factor(4), all(1.0 / 120), all(1.0 / 24)), all(1.0 / 6));
        const Vector series = hn::MulAdd(ys * (ys - s), hn::MulAdd(factor(2), tail, all(0.5)), ys);
        power = hn::MulAdd(own(rows->tried.power), series, own(rows->tried.power));
        if (const Mask isFar = hn::Gt(hn::Abs(q - near) * p, all(6e-3) * near); !hn::AllFalse(d, isFar))
            power = mended(power, isFar, q);
        keep(rows->passed.depth, q), keep(rows->passed.power, power);
    }

    /// Starts from the force and its slope at the present level, where r = 2 (eta - eta-).
    HWY_INLINE void open() {
        const Vector now = own(rows->now), power = own(rows->passed.power);
        const Vector hardness = own(rows->stiffness) * power;
        drag = own(rows->drag) * hn::Max(power, law(rows->leastDrag));
        r = all(2) * (now - own(rows->before));
        force = hn::MulAdd(drag, r, hn::CopySignToAbs(hardness * own(rows->passed.depth), now));
        slope = hn::MulAdd(all(0.5) * law(rows->exponent), hardness, drag);
    }

    HWY_INLINE void evaluate() {
        const Vector p = law(rows->exponent), before = own(rows->before), q = depthAfter;
        const Vector hardness = own(rows->stiffness) * powerAfter;
        const Vector push = hardness * q, pushBefore = hardnessBefore * depthBefore;
        const Vector inverse = all(1) / hn::IfThenElse(hn::Eq(r, hn::Zero(d)), all(1), r);
        Vector mean = hn::MulSub(push, q, pushBefore * depthBefore) * (law(rows->perNextExponent) * inverse);
        Vector rise = hn::Max((hn::CopySignToAbs(push, before + r) - mean) * inverse, hn::Zero(d));
        curve = hn::MulSub(all(0.5) * p, hardness, rise) * inverse;
        if (const Mask isClose = hn::Lt(hn::Abs(r), all(1e-3) * depthBefore); !hn::AllFalse(d, isClose)) {
            // The difference would cancel, so take its series.
            const Vector one = all(1), perDepth = one / hn::CopySignToAbs(depthBefore, before);
            const Vector s = r * perDepth, first = (p - one) * s * all(1.0 / 3);
            const Vector second =
                hn::MulAdd((p - all(2)) * s * all(0.25), hn::MulAdd((p - all(3)) * s, all(0.2), one), one);
            const Vector series = hn::MulAdd(p * s * all(0.5), hn::MulAdd(first, second, one), one);
            const Vector steepness =
                hn::MulAdd(first, hn::MulAdd((p - all(2)) * s, all(0.375), one), all(0.5));
            mean = hn::IfThenElse(isClose, hn::CopySignToAbs(pushBefore, before) * series, mean);
            rise = hn::IfThenElse(isClose, hardnessBefore * p * steepness, rise);
            curve = hn::IfThenElse(isClose, hardnessBefore * p * (p - one) * all(1.0 / 6) * perDepth, curve);
        }
        force = hn::MulAdd(drag, r, mean);
        slope = rise + drag;
    }

    /// What the force's curve adds over the step, where that is no more than a correction.
    HWY_INLINE Vector bend() const {
        const Vector rise = curve * step;
        return hn::IfThenElseZero(hn::Lt(hn::Abs(rise), all(0.3) * slope), rise * step);
    }

    HWY_INLINE void advance() { r = r + step, force = hn::MulAdd(slope, step, force); }

    /// The last step is applied to second order, which leaves an error of its cube.
    HWY_INLINE Mask isMoving() const {
        const Vector deepest = hn::Max(hn::Max(depthBefore, depthAfter), depth(own(rows->before) + r));
        const Vector allowed = hn::MulAdd(all(1e-4), deepest, all(1e-15) * (hn::Abs(r) + law(rows->gap)));
        return hn::And(hn::Gt(hn::Abs(step), allowed),
                       hn::Gt(deepest * (own(rows->stiffness) + own(rows->drag)), hn::Zero(d)));
    }

    HWY_INLINE void answer(Mask isBusy) const {
        keep(rows->force, hn::IfThenElse(isBusy, force, own(rows->force)));
        keep(rows->tried.depth, hn::IfThenElse(isBusy, depthAfter, own(rows->tried.depth)));
        keep(rows->tried.power, hn::IfThenElse(isBusy, powerAfter, own(rows->tried.power)));
    }
};

/// A vector of rattles.
struct Group {
    Side a, b;
    Vector inverseAA, inverseAB, inverseBA, inverseBB; ///< Of Newton's matrix.
    Mask isBusy;

    HWY_INLINE Vector give() const { return a.law(a.rows->give); }
    static HWY_INLINE Vector yield(const Side& side) { return side.own(side.rows->yield); }

    HWY_INLINE void findNewtonStep() {
        const Vector ownA = hn::MulAdd(yield(a), a.slope, all(1)), crossA = give() * a.slope,
                     ownB = hn::MulAdd(yield(b), b.slope, all(1)), crossB = give() * b.slope;
        const Vector inverse = all(1) / hn::MulAdd(ownA, ownB + crossB, crossA * ownB);
        inverseAA = ownB * inverse, inverseAB = crossB * inverse;
        inverseBB = ownA * inverse, inverseBA = crossA * inverse;
        const Vector shared = give() * (a.force + b.force);
        const Vector restA = hn::NegMulAdd(yield(a), a.force, a.own(a.rows->free) - a.r) - shared,
                     restB = hn::NegMulAdd(yield(b), b.force, b.own(b.rows->free) - b.r) - shared;
        a.step = hn::MulAdd(crossB, restA - restB, ownB * restA) * inverse;
        b.step = hn::MulAdd(crossA, restB - restA, ownA * restB) * inverse;
    }

    /// Chebyshev's correction, with the same matrix.
    HWY_INLINE void correctStep() {
        const Vector bendA = a.bend(), bendB = b.bend(), shared = give() * (bendA + bendB);
        const Vector excessA = hn::MulAdd(yield(a), bendA, shared),
                     excessB = hn::MulAdd(yield(b), bendB, shared);
        a.step = hn::NegMulAdd(inverseAB, excessA - excessB, hn::NegMulAdd(inverseAA, excessA, a.step));
        b.step = hn::NegMulAdd(inverseBA, excessB - excessA, hn::NegMulAdd(inverseBB, excessB, b.step));
        a.force = a.force + bendA, b.force = b.force + bendB;
    }
};

/// A solve is one long chain. So it goes in short stages, each through all vectors, whose chains then
/// overlap.
class Stages {
public:
    static constexpr std::size_t most = RattleLanes::capacity / hn::MaxLanes(d);

    HWY_INLINE void add(Group& group) {
        groups[groupCount++] = &group;
        sides[sideCount++] = &group.a;
        if (group.b.lane < group.b.rows->pairCount)
            sides[sideCount++] = &group.b;
    }

    template <typename Stage>
    HWY_INLINE void forSides(Stage stage) const {
        for (std::size_t i = 0; i < sideCount; ++i)
            stage(*sides[i]);
    }

    template <typename Stage>
    HWY_INLINE void forGroups(Stage stage) const {
        for (std::size_t i = 0; i < groupCount; ++i)
            stage(*groups[i]);
    }

    template <Digits Wanted>
    HWY_INLINE void iterate(const RattleLanes& rows) const {
        forSides([&](Side& side) HWY_ATTR {
            side.depthAfter = side.depth(side.own(rows.before) + side.r);
            side.raising.split(hn::Max(side.depthAfter, side.law(rows.leastDepth)));
        });
        forSides([&](Side& side)
                     HWY_ATTR { side.raising.takeLog<Wanted>(side.law(rows.exponent) - all(1)); });
        forSides([](Side& side) HWY_ATTR {
            side.powerAfter =
                hn::IfThenElseZero(hn::Gt(side.depthAfter, hn::Zero(d)), side.raising.result<Wanted>());
        });
        forSides([](Side& side) HWY_ATTR { side.evaluate(); });
        forGroups([](Group& group) HWY_ATTR { group.findNewtonStep(); });
        forGroups([](Group& group) HWY_ATTR { group.correctStep(), group.a.advance(), group.b.advance(); });
    }

    /// Writes the answers, and keeps only the groups that need another round. Says if there are any.
    HWY_INLINE bool retire() {
        const std::size_t count = std::exchange(groupCount, 0);
        sideCount = 0;
        for (std::size_t i = 0; i < count; ++i) {
            Group& group = *groups[i];
            group.a.answer(group.isBusy), group.b.answer(group.isBusy);
            group.isBusy = hn::And(group.isBusy, hn::Or(group.a.isMoving(), group.b.isMoving()));
            if (!hn::AllFalse(d, group.isBusy))
                add(group);
        }
        return groupCount > 0;
    }

private:
    std::array<Group*, most> groups;
    std::array<Side*, 2 * most> sides;
    std::size_t groupCount = 0, sideCount = 0;
};

void solve(RattleLanes& rows) {
    constexpr int mostRounds = 100;
    std::array<Group, Stages::most> groups; // NOLINT(*-member-init)
    Stages stages;                          // NOLINT(*-member-init)
    for (std::size_t lane = 0; lane < rows.count; lane += hn::Lanes(d)) {
        Group& group = groups[lane / hn::Lanes(d)];
        Side &a = group.a, &b = group.b;
        a.rows = b.rows = &rows;
        a.at = a.lane = b.lane = lane, b.at = lane + RattleLanes::capacity;
        if (lane >= rows.pairCount)
            b.r = b.force = b.slope = b.curve = b.depthBefore = b.depthAfter = b.powerAfter = hn::Zero(d);
        group.isBusy = hn::FirstN(d, hn::Lanes(d));
        stages.add(group);
    }
    stages.forSides([](Side& side) HWY_ATTR { side.recallPowers(); });
    stages.forSides([](Side& side) HWY_ATTR { side.open(); });
    stages.forGroups([](Group& group)
                         HWY_ATTR { group.findNewtonStep(), group.a.advance(), group.b.advance(); });
    stages.iterate<Digits::five>(rows);
    for (int round = 0; round < mostRounds; ++round) {
        stages.iterate<Digits::all>(rows);
        if (!stages.retire())
            break;
    }
}

} // namespace dspatch::nodes::HWY_NAMESPACE::rattle

namespace dspatch::nodes::HWY_NAMESPACE {
RattleLanes::Solver chooseRattleSolver() {
    return rattle::solve;
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(chooseRattleSolver);

void RattleLanes::clear() noexcept {
    *this = {};
    for (std::size_t lane = 0; lane < capacity; ++lane)
        setLaw(lane, 1, 0, false);
}

void RattleLanes::setLaw(std::size_t lane, double p, double slack, bool looseDrag) noexcept {
    if (std::exchange(exponent[lane], p) != p)
        for (const std::size_t at : {lane, lane + capacity})
            passed.depth[at] = passed.power[at] = tried.depth[at] = tried.power[at] = 0;
    gap[lane] = slack;
    perNextExponent[lane] = 1 / (p + 1);
    leastDrag[lane] = looseDrag ? 1 : 0;
    leastDepth[lane] = p > 8 ? 1e-15 : 1e-30;
}

RattleLanes::Solver RattleLanes::bestSolver() {
    return HWY_DYNAMIC_DISPATCH(chooseRattleSolver)();
}

} // namespace dspatch::nodes
#endif
