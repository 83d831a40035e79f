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

using Vector = hn::Vec<decltype(d)>;

/// The vector that starts `Lanes` doubles after `at`, where `low` and `high` lie.
template <int Lanes>
HWY_INLINE Vector between([[maybe_unused]] const double* at, [[maybe_unused]] Vector low,
                          [[maybe_unused]] Vector high) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3 // Each such load would span two cache lines.
    return {_mm512_castsi512_pd(
        _mm512_maskz_alignr_epi64(0xff, _mm512_castpd_si512(high.raw), _mm512_castpd_si512(low.raw), Lanes))};
#else
    return hn::LoadU(d, at + Lanes);
#endif
}

void sweep(const LineKernels::Stencil& stencil, const Levels& levels, std::size_t count) {
    constexpr int lanes = hn::MaxLanes(d);
    const Vector centre = hn::Set(d, stencil.centre), near = hn::Set(d, stencil.near),
                 far = hn::Set(d, stencil.far), past = hn::Set(d, stencil.past),
                 pastNear = hn::Set(d, stencil.pastNear);
    const double *u = levels.now + 1, *old = levels.before + 1;
    double* next = levels.next + 1;
    Vector behind = hn::Load(d, u - lanes), here = hn::Load(d, u);
    for (;; u += lanes, old += lanes, next += lanes, count -= lanes) {
        const Vector ahead = hn::Load(d, u + lanes);
        const Vector ones = hn::Add(between<lanes - 1>(u - lanes, behind, here), between<1>(u, here, ahead));
        const Vector twos = hn::Add(between<lanes - 2>(u - lanes, behind, here), between<2>(u, here, ahead));
        Vector sum = hn::MulAdd(centre, here, hn::Mul(past, hn::Load(d, old)));
        sum = hn::MulAdd(pastNear, hn::Add(hn::LoadU(d, old - 1), hn::LoadU(d, old + 1)), sum);
        sum = hn::MulAdd(near, ones, hn::MulAdd(far, twos, sum));
        if (count <= lanes)
            return hn::Store(hn::IfThenElseZero(hn::FirstN(d, count), sum), d, next);
        hn::Store(sum, d, next);
        behind = here, here = ahead;
    }
}

std::size_t findLow(const Levels& u, const double* floors, std::size_t count, std::uint32_t* found) {
    std::size_t total = 0;
    // Node 1 starts a vector.
    for (std::ptrdiff_t l = 1 - static_cast<std::ptrdiff_t>(hn::Lanes(d));
         l < static_cast<std::ptrdiff_t>(count); l += static_cast<std::ptrdiff_t>(hn::Lanes(d))) {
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
