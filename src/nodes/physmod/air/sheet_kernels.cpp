#include "nodes/physmod/air/sheet_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/sheet_kernels.cpp"
#include <hwy/foreach_target.h>

#include "nodes/physmod/air/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace sheet {

constexpr FieldTag<double> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;

HWY_INLINE Vector load(const double* at) {
    return hn::Load(d, at);
}

HWY_INLINE Vector load(const float* at) {
    return hn::PromoteTo(d, hn::Load(hn::Rebind<float, decltype(d)>{}, at));
}

HWY_INLINE double total(Vector sums) {
    return hn::GetLane(hn::SumOfLanes(d, sums));
}

struct Laplacian {
    std::size_t stride;
    Vector side, centre;

    HWY_INLINE explicit Laplacian(const SheetGrid& grid)
        : stride(grid.stride), side(hn::Set(d, grid.aspect)), centre(hn::Set(d, -2 - 2 * grid.aspect)) {}

    HWY_INLINE Vector operator()(const double* at, Vector here) const {
        const Vector vertical = hn::MulAdd(centre, here, load(at - stride) + load(at + stride));
        return hn::MulAdd(side, hn::LoadU(d, at - 1) + hn::LoadU(d, at + 1), vertical);
    }
};

// Y lies in the field of u+, a row lower, and is made a little ahead of it. So u+ replaces the Y that it has
// just used up, while that is in the nearest cache.
void stepLinear(const SheetGrid& grid, const LinearStep& step, const Levels& levels) {
    const Laplacian laplacian(grid);
    const Vector bendAtRim = hn::Set(d, step.bend * grid.rimWeight),
                 bendInside = hn::Set(d, step.bend) - bendAtRim, pull = hn::Set(d, step.pull),
                 smooth = hn::Set(d, step.smooth), present = hn::Set(d, step.present),
                 past = hn::Set(d, step.past);
    const auto stride = static_cast<std::ptrdiff_t>(grid.stride),
               count = static_cast<std::ptrdiff_t>(grid.count());
    const double *u = levels.now, *before = levels.before, *live = grid.live();
    double *next = levels.next, *y = next + stride;
    constexpr std::ptrdiff_t stint = 512;
    for (std::ptrdiff_t made = -stride, at = 0; at < count;) {
        const std::ptrdiff_t end = std::min(at + stint, count);
        for (; made < end + stride; made += lanes) {
            const Vector here = loadOnce(d, u + made),
                         bend = hn::MulAdd(bendInside, load(live + made), bendAtRim);
            const Vector plain = hn::NegMulAdd(smooth, load(before + made), pull * here);
            hn::Store(hn::MulAdd(bend, laplacian(u + made, here), plain), d, y + made);
        }
        for (; at < end; at += lanes) {
            const Vector plain = hn::MulAdd(past, load(before + at), present * load(u + at));
            hn::Store(load(live + at) * (laplacian(y + at, load(y + at)) + plain), d, next + at);
        }
    }
    std::fill_n(next + count, 2 * stride, 0.0);
}

/// A field seen from a vector of nodes that moves down the rows. Each row is loaded once.
template <typename Real>
struct Window {
    static constexpr FieldTag<Real> tag{};
    using Values = hn::Vec<FieldTag<Real>>;

    Values ahead, left, right, rise; ///< The row below: its values, and its differences.
    Values here, dx, dy, leftTwist, rightTwist;

    HWY_INLINE explicit Window(const Real* row)
        : ahead(loadOnce(tag, row)), left(ahead - hn::LoadU(tag, row - 1)),
          right(ahead - hn::LoadU(tag, row + 1)), rise(hn::Zero(tag)), here(rise), dx(rise), dy(rise),
          leftTwist(rise), rightTwist(rise) {}

    /// The twists are those of the two cells below `here`, but for a sign. `dx` and `dy` are negated.
    HWY_INLINE void moveDown(const Real* rowBelow) {
        const Window below(rowBelow);
        here = ahead;
        dx = rise - (below.ahead - here);
        dy = right + left;
        leftTwist = below.left - left;
        rightTwist = below.right - right;
        rise = below.ahead - here;
        ahead = below.ahead, left = below.left, right = below.right;
    }
};

