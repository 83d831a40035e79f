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

HWY_FLATTEN void stepRows(const BoxScheme& scheme, const LayerView& view, std::size_t layer, Interval range) {
    const std::size_t stride = scheme.stride, last = (scheme.columns - 1) / lanes * lanes;
    const Vector pullX = hn::Set(d, scheme.pull[0]), pullY = hn::Set(d, scheme.pull[1]),
                 pullZ = hn::Set(d, scheme.pull[2]), two = hn::Set(d, 2), tau = hn::Set(d, scheme.tau),
                 onePlusTau = hn::Set(d, 1 + scheme.tau);
    const double *leftPull = scheme.leftPull.data(), *rightPull = scheme.rightPull.data();

    for (std::size_t row = range.first; row < range.end; ++row) {
        const double *y = view.here + row * stride, *below = view.below + row * stride,
                     *above = view.above + row * stride, *north = view.here + BoxScheme::before(row) * stride,
                     *south = view.here + BoxScheme::after(row, scheme.rows) * stride;
        double *v = view.v + row * stride, *nextY = view.nextY + row * stride;
        const BoxScheme::RowFactors& factors = scheme.factorsAt(row, layer);
        const double *keeps = factors.keep.data(), *gains = factors.gain.data();

        // Differences come first, so that a constant P, which no wall damps, stays exactly silent.
        const auto step = [&](std::size_t at, Vector sideways, Vector keep, Vector gain) HWY_ATTR {
            const Vector here = hn::Load(d, y + at), change = hn::Load(d, v + at);
            const Vector alongX = hn::NegMulAdd(two, here, hn::Load(d, north + at) + hn::Load(d, south + at)),
                         alongZ = hn::NegMulAdd(two, here, hn::Load(d, below + at) + hn::Load(d, above + at));
            const Vector sum = hn::MulAdd(pullX, alongX, hn::MulAdd(pullZ, alongZ, sideways));
            const Vector next = hn::MulAdd(gain, sum, keep * change);
            hn::Store(next, d, v + at);
            hn::Store(hn::MulAdd(onePlusTau, next, hn::NegMulAdd(tau, change, here)), d, nextY + at);
        };
        const auto stepAtWall = [&](std::size_t at) HWY_ATTR {
            const Vector here = hn::Load(d, y + at), left = hn::LoadU(d, y + at - 1) - here,
                         right = hn::LoadU(d, y + at + 1) - here;
            step(at, hn::MulAdd(hn::Load(d, leftPull + at), left, hn::Load(d, rightPull + at) * right),
                 hn::Load(d, keeps + at), hn::Load(d, gains + at));
        };

        stepAtWall(0);
        const Vector keep = hn::Set(d, keeps[1]), gain = hn::Set(d, gains[1]);
        for (std::size_t at = lanes; at < last; at += lanes) {
            const Vector beside = hn::LoadU(d, y + at - 1) + hn::LoadU(d, y + at + 1);
            step(at, pullY * hn::NegMulAdd(two, hn::Load(d, y + at), beside), keep, gain);
        }
        if (last > 0)
            stepAtWall(last);
    }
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
