#include "nodes/physmod/air/sheet_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/sheet_kernels.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace sheet {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, lineDoubles> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;

HWY_INLINE Vector load(const double* at) {
    return hn::Load(d, at);
}

HWY_INLINE double total(Vector sums) {
    return hn::GetLane(hn::SumOfLanes(d, sums));
}

struct Laplacian {
    std::size_t stride;
    Vector side, centre;

    HWY_INLINE explicit Laplacian(const SheetGrid& grid)
        : stride(grid.stride), side(hn::Set(d, grid.aspect)), centre(hn::Set(d, -2 - 2 * grid.aspect)) {}

    HWY_INLINE Vector operator()(const double* at) const {
        const Vector vertical = hn::MulAdd(centre, load(at), load(at - stride) + load(at + stride));
        return hn::MulAdd(side, hn::LoadU(d, at - 1) + hn::LoadU(d, at + 1), vertical);
    }
};

// Y is made two rows ahead of u+, so that the rows which they share are still in the nearest cache.
void stepLinear(const SheetGrid& grid, const LinearStep& step, const Levels& levels, double* scratch) {
    const Laplacian laplacian(grid);
    const Vector bend = hn::Set(d, step.bend), pull = hn::Set(d, step.pull), smooth = hn::Set(d, step.smooth),
                 present = hn::Set(d, step.present), past = hn::Set(d, step.past);
    const auto stride = static_cast<std::ptrdiff_t>(grid.stride),
               rows = static_cast<std::ptrdiff_t>(grid.rows);
    const double *u = levels.now, *before = levels.before, *weight = grid.weight(), *live = grid.live();
    double* next = levels.next;
    for (std::ptrdiff_t row = -1; row <= rows + 1; ++row) {
        const std::ptrdiff_t weightRow = grid.isRectangle && row > 0 && row < rows - 1 ? 0 : row;
        const double* weights = weight + (weightRow - row) * stride;
        for (std::ptrdiff_t at = row * stride; row <= rows && at < (row + 1) * stride; at += lanes) {
            const Vector plain = hn::NegMulAdd(smooth, load(before + at), pull * load(u + at));
            hn::Store(hn::MulAdd(bend * load(weights + at), laplacian(u + at), plain), d, scratch + at);
        }
        if (row < 2)
            continue;
        const std::ptrdiff_t first = (row - 2) * stride;
        const double* mask = live + (grid.isRectangle ? 0 : first);
        for (std::ptrdiff_t at = first; at < first + stride; at += lanes) {
            const Vector sum = hn::MulAdd(past, load(before + at), laplacian(scratch + at));
            hn::Store(load(mask + (at - first)) * hn::MulAdd(present, load(u + at), sum), d, next + at);
        }
    }
}

/// A field seen from a vector of nodes that moves down the rows. Each row is loaded once.
struct Window {
    Vector ahead, left, right, rise; ///< The row below: its values, and its differences.
    Vector here, dx, dy, leftTwist, rightTwist;

    HWY_INLINE explicit Window(const double* row)
        : ahead(load(row)), left(ahead - hn::LoadU(d, row - 1)), right(hn::LoadU(d, row + 1) - ahead),
          rise(hn::Zero(d)), here(rise), dx(rise), dy(rise), leftTwist(rise), rightTwist(rise) {}

    /// The twists are those of the two cells below `here`.
    HWY_INLINE void moveDown(const double* rowBelow) {
        const Window below(rowBelow);
        here = ahead;
        dx = below.ahead - here - rise;
        dy = right - left;
        leftTwist = below.left - left;
        rightTwist = below.right - right;
        rise = below.ahead - here;
        ahead = below.ahead, left = below.left, right = below.right;
    }
};

