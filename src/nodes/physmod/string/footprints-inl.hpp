// The cubic footprints of several pressers, one in each lane.
#if defined(DSPATCH_FOOTPRINTS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DSPATCH_FOOTPRINTS_INL
#undef DSPATCH_FOOTPRINTS_INL
#else
#define DSPATCH_FOOTPRINTS_INL
#endif

#include <array>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
#if HWY_TARGET != HWY_SCALAR
namespace dspatch::nodes::HWY_NAMESPACE::stroke {
namespace hn = hwy::HWY_NAMESPACE;

/// A string seldom has more than four.
constexpr hn::CappedTag<double, 4> d;
constexpr std::size_t width = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;
using Mask = hn::Mask<decltype(d)>;

HWY_INLINE Vector all(double value) {
    return hn::Set(d, value);
}

/// Lanes 0 and 1 are partners, as are 2 and 3.
HWY_INLINE Vector partner(Vector value) {
    return hn::Reverse2(d, value);
}

struct Footprints {
    std::array<Vector, 4> weights;

    /// At t of a cell beyond the second node.
    static HWY_INLINE Footprints cubic(Vector t) {
        const Vector square = hn::MulSub(t, t, t), inner = square * all(1.0 / 6),
                     outer = hn::MulSub(square, all(0.5), all(1));
        return {{inner * (all(2) - t), hn::MulSub(outer, t, outer), hn::Neg(t) * outer,
                 hn::MulAdd(inner, t, inner)}};
    }

    static HWY_INLINE Footprints mean(const Footprints& one, const Footprints& other) {
        const auto at = [&](std::size_t i)
                            HWY_ATTR { return all(0.5) * (one.weights[i] + other.weights[i]); };
        return {{at(0), at(1), at(2), at(3)}};
    }

    HWY_INLINE Vector dot(const Footprints& other) const {
        const std::array<Vector, 4>& v = other.weights;
        return hn::MulAdd(weights[0], v[0], weights[1] * v[1]) +
               hn::MulAdd(weights[2], v[2], weights[3] * v[3]);
    }

    /// With the partner's lane of `other`, which starts `apart` nodes further on.
    HWY_INLINE Vector dotPartners(const Footprints& other, Vector apart) const {
        Vector sum = all(0);
#pragma GCC unroll 7
        for (int offset = -3; offset <= 3; ++offset) {
            Vector shared = all(0);
#pragma GCC unroll 4
            for (int node = 0; node < 4; ++node)
                if (node >= offset && node - offset < 4)
                    shared =
                        hn::MulAdd(weights[static_cast<std::size_t>(node)],
                                   partner(other.weights[static_cast<std::size_t>(node - offset)]), shared);
            sum = hn::IfThenElse(hn::Eq(apart, all(offset)), shared, sum);
        }
        return sum;
    }

    HWY_INLINE Vector of(const double* level, const std::ptrdiff_t* first) const {
        const Vector evenLow = twoNodes(d, level, first), oddLow = twoNodes(d, level, first + 1),
                     evenHigh = twoNodes(d, level + 2, first), oddHigh = twoNodes(d, level + 2, first + 1);
        return dot({{hn::InterleaveLower(d, evenLow, oddLow), hn::InterleaveUpper(d, evenLow, oddLow),
                     hn::InterleaveLower(d, evenHigh, oddHigh), hn::InterleaveUpper(d, evenHigh, oddHigh)}});
    }

    /// For the first `count` lanes.
    HWY_INLINE void addTo(double* level, const std::ptrdiff_t* first, std::size_t count,
                          Vector amount) const {
        const auto addParity = [&](std::size_t lane, Vector low, Vector high, Vector scale) HWY_ATTR {
            const auto add = [&](std::ptrdiff_t node, Vector value) HWY_ATTR {
                hn::StoreU(hn::LoadU(d, level + node) + value, d, level + node);
            };
            low = low * scale, high = high * scale;
            if (width == 2) {
                add(first[lane], low), add(first[lane] + 2, high);
                return;
            }
            add(first[lane], hn::ConcatLowerLower(d, high, low));
            if (lane + 2 < count)
                add(first[lane + 2], hn::ConcatUpperUpper(d, high, low));
        };
        const std::array<Vector, 4>& w = weights;
        addParity(0, hn::InterleaveLower(d, w[0], w[1]), hn::InterleaveLower(d, w[2], w[3]),
                  hn::DupEven(amount));
        if (count > 1)
            addParity(1, hn::InterleaveUpper(d, w[0], w[1]), hn::InterleaveUpper(d, w[2], w[3]),
                      hn::DupOdd(amount));
    }

private:
    /// Two nodes of a lane, and above them those of the lane after next.
    template <typename Tag>
    static HWY_INLINE hn::Vec<Tag> twoNodes(Tag tag, const double* level, const std::ptrdiff_t* first) {
        if constexpr (hn::MaxLanes(Tag{}) == 2) {
            return hn::LoadU(tag, level + first[0]);
        } else {
            constexpr hn::Half<Tag> half;
            return hn::Combine(tag, hn::LoadU(half, level + first[2]), hn::LoadU(half, level + first[0]));
        }
    }
};

} // namespace dspatch::nodes::HWY_NAMESPACE::stroke
#endif
HWY_AFTER_NAMESPACE();

#endif
