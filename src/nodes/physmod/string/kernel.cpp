// The loops of strand.hpp, on each vector unit.
#include "nodes/physmod/string/strand.hpp"

#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/string/kernel.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::HWY_NAMESPACE::line {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, 8> d;

void sweep(const LineKernels::Stencil& stencil, const Levels& levels, std::size_t count) {
    const auto centre = hn::Set(d, stencil.centre), near = hn::Set(d, stencil.near), far = hn::Set(d, stencil.far),
               past = hn::Set(d, stencil.past), pastNear = hn::Set(d, stencil.pastNear);
    const double *now = levels.now + 1, *before = levels.before + 1;
    double* next = levels.next + 1;
    const auto update = [&](const double* u, const double* old) HWY_ATTR {
        auto sum = hn::MulAdd(centre, hn::Load(d, u), hn::Mul(past, hn::Load(d, old)));
        sum = hn::MulAdd(pastNear, hn::Add(hn::LoadU(d, old - 1), hn::LoadU(d, old + 1)), sum);
        sum = hn::MulAdd(far, hn::Add(hn::LoadU(d, u - 2), hn::LoadU(d, u + 2)), sum);
        return hn::MulAdd(near, hn::Add(hn::LoadU(d, u - 1), hn::LoadU(d, u + 1)), sum);
    };
    std::size_t l = 0;
    for (; l + hn::Lanes(d) < count; l += hn::Lanes(d))
        hn::Store(update(now + l, before + l), d, next + l);
    hn::Store(hn::IfThenElseZero(hn::FirstN(d, count - l), update(now + l, before + l)), d, next + l);
}

std::size_t findLow(const Levels& u, const double* floors, std::size_t count, std::uint32_t* found) {
    std::size_t total = 0;
    // Node 1 starts a vector.
    for (std::ptrdiff_t l = 1 - static_cast<std::ptrdiff_t>(hn::Lanes(d)); l < static_cast<std::ptrdiff_t>(count);
         l += static_cast<std::ptrdiff_t>(hn::Lanes(d))) {
        const auto lowest =
            hn::Min(hn::Load(d, u.next + l), hn::Min(hn::Load(d, u.now + l), hn::Load(d, u.before + l)));
        const auto isLow = hn::Lt(lowest, hn::Load(d, floors + l));
        if (hn::AllFalse(d, isLow))
            continue;
        std::array<std::uint8_t, 8> bytes{};
        hn::StoreMaskBits(d, isLow, bytes.data());
        for (std::uint32_t bits = bytes[0]; bits != 0; bits &= bits - 1)
            found[total++] = static_cast<std::uint32_t>(l + std::countr_zero(bits));
    }
    return total;
}

} // namespace dspatch::nodes::HWY_NAMESPACE::line

namespace dspatch::nodes::HWY_NAMESPACE {
void chooseLineKernels(LineKernels& kernels) {
    kernels = {line::sweep, line::findLow};
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(chooseLineKernels);

LineKernels LineKernels::best() {
    LineKernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseLineKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes
#endif