/// Calls `use(index, live, u's window, M(u, f))` for every vector that holds a live node.
template <bool IsOwn, typename Use>
HWY_INLINE void forEachBracket(const SheetGrid& grid, const double* u, const double* f, Use use) {
    const std::size_t stride = grid.stride, liveStride = grid.liveStride();
    const Vector half = hn::Set(d, 0.5);
    for (std::size_t column = 0; column < grid.columns; column += lanes) {
        const Interval rows = grid.liveRows[column / lineDoubles];
        std::size_t at = rows.first * stride + column;
        const double* live = grid.live() + rows.first * liveStride + column;
        Window one(u + at - stride), second(f + at - stride);
        const Window& other = IsOwn ? one : second;
        const auto twistsBelow = [&](std::size_t row) HWY_ATTR {
            one.moveDown(u + row);
            if constexpr (!IsOwn)
                second.moveDown(f + row);
            return hn::MulAdd(one.leftTwist, other.leftTwist, one.rightTwist * other.rightTwist);
        };
        Vector above = twistsBelow(at);
        const std::size_t end = rows.end * stride;
#pragma GCC unroll 2
        for (; at < end; at += stride, live += liveStride) {
            const Vector below = twistsBelow(at + stride);
            const Vector bends = hn::MulAdd(one.dy, other.dx, one.dx * other.dy);
            use(at, load(live), one, hn::NegMulAdd(half, above + below, bends));
            above = below;
        }
    }
}

HWY_FLATTEN double curvature(const SheetGrid& grid, const double* u, double* out) {
    const Vector aspect = hn::Set(d, grid.aspect);
    Vector slopes = hn::Zero(d);
    forEachBracket<true>(grid, u, u, [&](std::size_t at, Vector live, const Window& own, Vector m) HWY_ATTR {
        hn::Store(live * m, d, out + at);
        slopes = hn::NegMulAdd(own.here, hn::MulAdd(aspect, own.dy, own.dx), slopes);
    });
    return total(slopes);
}

double slopeSquared(const SheetGrid& grid, const double* u) {
    const Laplacian laplacian(grid);
    Vector slopes = hn::Zero(d);
    for (const double *at = u, *end = u + grid.count(); at < end; at += lanes)
        slopes = hn::NegMulAdd(load(at), laplacian(at), slopes);
    return total(slopes);
}

HWY_FLATTEN void bracket(const SheetGrid& grid, const double* u, const double* f, double* out) {
    forEachBracket<false>(grid, u, f, [&](std::size_t at, Vector live, const Window&, Vector m) HWY_ATTR {
        hn::Store(live * m, d, out + at);
    });
}

HWY_FLATTEN void addBracket(const SheetGrid& grid, const double* u, const double* f, double scale,
                            const double* base, double* out) {
    const Vector factor = hn::Set(d, scale);
    forEachBracket<false>(grid, u, f, [&](std::size_t at, Vector live, const Window&, Vector m) HWY_ATTR {
        hn::Store(hn::MulAdd(live * factor, m, load(base + at)), d, out + at);
    });
}

HWY_FLATTEN GradientSums gradient(const SheetGrid& grid, const Levels& levels, const double* stress,
                                  double pull, double* out) {
    const double *u = levels.now, *before = levels.before, *next = levels.next;
    const Vector vertical = hn::Set(d, pull), sideways = hn::Set(d, pull * grid.aspect);
    Vector itself = hn::Zero(d), withBefore = itself, withNow = itself, withNext = itself;
    const auto keep = [&](std::size_t at, Vector here, Vector g) HWY_ATTR {
        hn::Store(g, d, out + at);
        itself = hn::MulAdd(g, g, itself);
        withBefore = hn::MulAdd(g, load(before + at), withBefore);
        withNow = hn::MulAdd(g, here, withNow);
        withNext = hn::MulAdd(g, load(next + at), withNext);
    };
    if (stress != nullptr && pull == 0) {
        forEachBracket<false>(grid, u, stress,
                              [&](std::size_t at, Vector live, const Window& own, Vector m)
                                  HWY_ATTR { keep(at, own.here, live * m); });
    } else if (stress != nullptr) {
        forEachBracket<false>(
            grid, u, stress, [&](std::size_t at, Vector live, const Window& own, Vector m) HWY_ATTR {
                keep(at, own.here, live * hn::MulAdd(sideways, own.dy, hn::MulAdd(vertical, own.dx, m)));
            });
    } else {
        const Laplacian laplacian(grid);
        const double* live = grid.live();
        for (std::size_t at = 0, end = grid.count(); at < end; at += lanes)
            keep(at, load(u + at), load(live + at) * vertical * laplacian(u + at));
    }
    return {total(itself), total(withBefore), total(withNow), total(withNext)};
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
    kernels = {stepLinear, curvature, slopeSquared, bracket, addBracket, gradient, mix, dot};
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
