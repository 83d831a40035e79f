// Newton's method for rattles, on each vector unit.
#include "nodes/physmod/string/rattle_solver.hpp"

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

/// c[0] + c[1] x + ..., in two chains that run side by side.
template <std::size_t Size>
HWY_INLINE Vector polynomial(Vector x, const std::array<double, Size>& c) {
    const Vector square = x * x;
    Vector even = all(c[Size - 2]), odd = all(c[Size - 1]);
    [&]<std::size_t... Pair>(std::index_sequence<Pair...>) HWY_ATTR {
        ((even = hn::MulAdd(even, square, all(c[Size - 4 - 2 * Pair])),
          odd = hn::MulAdd(odd, square, all(c[Size - 3 - 2 * Pair]))),
         ...);
    }
    (std::make_index_sequence<Size / 2 - 1>{});
    return hn::MulAdd(odd, x, even);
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

/// x^y, where both x and the result are normal numbers.
HWY_INLINE Vector raise(Vector x, Vector y) {
    constexpr hn::RebindToUnsigned<decltype(d)> du;
    constexpr double shifter = 0x1.8p52; // A whole number that is added to this lies in its lowest bits.
    const auto bitsOf = [&](Vector value) HWY_ATTR { return hn::BitCast(du, value); };
    const auto biased =
        hn::ShiftRight<52>(bitsOf(x) + (bitsOf(all(1)) - bitsOf(all(std::numbers::sqrt2 / 2))));
    const Vector m = hn::BitCast(d, bitsOf(x) - hn::ShiftLeft<52>(biased) + bitsOf(all(1)));
    const Vector octave = hn::BitCast(d, biased + bitsOf(all(shifter))) - all(shifter + 1023);
    const Vector z = (m - all(1)) / (m + all(1));
    const Vector small = y * z * polynomial(z * z, logTerms),
                 whole = hn::MulAdd(y, octave, small) + all(shifter);
    const Vector rest = hn::MulSub(y, octave, whole - all(shifter)) + small;
    return hn::BitCast(d, bitsOf(polynomial(rest, expTerms)) + hn::ShiftLeft<52>(bitsOf(whole)));
}

/// One vector of each row, with zeros in the lanes that are not in use.
struct Window {
    std::size_t at;
    Mask isUsed;

    HWY_INLINE Vector operator()(const RattleLanes::Row& row) const {
        return hn::IfThenElseZero(isUsed, hn::Load(d, row.data() + at));
    }
};

struct Law {
    Vector exponent, gap, perNextExponent;
    Vector least; ///< A smaller depth counts as none, so that its power cannot underflow.

    HWY_INLINE Vector depth(Vector eta) const { return hn::Max(hn::Abs(eta) - gap, hn::Zero(d)); }

    /// q^(p - 1), and 0 within the gap.
    HWY_INLINE Vector power(Vector q) const {
        return hn::IfThenElseZero(hn::Gt(q, least), raise(hn::Max(q, least), exponent - all(1)));
    }
};

struct Side {
    Vector before, free, yield, stiffness, drag;
    Vector depthBefore, stiffnessBefore; ///< K q^(p - 1)
    Vector depthAfter, hardness;         ///< The same, at the last r that was tried.
    Vector r, force, slope, curve;       ///< The force has the derivatives slope and 2 curve.

    /// Starts from the force and its slope at the present level, where r = 2 (eta - eta-).
    HWY_INLINE void open(const RattleLanes::Side& in, const Window& load, const Law& law, Vector looseDrag) {
        const Vector now = load(in.now), q = law.depth(now), power = law.power(q);
        before = load(in.before), free = load(in.free), yield = load(in.yield),
        stiffness = load(in.stiffness);
        drag = load(in.drag) * hn::Max(power, looseDrag);
        depthAfter = depthBefore = law.depth(before);
        stiffnessBefore = stiffness * law.power(depthBefore);
        r = all(2) * (now - before);
        force = hn::MulAdd(drag, r, hn::CopySign(stiffness * power * q, now));
        slope = hn::MulAdd(all(0.5) * law.exponent, stiffness * power, drag);
        curve = hn::Zero(d);
    }

    HWY_INLINE void takePower(const Law& law) {
        depthAfter = law.depth(before + r);
        hardness = stiffness * law.power(depthAfter);
    }

    HWY_INLINE void evaluate(const Law& law) {
        const Vector p = law.exponent, one = all(1), end = before + r, q = depthAfter;
        const Vector push = hardness * q, pushBefore = stiffnessBefore * depthBefore;
        const Mask isClose = hn::Lt(hn::Abs(r), all(1e-3) * depthBefore);
        const Vector inverse = one / hn::IfThenElse(isClose, hn::CopySign(depthBefore, before),
                                                    hn::IfThenElse(hn::Eq(r, hn::Zero(d)), one, r));
        Vector mean = hn::MulSub(push, q, pushBefore * depthBefore) * law.perNextExponent * inverse;
        Vector rise = hn::Max((hn::CopySign(push, end) - mean) * inverse, hn::Zero(d));
        curve = hn::MulSub(all(0.5) * p, hardness, rise) * inverse;
        if (!hn::AllFalse(d, isClose)) { // The difference would cancel, so take its series.
            const Vector s = r * inverse, first = (p - one) * s * all(1.0 / 3);
            const Vector second =
                hn::MulAdd((p - all(2)) * s * all(0.25), hn::MulAdd((p - all(3)) * s, all(0.2), one), one);
            const Vector series = hn::MulAdd(p * s * all(0.5), hn::MulAdd(first, second, one), one);
            mean = hn::IfThenElse(isClose, hn::CopySign(pushBefore, before) * series, mean);
            rise =
                hn::IfThenElse(isClose,
                               stiffnessBefore * p *
                                   hn::MulAdd(first, hn::MulAdd((p - all(2)) * s, all(0.375), one), all(0.5)),
                               rise);
            curve = hn::IfThenElse(isClose, stiffnessBefore * p * (p - one) * all(1.0 / 6) * inverse, curve);
        }
        force = hn::MulAdd(drag, r, mean);
        slope = rise + drag;
    }

    /// What the force's curve adds over a step, where that is no more than a correction.
    HWY_INLINE Vector bendOver(Vector step) const {
        const Vector rise = curve * step;
        return hn::IfThenElseZero(hn::Lt(hn::Abs(rise), all(0.3) * slope), rise * step);
    }
};

struct Group {
    Law law;
    Vector give;
    std::array<Side, 2> sides;
    Mask isDone;
    bool hasSecondSide;

    /// Newton's step, and then Chebyshev's correction with the same matrix.
    HWY_INLINE std::array<Vector, 2> takeStep() {
        Side &a = sides[0], &b = sides[1];
        const Vector ownA = hn::MulAdd(a.yield, a.slope, all(1)), crossA = give * a.slope,
                     ownB = hn::MulAdd(b.yield, b.slope, all(1)), crossB = give * b.slope;
        const Vector inverse = all(1) / hn::MulAdd(ownA, ownB + crossB, crossA * ownB);
        const auto solveLinear = [&]() HWY_ATTR {
            const Vector shared = give * (a.force + b.force);
            const Vector restA = hn::NegMulAdd(a.yield, a.force, a.free - a.r) - shared,
                         restB = hn::NegMulAdd(b.yield, b.force, b.free - b.r) - shared;
            return std::array{hn::MulAdd(crossB, restA - restB, ownB * restA) * inverse,
                              hn::MulAdd(crossA, restB - restA, ownA * restB) * inverse};
        };
        const std::array first = solveLinear();
        a.force = a.force + a.bendOver(first[0]), b.force = b.force + b.bendOver(first[1]);
        const std::array steps = solveLinear();
        a.r = a.r + steps[0], a.force = hn::MulAdd(a.slope, steps[0], a.force);
        b.r = b.r + steps[1], b.force = hn::MulAdd(b.slope, steps[1], b.force);
        return steps;
    }

    HWY_INLINE void open(const RattleLanes& in, const Window& load) {
        law = {load(in.exponent), load(in.gap), all(1) / (load(in.exponent) + all(1)),
               hn::IfThenElse(hn::Gt(load(in.exponent), all(8)), all(1e-15), all(1e-30))};
        give = load(in.give);
        for (std::size_t j = 0; j < 2; ++j)
            sides[j].open(in.sides[j], load, law, load(in.looseDrag));
        isDone = hn::FirstN(d, 0);
        hasSecondSide = !hn::AllTrue(d, hn::Eq(sides[1].stiffness + sides[1].drag, hn::Zero(d)));
    }

    /// The last step is applied to second order, which leaves an error of its cube.
    HWY_INLINE void iterate(RattleLanes& out, std::size_t at) {

        const std::array steps = takeStep();
        Mask isMoving = hn::FirstN(d, 0);
        for (std::size_t j = 0; j < 2; ++j) {
            const Side& side = sides[j];
            double* force = out.sides[j].force.data() + at;
            hn::Store(hn::IfThenElse(isDone, hn::Load(d, force), side.force), d, force);
            const Vector depth =
                hn::Max(hn::Max(side.depthBefore, side.depthAfter), law.depth(side.before + side.r));
            const Vector allowed = hn::MulAdd(all(1e-4), depth, all(1e-15) * (hn::Abs(side.r) + law.gap));
            isMoving = hn::Or(isMoving, hn::And(hn::Gt(hn::Abs(steps[j]), allowed),
                                                hn::Gt(depth * (side.stiffness + side.drag), hn::Zero(d))));
        }
        isDone = hn::Or(isDone, hn::Not(isMoving));
    }
};

void solve(RattleLanes& lanes, std::size_t count) {
    constexpr int mostRounds = 100;
    const std::size_t width = hn::Lanes(d), used = (count + width - 1) / width;
    std::array<Group, RattleLanes::capacity / hn::MaxLanes(d)> groups; // NOLINT(*-member-init)
    for (std::size_t i = 0; i < used; ++i)
        groups[i].open(lanes, {i * width, hn::FirstN(d, count - i * width)});
    for (std::size_t i = 0; i < used; ++i)
        groups[i].takeStep();
    // Each stage is a long chain, so the groups go through it together and their chains overlap.
    const auto forEachBusy = [&](auto stage) HWY_ATTR {
        bool isBusy = false;
        for (std::size_t i = 0; i < used; ++i)
            if (!hn::AllTrue(d, groups[i].isDone)) {
                stage(groups[i], i * width);
                isBusy = true;
            }
        return isBusy;
    };
    const auto takePowers = [](Group& group, std::size_t) HWY_ATTR {
        group.sides[0].takePower(group.law);
        if (group.hasSecondSide)
            group.sides[1].takePower(group.law);
    };
    for (int round = 0; round < mostRounds && forEachBusy(takePowers); ++round) {
        forEachBusy([](Group& group, std::size_t) HWY_ATTR {
            group.sides[0].evaluate(group.law);
            if (group.hasSecondSide)
                group.sides[1].evaluate(group.law);
        });
        forEachBusy([&](Group& group, std::size_t at) HWY_ATTR { group.iterate(lanes, at); });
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

RattleLanes::Solver RattleLanes::bestSolver() {
    return HWY_DYNAMIC_DISPATCH(chooseRattleSolver)();
}

} // namespace dspatch::nodes
#endif
