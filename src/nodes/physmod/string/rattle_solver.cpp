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
constexpr std::size_t width = hn::MaxLanes(d);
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

constexpr hn::RebindToUnsigned<decltype(d)> du;
constexpr double shifter = 0x1.8p52; // A whole number that is added to this lies in its lowest bits.

HWY_INLINE auto bitsOf(Vector value) {
    return hn::BitCast(du, value);
}

// x^y is taken in three stages, where both x and the result are normal numbers.
struct Parts {
    Vector whole, rest;
};

/// x = 2^whole (1 + rest) / (1 - rest)
HWY_INLINE Parts split(Vector x) {
    constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
    const auto biased = hn::ShiftRight<52>(
        bitsOf(x) + hn::Set(du, one - std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2)));
    const Vector m = hn::BitCast(d, bitsOf(x) - hn::ShiftLeft<52>(biased) + hn::Set(du, one));
    return {hn::BitCast(d, biased + bitsOf(all(shifter))) - all(shifter + 1023), (m - all(1)) / (m + all(1))};
}

/// x^y = 2^(whole - shifter + rest)
template <Digits Wanted>
HWY_INLINE Parts logOfPower(Parts x, Vector y) {
    const Vector small =
        y * x.rest * polynomial < Wanted == Digits::all ? 10 : 3 > (x.rest * x.rest, logTerms);
    const Vector whole = hn::MulAdd(y, x.whole, small) + all(shifter);
    return {whole, hn::MulSub(y, x.whole, whole - all(shifter)) + small};
}

template <Digits Wanted>
HWY_INLINE Vector powerOfTwo(Parts log) {
    const Vector fraction = polynomial < Wanted == Digits::all ? 14 : 6 > (log.rest, expTerms);
    return hn::BitCast(d, bitsOf(fraction) + hn::ShiftLeft<52>(bitsOf(log.whole)));
}

/// One vector of a row.
class Slot {
public:
    HWY_INLINE Slot(RattleLanes::Row& row, std::size_t side) : at(row.data() + side) {}
    HWY_INLINE Vector operator*() const { return hn::Load(d, at); }
    HWY_INLINE void set(Vector value) const { hn::Store(value, d, at); }

private:
    double* at;
};

/// One side of a vector of rattles.
struct Side {
    RattleLanes& rows;
    std::size_t at;

    Slot before{rows.before, at}, now{rows.now, at}, free{rows.free, at}, yield{rows.yield, at},
        give{rows.give, at}, force{rows.force, at}, stiffness{rows.stiffness, at}, drag{rows.drag, at},
        p{rows.exponent, at}, gap{rows.gap, at}, perNextExponent{rows.perNextExponent, at},
        leastDrag{rows.leastDrag, at}, leastDepth{rows.leastDepth, at}, depthNow{rows.depthNow, at},
        powerNow{rows.powerNow, at}, depthAfter{rows.depthAfter, at}, powerAfter{rows.powerAfter, at},
        damper{rows.damper, at}, depthBefore{rows.depthBefore, at}, pushBefore{rows.pushBefore, at},
        r{rows.r, at}, step{rows.step, at}, slope{rows.slope, at}, curve{rows.curve, at},
        spare{rows.spare, at}, spareToo{rows.spareToo, at};

    HWY_INLINE Vector depth(Vector eta) const { return hn::Max(hn::Abs(eta) - *gap, *leastDepth); }

    /// q^(p - 1), and 0 within the gap.
    template <Digits Wanted>
    HWY_INLINE Vector powerOf(Vector q, Parts log) const {
        return hn::IfThenElseZero(hn::Gt(q, *leastDepth), powerOfTwo<Wanted>(log));
    }

    HWY_INLINE Vector mended(Vector power, Mask isWrong, Vector q) const {
        if (HWY_LIKELY(hn::AllFalse(d, isWrong)))
            return power;
        return hn::IfThenElse(isWrong,
                              powerOf<Digits::all>(q, logOfPower<Digits::all>(split(q), *p - all(1))), power);
    }

    /// The last step knew the power at eta-, and one so near eta that the binomial series reaches it.
    HWY_INLINE void recallPowers() const {
        const Vector past = depth(*before), q = depth(*now), s = (q - *depthAfter) / *depthAfter;
        depthBefore.set(past);
        pushBefore.set(*stiffness * past * mended(*powerNow, hn::Ne(past, *depthNow), past));

        const Vector ps = *p * s, first = ps - s, second = first - s, third = second - s, fourth = third - s;
        const Vector tail =
            hn::MulAdd(fourth, hn::MulAdd(fourth - s, all(1.0 / 120), all(1.0 / 24)), all(1.0 / 6));
        const Vector series = hn::MulAdd(first * second, hn::MulAdd(third, tail, all(0.5)), first);
        powerNow.set(mended(hn::MulAdd(*powerAfter, series, *powerAfter), hn::Gt(hn::Abs(ps), all(6e-3)), q));
        depthNow.set(q);
    }

