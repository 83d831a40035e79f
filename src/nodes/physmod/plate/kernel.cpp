// The passes of sweep.hpp, on each vector unit.
#include "nodes/physmod/plate/sweep.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/plate/kernel.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::HWY_NAMESPACE::plate {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, PlateSweep::mostLanes> d;
using Vector = hn::Vec<decltype(d)>;
using Stencil = PlateSweep::Stencil;

HWY_INLINE Vector load(const std::array<double, PlateSweep::mostLanes>& coefficient) {
    return hn::Load(d, coefficient.data());
}

struct Taps {
    Vector up, down, side, centre, past, present;
};

HWY_INLINE Taps load(const Stencil& stencil) {
    return {load(stencil.up),     load(stencil.down), load(stencil.side),
            load(stencil.centre), load(stencil.past), load(stencil.present)};
}

/// Which terms a pass has besides the five points, so that it does not pay for the others.
enum class Terms { none, past, pastAndPresent };

/// One place in each row that a pass reads.
struct Cursor {
    const double *up, *middle, *down;
    const double *before = nullptr, *now = nullptr;

    /// Hiding each pointer from the optimiser keeps it from sharing one index among them: on x86 a load
    /// with an index costs an instruction more.
    template <Terms Has>
    HWY_INLINE void advance(std::size_t count) {
        const auto move = [count](const double*& pointer) {
            pointer += count;
            asm("" : "+r"(pointer));
        };
        move(up), move(middle), move(down);
        if constexpr (Has != Terms::none)
            move(before);
        if constexpr (Has == Terms::pastAndPresent)
            move(now);
    }
};

HWY_INLINE Cursor cursorAt(const double* field, const PlateSweep::Offsets& row) {
    return {field + row.up, field + row.middle, field + row.down};
}

/// The stencil at offset i, given the vector there and the sum of those beside it.
template <Terms Has>
HWY_INLINE Vector apply(const Taps& stencil, const Cursor& at, std::size_t i, Vector here, Vector beside) {
    Vector sum = hn::MulAdd(stencil.centre, here, hn::Mul(stencil.side, beside));
    sum = hn::MulAdd(stencil.up, hn::LoadU(d, at.up + i), sum);
    sum = hn::MulAdd(stencil.down, hn::LoadU(d, at.down + i), sum);
    if constexpr (Has != Terms::none)
        sum = hn::MulAdd(stencil.past, hn::Load(d, at.before + i), sum);
    if constexpr (Has == Terms::pastAndPresent)
        sum = hn::MulAdd(stencil.present, hn::Load(d, at.now + i), sum);
    return sum;
}

/// Hands the stencil's value at each vector of a row to `take`, with the place in `out` that goes with it.
template <Terms Has, typename Take>
HWY_INLINE void sweepRow(const PlateSweep::RowStencil& stencil, Cursor at, double* out, std::size_t length,
                         Take take) {
    const std::size_t lanes = hn::Lanes(d);
    Vector behind = hn::Load(d, at.middle), here = hn::Load(d, at.middle + lanes);
    take(apply<Has>(load(stencil.end), at, 0, behind, hn::Add(here, here)), out);

    const Taps inner = load(stencil.inner);
    const auto run = [&](auto count) HWY_ATTR {
        constexpr std::size_t vectors = decltype(count)::value;
#pragma GCC unroll 4
        for (std::size_t vector = 1; vector <= vectors; ++vector) {
            const std::size_t i = vector * lanes;
            const Vector ahead = hn::Load(d, at.middle + i + lanes);
            take(apply<Has>(inner, at, i, here, hn::Add(behind, ahead)), out + i);
            behind = here;
            here = ahead;
        }
        at.advance<Has>(count * lanes);
        out += count * lanes;
    };
    for (std::size_t fours = (length - 2) / 4; fours > 0; --fours)
        run(std::integral_constant<std::size_t, 4>{});
    if ((length - 2) % 4 >= 2)
        run(std::integral_constant<std::size_t, 2>{});
    if (length % 2 != 0)
        run(std::integral_constant<std::size_t, 1>{});
    take(apply<Has>(load(stencil.end), at, lanes, here, hn::Add(behind, behind)), out + lanes);
}

struct Store {
    HWY_INLINE void operator()(Vector value, double* out) const { hn::Store(value, d, out); }
};

HWY_INLINE void addTo(double* out, Vector weight, Vector value) {
    hn::Store(hn::MulAdd(weight, value, hn::Load(d, out)), d, out);
}

