// The step of box_scheme.hpp, on each vector unit.
#include "nodes/physmod/air/box_scheme.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/box_kernel.cpp"
#include <hwy/foreach_target.h>

#include "nodes/physmod/air/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace box {

constexpr hn::CappedTag<double, lineDoubles> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;

HWY_INLINE Vector load(const double* at) {
    return hn::Load(d, at);
}

/// Y along a row, a vector at a time. A whole line of it would straddle two when loaded a node to the side,
/// so there the neighbours come from the registers.
struct Cursor {
    const double* at;
    Vector behind, here, ahead;

    HWY_INLINE explicit Cursor(const double* row)
        : at(row - lanes), behind(hn::Zero(d)), here(behind), ahead(load(row)) {}

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    HWY_INLINE void advance() {
        at += lanes, behind = here, here = ahead, ahead = loadOnce(d, at + lanes);
    }
    HWY_INLINE Vector left() const {
        return vec::HWY_NAMESPACE::between<7>(behind, here);
    }
    HWY_INLINE Vector right() const {
        return vec::HWY_NAMESPACE::between<1>(here, ahead);
    }
#else
    HWY_INLINE void advance() {
        here = loadOnce(d, at += lanes);
    }
    HWY_INLINE Vector left() const {
        return hn::LoadU(d, at - 1);
    }
    HWY_INLINE Vector right() const {
        return hn::LoadU(d, at + 1);
    }
#endif
};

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

    // The sum is taken in units of the pull along x, which saves a product.
    const Triple& pull = scheme.pull;
    const double ofY = pull[1] / pull[0], ofZ = pull[2] / pull[0];
    const Vector alongY = hn::Set(d, ofY), alongZ = hn::Set(d, ofZ), own = hn::Set(d, -2 * (1 + ofY + ofZ));
    const auto acrossRows = [&](std::size_t at, Vector here) HWY_ATTR {
        const Vector sum = hn::MulAdd(own, here, load(north + at) + load(south + at));
        return hn::MulAdd(alongZ, load(below + at) + load(above + at), sum);
    };
    // Y+ = Y + V + (1 + tau) (V+ - V)
    const BoxScheme::RowFactors& row = scheme.factorsAt(rows.first, layer);
    const Vector pullX = hn::Set(d, pull[0]), onePlusTau = hn::Set(d, 1 + scheme.tau);
    const Vector lose = hn::Set(d, row.keep[1] - 1), toV = hn::Set(d, row.gain[1] * pull[0]),
                 toY = onePlusTau * toV;
    const auto store = [&](std::size_t at, Vector here, Vector change, Vector rise) HWY_ATTR {
        hn::Store(change + rise, d, v + at);
        hn::Store(hn::MulAdd(onePlusTau, rise, here + change), d, nextY + at);
    };
    const auto stepBetweenWalls = [&](std::size_t at, Cursor& along) HWY_ATTR {
        along.advance();
        const Vector here = along.here, change = loadOnce(d, v + at);
        const Vector sum = hn::MulAdd(alongY, along.left() + along.right(), acrossRows(at, here));
        if constexpr (IsInside) {
            hn::Store(hn::MulAdd(toV, sum, change), d, v + at);
            hn::Store(hn::MulAdd(toY, sum, here + change), d, nextY + at);
        } else {
            store(at, here, change, hn::MulAdd(toV, sum, lose * change));
        }
    };
    struct Factors {
        Vector lose, gain, left, right;
    };
    const auto factorsAt = [&](std::size_t at) HWY_ATTR {
        const Vector gain = load(&row.gain[at]);
        return Factors{load(&row.keep[at]) - hn::Set(d, 1), gain * pullX, gain * load(&scheme.leftPull[at]),
                       gain * load(&scheme.rightPull[at])};
    };
    const auto stepAtWall = [&](std::size_t at, Cursor& along, const Factors& of) HWY_ATTR {
        along.advance();
        const Vector here = along.here, change = loadOnce(d, v + at);
        const Vector rest =
            hn::MulAdd(of.left, along.left(), hn::MulAdd(of.right, along.right(), of.lose * change));
        store(at, here, change, hn::MulAdd(of.gain, acrossRows(at, here), rest));
    };

    const Factors atStart = factorsAt(0), atEnd = factorsAt(last);
    for (std::size_t start = 0, end = (rows.end - rows.first) * stride; start < end; start += stride) {
        for (std::size_t at = 0; soon != nullptr && at < stride; at += 2 * lineDoubles)
            __builtin_prefetch(soon + (start + at) / 2, 0, 2);
        Cursor along(y + start);
        stepAtWall(start, along, atStart);
        for (std::size_t at = start + lanes; at < start + last; at += lanes)
            stepBetweenWalls(at, along);
        if (last > 0)
            stepAtWall(start + last, along, atEnd);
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