    /// Starts from the force and its slope at the present level, where r = 2 (eta - eta-).
    HWY_INLINE void open() const {
        const Vector hardness = *stiffness * *powerNow, z = *drag * hn::Max(*powerNow, *leastDrag),
                     start = all(2) * (*now - *before);
        force.set(hn::MulAdd(z, start, hn::CopySignToAbs(hardness * *depthNow, *now)));
        slope.set(hn::MulAdd(all(0.5) * *p, hardness, z));
        damper.set(z), r.set(start);
    }

    HWY_INLINE Parts parts() const { return {*spare, *spareToo}; }
    HWY_INLINE void keep(Parts found) const { spare.set(found.whole), spareToo.set(found.rest); }

    HWY_INLINE void evaluate() const {
        const Vector hardness = *stiffness * *powerAfter, push = hardness * *depthAfter,
                     inverse = all(1) / *r;
        Vector mean =
            hn::MulSub(push, *depthAfter, *pushBefore * *depthBefore) * (*perNextExponent * inverse);
        Vector rise = hn::Max((hn::CopySignToAbs(push, *before + *r) - mean) * inverse, hn::Zero(d));
        Vector bend = hn::MulSub(all(0.5) * *p, hardness, rise) * inverse;
        const Mask isClose = hn::Lt(hn::Abs(*r), all(1e-3) * *depthBefore);
        if (HWY_UNLIKELY(!hn::AllFalse(d, isClose))) { // The difference would cancel, so take its series.
            const Vector one = all(1), perDepth = one / hn::CopySignToAbs(*depthBefore, *before);
            const Vector s = *r * perDepth, first = (*p - one) * s * all(1.0 / 3);
            const Vector second =
                hn::MulAdd((*p - all(2)) * s * all(0.25), hn::MulAdd((*p - all(3)) * s, all(0.2), one), one);
            const Vector series = hn::MulAdd(*p * s * all(0.5), hn::MulAdd(first, second, one), one);
            const Vector steepness = *pushBefore * hn::Abs(perDepth) * *p;
            mean = hn::IfThenElse(isClose, hn::CopySignToAbs(*pushBefore, *before) * series, mean);
            rise = hn::IfThenElse(
                isClose,
                steepness * hn::MulAdd(first, hn::MulAdd((*p - all(2)) * s, all(0.375), one), all(0.5)),
                rise);
            bend = hn::IfThenElse(isClose, steepness * (*p - one) * all(1.0 / 6) * perDepth, bend);
        }
        force.set(hn::MulAdd(*damper, *r, mean)), slope.set(rise + *damper), curve.set(bend);
    }

    /// What the force's curve adds over the step, where that is no more than a correction.
    HWY_INLINE Vector excess() const {
        const Vector rise = *curve * *step;
        return hn::IfThenElseZero(hn::Lt(hn::Abs(rise), all(0.3) * *slope), rise * *step);
    }

    HWY_INLINE void advance(Vector by, Vector from) const {
        r.set(*r + by), force.set(hn::MulAdd(*slope, by, from));
    }

    /// The last step is applied to second order, which leaves an error of its cube.
    HWY_INLINE Mask isMoving() const {
        const Vector deepest = hn::Max(hn::Max(*depthBefore, *depthAfter), hn::Abs(*before + *r) - *gap);
        const Vector allowed = hn::MulAdd(all(1e-4), deepest, all(1e-15) * (hn::Abs(*r) + *gap));
        return hn::And(hn::Gt(hn::Abs(*step), allowed), hn::Gt(deepest, *leastDepth));
    }
};

/// Newton's matrix is 1 + yield slope on its diagonal, and give slope in all of a side's column.
HWY_INLINE std::array<Vector, 2> findNewtonStep(const Side& a, const Side& b) {
    const Vector ownA = hn::MulAdd(*a.yield, *a.slope, all(1)), crossA = *a.give * *a.slope,
                 ownB = hn::MulAdd(*b.yield, *b.slope, all(1)), crossB = *a.give * *b.slope;
    const Vector inverse = all(1) / hn::MulAdd(ownA, ownB + crossB, crossA * ownB);
    const Vector shared = *a.give * (*a.force + *b.force);
    const Vector restA = hn::NegMulAdd(*a.yield, *a.force, *a.free - *a.r) - shared,
                 restB = hn::NegMulAdd(*b.yield, *b.force, *b.free - *b.r) - shared;
    a.spare.set(ownB * inverse), a.spareToo.set(crossB * inverse);
    b.spare.set(ownA * inverse), b.spareToo.set(crossA * inverse);
    return {hn::MulAdd(crossB, restA - restB, ownB * restA) * inverse,
            hn::MulAdd(crossA, restB - restA, ownA * restB) * inverse};
}

