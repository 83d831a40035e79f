// The step of box_scheme.hpp, on each vector unit.
#include "nodes/physmod/air/box_scheme.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/box_kernel.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace box {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, lineDoubles> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;

HWY_INLINE Vector load(const double* at) {
    return hn::Load(d, at);
}

/// Rows that have the same factors, and their neighbours the same distance away. `IsInside` rows lie on no
/// wall.
template <bool IsInside>
HWY_NOINLINE HWY_FLATTEN void stepRun(const BoxScheme& scheme, const LayerView& view, std::size_t layer,
                                      Interval rows) {
    const std::size_t stride = scheme.stride, last = (scheme.columns - 1) / lanes * lanes,
                      first = rows.first * stride;
    const double *y = view.here + first, *below = view.below + first, *above = view.above + first,
                 *soon = view.soon, *north = view.here + BoxScheme::before(rows.first) * stride,
                 *south = view.here + BoxScheme::after(rows.first, scheme.rows) * stride;
    double *v = view.v + first, *nextY = view.nextY + first;

    const Triple& pull = scheme.pull;
    const Vector pullX = hn::Set(d, pull[0]), pullY = hn::Set(d, pull[1]), pullZ = hn::Set(d, pull[2]),
                 pullOwn = hn::Set(d, -2 * (pull[0] + pull[1] + pull[2])), tau = hn::Set(d, scheme.tau),
                 onePlusTau = hn::Set(d, 1 + scheme.tau);
    struct Factors {
        Vector keep, gain, left, right;
    };
    const BoxScheme::RowFactors& row = scheme.factorsAt(rows.first, layer);
    const auto factorsAt = [&](std::size_t at) HWY_ATTR {
        return Factors{load(&row.keep[at]), load(&row.gain[at]), load(&scheme.leftPull[at]),
                       load(&scheme.rightPull[at])};
    };
    const Factors atStart = factorsAt(0), atEnd = factorsAt(last);
    const Vector keep = hn::Set(d, row.keep[1]), gain = hn::Set(d, row.gain[1]);

    const auto addOtherAxes = [&](std::size_t at, Vector here, Vector sum) HWY_ATTR {
        sum = hn::MulAdd(pullX, load(north + at) + load(south + at), hn::MulAdd(pullOwn, here, sum));
        return hn::MulAdd(pullZ, load(below + at) + load(above + at), sum);
    };
    const auto store = [&](std::size_t at, Vector here, Vector change, Vector next) HWY_ATTR {
        __builtin_prefetch(soon + at / 2, 0, 2);
        __builtin_prefetch(nextY + at + 6 * lineDoubles, 1); // A store that misses holds up all after it.
        hn::Store(next, d, v + at);
        hn::Store(hn::MulAdd(onePlusTau, next, hn::NegMulAdd(tau, change, here)), d, nextY + at);
    };
    const auto stepAtWall = [&](std::size_t at, const Factors& own) HWY_ATTR {
        const Vector here = load(y + at), change = load(v + at);
        const Vector beside =
            hn::MulAdd(own.left, hn::LoadU(d, y + at - 1), own.right * hn::LoadU(d, y + at + 1));
        store(at, here, change, hn::MulAdd(own.gain, addOtherAxes(at, here, beside), own.keep * change));
    };

    for (std::size_t start = 0, end = (rows.end - rows.first) * stride; start < end; start += stride) {
        stepAtWall(start, atStart);
        for (std::size_t at = start + lanes; at < start + last; at += lanes) {
            const Vector here = load(y + at), change = load(v + at),
                         beside = hn::LoadU(d, y + at - 1) + hn::LoadU(d, y + at + 1);
            if constexpr (IsInside)
                store(at, here, change, addOtherAxes(at, here, hn::MulAdd(pullY, beside, change)));
            else
                store(at, here, change,
                      hn::MulAdd(gain, addOtherAxes(at, here, pullY * beside), keep * change));
        }
        if (last > 0)
            stepAtWall(start + last, atEnd);
    }
}

void stepRows(const BoxScheme& scheme, const LayerView& view, std::size_t layer, Interval rows) {
    const Interval inner{std::max<std::size_t>(rows.first, 1), std::min(rows.end, scheme.rows - 1)};
    if (rows.first < inner.first)
        stepRun<false>(scheme, view, layer, {0, 1});
    if (inner.first < inner.end)
        (scheme.model.isOnWall(layer, 2) ? stepRun<false> : stepRun<true>)(scheme, view, layer, inner);
    if (rows.end > inner.end)
        stepRun<false>(scheme, view, layer, {inner.end, rows.end});
}

} // namespace box

void chooseBoxKernel(BoxScheme::Kernel& kernel) {
    kernel = box::stepRows;
}

} // namespace dspatch::nodes::air::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::air {

HWY_EXPORT(chooseBoxKernel);

BoxScheme::Kernel BoxScheme::bestKernel() {
    Kernel best = nullptr;
    HWY_DYNAMIC_DISPATCH(chooseBoxKernel)(best);
    return best;
}

} // namespace dspatch::nodes::air
#endif
