// The loops of strand.hpp, on each vector unit.
#include "nodes/physmod/string/strand.hpp"

#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/string/kernel.cpp"
#include <hwy/foreach_target.h>

#include "base/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::HWY_NAMESPACE::line {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, 8> d;

using Vector = hn::Vec<decltype(d)>;
constexpr int lanes = hn::MaxLanes(d);

/// Walks along a level a vector at a time. Neighbours come from shuffles where a load would span cache lines.
class Walk {
public:
    HWY_INLINE explicit Walk(const double* at)
        : here(hn::Load(d, at)), behind(hn::LoadU(d, at - (lanes == 8 ? 8 : 2))) {}

    struct Sums {
        Vector self, ones, twos; ///< A node, and the sums of those one and two away.
    };

    HWY_INLINE Sums next(const double* at) {
        const Vector ahead = hn::Load(d, at + lanes);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
        using vec::HWY_NAMESPACE::between;
        const Sums sums{here, between<7>(behind, here) + between<1>(here, ahead),
                        between<6>(behind, here) + between<2>(here, ahead)};
        behind = here;
#elif HWY_ARCH_X86 && HWY_TARGET == HWY_AVX2
        const Vector twoOn = hn::ConcatLowerUpper(d, ahead, here);
        const Sums sums{here, between(behind, here) + between(here, twoOn), behind + twoOn};
        behind = twoOn;
#else
        const Sums sums{here, hn::LoadU(d, at - 1) + hn::LoadU(d, at + 1), behind + hn::LoadU(d, at + 2)};
        behind = hn::LoadU(d, at + lanes - 2);
#endif
        here = ahead;
        return sums;
    }

private:
#if HWY_ARCH_X86 && HWY_TARGET == HWY_AVX2
    /// Of two vectors that start two nodes apart.
    static HWY_INLINE Vector between(Vector low, Vector high) {
        return {_mm256_shuffle_pd(low.raw, high.raw, 0b0101)};
    }
#endif

    Vector here, behind;
};

HWY_INLINE void sweep(const LineScheme& scheme, const std::array<LineScheme::EndRows, 2>& ends,
                      const Levels u) {
    const LineScheme::Stencil& stencil = scheme.stencil;
    const Vector centre = hn::Set(d, stencil.centre), near = hn::Set(d, stencil.near),
                 far = hn::Set(d, stencil.far), past = hn::Set(d, stencil.past),
                 pastNear = hn::Set(d, stencil.pastNear);
    const std::ptrdiff_t n = scheme.lastNode, lastVector = 1 + ((n - 2) & -lanes);
    Walk walk(u.now + 1);
    const auto update = [&](Vector own, std::ptrdiff_t l) HWY_ATTR {
        const Walk::Sums now = walk.next(u.now + l);
        const double* old = u.before + l;
        const Vector earlier =
            hn::MulAdd(pastNear, hn::LoadU(d, old - 1) + hn::LoadU(d, old + 1), past * hn::Load(d, old));
        return hn::MulAdd(near, now.ones, hn::MulAdd(far, now.twos, hn::MulAdd(own, now.self, earlier)));
    };
    Vector own = centre + hn::IfThenElseZero(hn::FirstN(d, 1), hn::Set(d, ends[0].mend[1]));
    if (lastVector > 1) {
        hn::Store(update(own, 1), d, u.next + 1);
        own = centre;
    }
    std::ptrdiff_t l = 1 + lanes;
    for (; l + lanes < lastVector; l += 2 * lanes) {
        hn::Store(update(centre, l), d, u.next + l);
        hn::Store(update(centre, l + lanes), d, u.next + l + lanes);
    }
    if (l < lastVector)
        hn::Store(update(centre, l), d, u.next + l);
    const auto inner = static_cast<std::size_t>(n - lastVector);
    own = own + hn::IfThenZeroElse(hn::FirstN(d, inner - 1), hn::Set(d, ends[1].mend[1]));
    hn::Store(hn::IfThenElseZero(hn::FirstN(d, inner), update(own, lastVector)), d, u.next + lastVector);
    ends[0].close<1>(u);
    ends[1].close<-1>(u.from(n));
}

template <std::size_t Polarisations>
void step(const LineScheme& scheme, Levels& levels) {
    const Levels u = levels = {levels.before, levels.next, levels.now};
    if (Polarisations == 2) // Pressing is solved before friction, so it goes first.
        sweep(scheme, scheme.ends[1], u.from(static_cast<std::ptrdiff_t>(scheme.width)));
    sweep(scheme, scheme.ends[0], u);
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
void chooseLineKernels(LineKernels& kernels, std::size_t polarisations) {
    kernels = {polarisations == 2 ? line::step<2> : line::step<1>, line::findLow};
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(chooseLineKernels);

LineKernels LineKernels::best(std::size_t polarisations) {
    LineKernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseLineKernels)(kernels, polarisations);
    return kernels;
}

} // namespace dspatch::nodes
#endif