/// With Chebyshev's correction, which has the same matrix.
HWY_INLINE void takeCorrectedStep(const Side& a, const Side& b) {
    const Vector moreA = a.excess(), moreB = b.excess(), shared = *a.give * (moreA + moreB);
    const Vector overA = hn::MulAdd(*a.yield, moreA, shared), overB = hn::MulAdd(*b.yield, moreB, shared);
    a.advance(hn::NegMulAdd(*a.spareToo, overA - overB, hn::NegMulAdd(*a.spare, overA, *a.step)),
              *a.force + moreA);
    b.advance(hn::MulAdd(*b.spareToo, overA - overB, hn::NegMulAdd(*b.spare, overB, *b.step)),
              *b.force + moreB);
}

/// A solve is one long chain. So it goes in short stages, each through all vectors, whose chains then
/// overlap.
struct Stages {
    RattleLanes& rows;
    std::size_t first, end, stride; ///< Of the sides.
    std::size_t second, groupEnd;

    template <typename Stage>
    HWY_INLINE void forSides(Stage stage) const {
        for (std::size_t at = first; at < end; at += stride)
            stage(Side{rows, at});
    }

    template <typename Stage>
    HWY_INLINE void forRattles(Stage stage) const {
        for (std::size_t at = first; at < groupEnd; at += width)
            stage(Side{rows, at}, Side{rows, at + second});
    }

    template <Digits Wanted>
    HWY_INLINE void iterate() const {
        forSides([](const Side& side) HWY_ATTR {
            const Vector q = side.depth(*side.before + *side.r);
            side.depthAfter.set(q), side.keep(split(q));
        });
        forSides([](const Side& side)
                     HWY_ATTR { side.keep(logOfPower<Wanted>(side.parts(), *side.p - all(1))); });
        forSides([](const Side& side)
                     HWY_ATTR { side.powerAfter.set(side.powerOf<Wanted>(*side.depthAfter, side.parts())); });
        forSides([](const Side& side) HWY_ATTR { side.evaluate(); });
        forRattles([](const Side& a, const Side& b) HWY_ATTR {
            const std::array steps = findNewtonStep(a, b);
            a.step.set(steps[0]), b.step.set(steps[1]);
        });
        forRattles([](const Side& a, const Side& b) HWY_ATTR { takeCorrectedStep(a, b); });
    }
};

void solve(RattleLanes& rows) {
    constexpr int mostRounds = 100;
    const std::size_t second = rows.second, end = second + rows.pairEnd;
    Stages stages{rows, 0, end, width, second, second};
    stages.forSides([](const Side& side) HWY_ATTR { side.recallPowers(); });
    stages.forSides([](const Side& side) HWY_ATTR { side.open(); });
    stages.forRattles([](const Side& a, const Side& b) HWY_ATTR {
        const std::array steps = findNewtonStep(a, b);
        a.advance(steps[0], *a.force), b.advance(steps[1], *b.force);
    });
    stages.iterate<Digits::five>();
    for (int round = 0; round < mostRounds; ++round) {
        stages.iterate<Digits::all>();
        std::uint32_t busy = 0;
        stages.forSides([&](const Side& side) HWY_ATTR {
            busy |= static_cast<std::uint32_t>(!hn::AllFalse(d, side.isMoving()))
                    << (side.at < second ? side.at : side.at - second);
        });
        if (busy == 0)
            return;
        if (std::has_single_bit(busy)) { // As is usual, so that vector goes on alone.
            stages.first = static_cast<std::size_t>(std::countr_zero(busy));
            stages.stride = second, stages.groupEnd = stages.first + width;
        }
    }
}

} // namespace dspatch::nodes::HWY_NAMESPACE::rattle

namespace dspatch::nodes::HWY_NAMESPACE {
void chooseRattleKernel(RattleLanes::Kernel& kernel) {
    kernel = {rattle::solve, rattle::width};
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(chooseRattleKernel);

RattleLanes::Kernel RattleLanes::Kernel::best() {
    Kernel kernel{};
    HWY_DYNAMIC_DISPATCH(chooseRattleKernel)(kernel);
    return kernel;
}

void RattleLanes::arrange(std::size_t rattles, std::size_t pairs, std::size_t width) noexcept {
    *this = {};
    second = (rattles + width - 1) / width * width;
    pairEnd = (pairs + width - 1) / width * width;
    for (std::size_t side = 0; side < 2 * second; ++side)
        setLaw(side, {});
    free.fill(1); // A side that is not there flies freely in its gap.
}

void RattleLanes::setLaw(std::size_t side, const Law& law) noexcept {
    stiffness[side] = law.stiffness, drag[side] = law.drag, gap[side] = law.gap;
    leastDrag[side] = law.dragsInGap ? 1 : 0;
    if (std::exchange(exponent[side], law.exponent) == law.exponent)
        return;
    perNextExponent[side] = 1 / (law.exponent + 1);
    depthNow[side] = depthAfter[side] = leastDepth[side] = law.exponent > 8 ? 1e-15 : 1e-30;
    powerNow[side] = powerAfter[side] = 0;
}

} // namespace dspatch::nodes
#endif
