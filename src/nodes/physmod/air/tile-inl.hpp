// What the kernels share, on each vector unit. It is included once for each.
#if defined(DSPATCH_AIR_TILE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DSPATCH_AIR_TILE_INL
#undef DSPATCH_AIR_TILE_INL
#else
#define DSPATCH_AIR_TILE_INL
#endif

#include "base/lanes-inl.hpp"
#include "nodes/physmod/air/sheet_grid.hpp"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using vec::HWY_NAMESPACE::loadOnce;

template <typename Real>
using LineTag = hn::CappedTag<Real, 64 / sizeof(Real)>;

/// For a sheet's fields, whose rows are padded to a line of doubles whatever they hold.
template <typename Real>
using FieldTag = hn::CappedTag<Real, lineDoubles>;

/// c = a b for so many rows and vectors, summed over some of a's columns. It stays in registers until done.
/// `a(row, column, vector)` gives a's entry in every lane.
template <std::size_t Height, std::size_t Width, typename Real, typename Entry>
HWY_INLINE void multiplyTile(Entry a, Rows<const Real> b, Interval depth, Rows<Real> c) {
    constexpr LineTag<Real> d;
    constexpr std::size_t lanes = hn::MaxLanes(d);
    hn::Vec<LineTag<Real>> sums[Height * Width]; // NOLINT(*-c-arrays)
#pragma GCC unroll 24
    for (std::size_t n = 0; n < Height * Width; ++n)
        sums[n] = hn::Zero(d);
    for (std::size_t k = depth.first; k < depth.end; ++k) {
#pragma GCC unroll 24
        for (std::size_t n = 0; n < Height * Width; ++n)
            sums[n] = hn::MulAdd(a(n / Width, k, n % Width), hn::Load(d, b[k] + n % Width * lanes), sums[n]);
    }
#pragma GCC unroll 24
    for (std::size_t n = 0; n < Height * Width; ++n)
        hn::Store(sums[n], d, c[n / Width] + n % Width * lanes);
}

} // namespace dspatch::nodes::air::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