/// Calls `use(index, live, u's window, M(u, f))` for every vector that holds a live node.
template <bool IsOwn, typename Real, typename Use>
HWY_INLINE void forEachBracket(const SheetGrid& grid, const Real* u, const Real* f, Use use) {
    constexpr FieldTag<Real> tag;
    const std::size_t stride = grid.stride, liveStride = grid.liveStride();
    const auto half = hn::Set(tag, 0.5);
    for (std::size_t column = 0; column < grid.columns; column += hn::MaxLanes(tag)) {
        const Interval rows = grid.liveRows[column / lineDoubles];
        std::size_t at = rows.first * stride + column;
        const Real* live = grid.live<Real>() + rows.first * liveStride + column;
        Window one(u + at - stride), second(f + at - stride);
        const Window<Real>& other = IsOwn ? one : second;
        const auto twistsBelow = [&](std::size_t row) HWY_ATTR {
            one.moveDown(u + row);
            if constexpr (!IsOwn)
                second.moveDown(f + row);
            return hn::MulAdd(one.leftTwist, other.leftTwist, one.rightTwist * other.rightTwist);
        };
        auto above = twistsBelow(at);
        const std::size_t end = rows.end * stride;
#pragma GCC unroll 2
        for (; at < end; at += stride, live += liveStride) {
            const auto below = twistsBelow(at + stride);
            const auto bends = hn::MulAdd(one.dy, other.dx, one.dx * other.dy);
            use(at, hn::Load(tag, live), one, hn::NegMulAdd(half, below, hn::NegMulAdd(half, above, bends)));
            above = below;
        }
    }
}

template <typename Real>
HWY_FLATTEN double curvature(const SheetGrid& grid, const Real* u, Real* out) {
    constexpr FieldTag<Real> tag;
    const auto aspect = hn::Set(tag, static_cast<Real>(grid.aspect));
    auto slopes = hn::Zero(tag);
    forEachBracket<true>(grid, u, u, [&](std::size_t at, auto live, const auto& own, auto m) HWY_ATTR {
        hn::Store(live * m, tag, out + at);
        slopes = hn::MulAdd(own.here, hn::MulAdd(aspect, own.dy, own.dx), slopes);
    });
    return hn::GetLane(hn::SumOfLanes(tag, slopes));
}

template <typename Real>
HWY_FLATTEN void bracket(const SheetGrid& grid, const Real* u, const Real* f, double pull, Real* out) {
    constexpr FieldTag<Real> tag;
    if (pull == 0)
        return forEachBracket<false>(grid, u, f,
                                     [&](std::size_t at, auto live, const auto&, auto m)
                                         HWY_ATTR { hn::Store(live * m, tag, out + at); });
    const auto vertical = hn::Set(tag, static_cast<Real>(pull)),
               sideways = hn::Set(tag, static_cast<Real>(pull * grid.aspect));
    forEachBracket<false>(grid, u, f, [&](std::size_t at, auto live, const auto& own, auto m) HWY_ATTR {
        hn::Store(live * hn::NegMulAdd(sideways, own.dy, hn::NegMulAdd(vertical, own.dx, m)), tag, out + at);
    });
}

HWY_FLATTEN void addBracket(const SheetGrid& grid, const double* u, const double* f, double scale,
                            const double* base, double* out) {
    const Vector factor = hn::Set(d, scale);
    forEachBracket<false>(grid, u, f, [&](std::size_t at, Vector live, const auto&, Vector m) HWY_ATTR {
        hn::Store(hn::MulAdd(live * factor, m, load(base + at)), d, out + at);
    });
}