/// The edges that run along a row. The second difference of Z trails Z by one place.
HWY_INLINE void bendRow(const PlateSweep& sweep, const PlateSweep::Row& row, const double* now,
                        double* next) {
    const PlateSweep::RowKind& kind = sweep.kinds[row.kind];
    const std::size_t lanes = hn::Lanes(d);
    double* first = next + row.u.middle;
    double* last = first + (sweep.length - 1) * lanes;
    Vector previous = hn::Zero(d), slope = previous;
    const Vector inner = load(kind.rowBend.inner.side), end = load(kind.rowBend.end.side);
    sweepRow<Terms::none>(kind.rowZ, cursorAt(now, row.u), first, sweep.length,
                          [&](Vector z, double* out) HWY_ATTR {
                              const Vector step = hn::Sub(z, previous);
                              if (HWY_LIKELY(out > first + lanes))
                                  addTo(out - lanes, inner, hn::Sub(step, slope));
                              else if (out != first)
                                  addTo(first, end, hn::Add(step, step));
                              previous = z;
                              slope = step;
                          });
    addTo(last, end, hn::Neg(hn::Add(slope, slope)));
}

/// The edges at the ends of the rows.
HWY_INLINE void bendEnds(const PlateSweep& sweep, const double* now, double* next, double* z) {
    const std::size_t lanes = hn::Lanes(d), last = (sweep.length - 1) * lanes;
    z[sweep.plan.back().z.middle + 2 * lanes] = 0;
    for (const PlateSweep::Row& row : sweep.plan)
        for (const std::size_t side : {0, 1}) {
            const Cursor at = cursorAt(now + side * last, row.u);
            const Vector inside = hn::Load(d, side == 0 ? at.middle + lanes : at.middle - lanes);
            hn::Store(apply<Terms::none>(load(sweep.kinds[row.kind].endZ), at, 0, hn::Load(d, at.middle),
                                         hn::Add(inside, inside)),
                      d, z + row.z.middle + side * lanes);
        }
    for (const PlateSweep::Row& row : sweep.plan)
        for (const std::size_t side : {0, 1}) {
            const Cursor at = cursorAt(z + side * lanes, row.z);
            const Stencil& bend = sweep.kinds[row.kind].endBend;
            double* out = next + row.u.middle + side * last;
            Vector sum = hn::MulAdd(load(bend.centre), hn::Load(d, at.middle), hn::Load(d, out));
            sum = hn::MulAdd(load(bend.up), hn::LoadU(d, at.up), sum);
            hn::Store(hn::MulAdd(load(bend.down), hn::LoadU(d, at.down), sum), d, out);
        }
}

void step(PlateSweep& sweep, const double* before, const double* now, double* next) {
    const std::size_t rows = sweep.rows, length = sweep.length;
    const PlateSweep::Row* plan = sweep.plan.data();
    const PlateSweep::RowKind* kinds = sweep.kinds.data();
    // On the stack, the plates of an island all use the same lines of the cache.
    alignas(64) std::array<double, 2048> shared; // NOLINT(*-member-init)
    const bool isSmall = sweep.scratch.size() <= shared.size();
    double* y = isSmall ? shared.data() : sweep.scratch.data();
    // Rows are also read one double beyond their ends, with no weight.
    y[plan[0].y.middle - 1] = y[plan[0].y.middle + length * hn::Lanes(d)] = 0;
    // The last row of Y comes first, since it lies above the first rows of the strips. u+ is one row behind.
    for (std::size_t pass = 0; pass < rows + 2; ++pass) {
        if (pass < rows) {
            const PlateSweep::Row& row = plan[pass == 0 ? rows - 1 : pass - 1];
            Cursor at = cursorAt(now, row.u);
            at.before = before + row.u.middle;
            sweepRow<Terms::past>(kinds[row.kind].y, at, y + row.y.middle, length, Store{});
        }
        if (pass >= 2) {
            const PlateSweep::Row& row = plan[pass - 2];
            Cursor at = cursorAt(y, row.y);
            at.before = before + row.u.middle;
            at.now = now + row.u.middle;
            sweepRow<Terms::pastAndPresent>(kinds[row.kind].next, at, next + row.u.middle, length, Store{});
            if (sweep.hasFreeEdges && (pass == 2 || pass == sweep.edgeRow + 2))
                bendRow(sweep, row, now, next);
        }
    }
    if (sweep.hasFreeEdges)
        bendEnds(sweep, now, next, y);
}

} // namespace dspatch::nodes::HWY_NAMESPACE::plate

namespace dspatch::nodes::HWY_NAMESPACE {
void choosePlateKernel(PlateSweep::Kernel& kernel, std::size_t& lanes) {
    kernel = plate::step;
    lanes = hwy::HWY_NAMESPACE::Lanes(plate::d);
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(choosePlateKernel);

PlateSweep::Target PlateSweep::bestTarget() {
    Target target{};
    HWY_DYNAMIC_DISPATCH(choosePlateKernel)(target.kernel, target.lanes);
    return target;
}

} // namespace dspatch::nodes
#endif
