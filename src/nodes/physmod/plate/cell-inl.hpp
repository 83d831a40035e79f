// The nodes of a folded plate that lie on one another (see sweep.hpp), in as many vectors as that takes.
#if defined(DSPATCH_PLATE_CELL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DSPATCH_PLATE_CELL_INL
#undef DSPATCH_PLATE_CELL_INL
#else
#define DSPATCH_PLATE_CELL_INL
#endif

#include <array>
#include <cstdint>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::HWY_NAMESPACE::plate {
namespace hn = hwy::HWY_NAMESPACE;

template <std::size_t Layers>
struct Cell {
    static constexpr hn::CappedTag<double, Layers> d{};
    static constexpr std::size_t lanes = hn::MaxLanes(d), count = Layers / lanes;

    hn::Vec<decltype(d)> parts[count]; // NOLINT(modernize-avoid-c-arrays): std::array drops the alignment.

    template <typename Function>
    static HWY_INLINE Cell of(Function partAt) {
        Cell cell; // NOLINT(*-member-init)
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; ++i)
            cell.parts[i] = partAt(i);
        return cell;
    }

    static HWY_INLINE Cell load(const double* at) {
        return of([&](std::size_t i) HWY_ATTR { return hn::Load(d, at + i * lanes); });
    }

    HWY_INLINE void store(double* at) const {
#pragma GCC unroll 8
        for (std::size_t i = 0; i < count; ++i)
            hn::Store(parts[i], d, at + i * lanes);
    }

    /// Each layer takes the value of the one across a fold.
    template <std::size_t Fold>
    HWY_INLINE Cell flipped() const {
        if constexpr (Fold >= lanes) {
            return of([&](std::size_t i) HWY_ATTR { return parts[i ^ (Fold / lanes)]; });
        } else if constexpr (Fold == 1) {
            return of([&](std::size_t i) HWY_ATTR { return hn::Reverse2(d, parts[i]); });
        } else {
            static constexpr std::array<std::int64_t, 8> from{0 ^ Fold, 1 ^ Fold, 2 ^ Fold, 3 ^ Fold,
                                                              4 ^ Fold, 5 ^ Fold, 6 ^ Fold, 7 ^ Fold};
            return of([&](std::size_t i) HWY_ATTR {
                return hn::TableLookupLanes(parts[i], hn::SetTableIndices(d, from.data()));
            });
        }
    }

    /// Its lower half of the layers, and the other's upper half.
    HWY_INLINE Cell below(const Cell& upper) const {
        return of([&](std::size_t i) HWY_ATTR {
            if constexpr (count > 1)
                return 2 * i < count ? parts[i] : upper.parts[i];
            else
                return hn::IfThenElse(hn::FirstN(d, lanes / 2), parts[i], upper.parts[i]);
        });
    }

    HWY_INLINE Cell operator+(const Cell& other) const {
        return of([&](std::size_t i) HWY_ATTR { return hn::Add(parts[i], other.parts[i]); });
    }
    HWY_INLINE Cell operator-(const Cell& other) const {
        return of([&](std::size_t i) HWY_ATTR { return hn::Sub(parts[i], other.parts[i]); });
    }
    HWY_INLINE Cell operator*(const Cell& other) const {
        return of([&](std::size_t i) HWY_ATTR { return hn::Mul(parts[i], other.parts[i]); });
    }
    /// Rounds once.
    HWY_INLINE Cell plus(const Cell& factor, const Cell& value) const {
        return of([&](std::size_t i)
                      HWY_ATTR { return hn::MulAdd(factor.parts[i], value.parts[i], parts[i]); });
    }
};

} // namespace dspatch::nodes::HWY_NAMESPACE::plate
HWY_AFTER_NAMESPACE();

#endif