/// out = gradientAt(index, u there)
template <typename Gradient>
HWY_INLINE GradientSums sumGradient(const SheetGrid& grid, const Levels& levels, double* out,
                                    Gradient gradientAt) {
    const double *u = levels.now, *before = levels.before, *next = levels.next;
    struct Sums {
        Vector itself, before, now, next;
    };
    const Vector zero = hn::Zero(d);
    Sums even{zero, zero, zero, zero}, odd{zero, zero, zero, zero};
    const auto add = [&](std::size_t at, Sums& sums) HWY_ATTR {
        const Vector here = load(u + at), g = gradientAt(at, here);
        sums.itself = hn::MulAdd(g, g, sums.itself);
        sums.before = hn::MulAdd(g, load(before + at), sums.before);
        sums.now = hn::MulAdd(g, here, sums.now);
        sums.next = hn::MulAdd(g, load(next + at), sums.next);
        hn::Store(g, d, out + at);
    };
    for (std::size_t at = 0, end = grid.count(); at < end; at += 2 * lanes)
        add(at, even), add(at + lanes, odd);
    return {total(even.itself + odd.itself), total(even.before + odd.before), total(even.now + odd.now),
            total(even.next + odd.next)};
}

template <typename Real>
HWY_FLATTEN GradientSums keepGradient(const SheetGrid& grid, const Levels& levels, const Real* g,
                                      double* out) {
    return sumGradient(grid, levels, out, [&](std::size_t at, Vector) HWY_ATTR { return load(g + at); });
}

HWY_FLATTEN GradientSums laplacianOf(const SheetGrid& grid, const Levels& levels, double* out) {
    const Laplacian laplacian(grid);
    const double *u = levels.now, *live = grid.live();
    return sumGradient(grid, levels, out, [&](std::size_t at, Vector here) HWY_ATTR {
        return load(live + at) * laplacian(u + at, here);
    });
}

template <typename Real>
void addScaled(const SheetGrid& grid, const double* base, double scale, const Real* x, double* out) {
    const Vector factor = hn::Set(d, scale);
#pragma GCC unroll 2
    for (std::size_t at = 0, end = grid.count(); at < end; at += lanes)
        hn::Store(hn::MulAdd(factor, load(x + at), load(base + at)), d, out + at);
}

void narrow(const SheetGrid& grid, const double* x, float* out) {
    constexpr hn::Rebind<float, decltype(d)> floats;
#pragma GCC unroll 2
    for (std::size_t at = 0, end = grid.count(); at < end; at += lanes)
        hn::Store(hn::DemoteTo(floats, load(x + at)), floats, out + at);
}

/// Two sums take turns, so that neither waits for its last addition.
template <typename Term>
HWY_INLINE double sumOver(const SheetGrid& grid, Term addTerm) {
    Vector even = hn::Zero(d), odd = even;
    for (std::size_t at = 0, end = grid.count(); at < end; at += 2 * lanes) {
        even = addTerm(at, even);
        odd = addTerm(at + lanes, odd);
    }
    return total(even + odd);
}

HWY_FLATTEN double mix(const SheetGrid& grid, double a, const double* x, double b, const double* y,
                       double* out) {
    const Vector ofX = hn::Set(d, a), ofY = hn::Set(d, b);
    return sumOver(grid, [&](std::size_t at, Vector sum) HWY_ATTR {
        const Vector mixed = hn::MulAdd(ofX, load(x + at), ofY * load(y + at));
        hn::Store(mixed, d, out + at);
        return hn::MulAdd(mixed, mixed, sum);
    });
}

HWY_FLATTEN double dot(const SheetGrid& grid, const double* x, const double* y) {
    return sumOver(grid, [&](std::size_t at, Vector sum)
                             HWY_ATTR { return hn::MulAdd(load(x + at), load(y + at), sum); });
}

} // namespace sheet

void chooseSheetKernels(SheetKernels& kernels) {
    using namespace sheet;
    kernels = {stepLinear,
               {curvature<double>, bracket<double>, addScaled<double>, keepGradient<double>},
               {curvature<float>, bracket<float>, addScaled<float>, keepGradient<float>},
               addBracket,
               laplacianOf,
               narrow,
               mix,
               dot};
}

} // namespace dspatch::nodes::air::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::air {

HWY_EXPORT(chooseSheetKernels);

SheetKernels SheetKernels::best() {
    SheetKernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseSheetKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes::air
#endif
