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

/// A place in a row, moving along it. Keeping it from the optimiser stops all pointers from sharing one
/// index: on x86 a load with an index costs an instruction more.
template <typename Double>
struct Cursor {
    Double* at;

    HWY_INLINE Vector operator[](std::size_t vectors) const {
        return hn::LoadU(d, at + vectors * hn::Lanes(d));
    }
    HWY_INLINE void store(std::size_t vectors, Vector value) const {
        hn::Store(value, d, at + vectors * hn::Lanes(d));
    }

    HWY_INLINE void advance(std::size_t vectors) {
        Double* moved = at + vectors * hn::Lanes(d);
        asm("" : "+r"(moved));
        at = moved;
    }
};

enum class Where { first, inner, last };

/// The middle row of a stencil. Each of its vectors is loaded once, and serves three times.
struct Middle {
    Cursor<const double> row;
    Vector behind, here;

    HWY_INLINE explicit Middle(const double* start) : row{start}, behind(row[0]), here(behind) {}

    /// The terms of the node and of those beside it.
    template <Where At>
    HWY_INLINE Vector terms(const Taps& taps, std::size_t i) {
        const Vector ahead = At == Where::last ? behind : row[i + 1];
        const Vector sum = hn::MulAdd(
            taps.centre, here, hn::Mul(taps.side, hn::Add(At == Where::first ? ahead : behind, ahead)));
        behind = here;
        here = ahead;
        return sum;
    }
};

/// One row of Y, or of u+, or of both: u+ then takes the Y below it straight from the register.
template <bool MakesY, bool MakesNext>
struct Pass {
    // Rows of u and u-: the one that u+ is on, which is above the one that Y is made for.
    Cursor<const double> u, uBefore, lowerBefore, lowestU;
    Middle lowerU, y;
    Cursor<const double> upperY;
    Cursor<double> lowerY, next;

    template <Where At>
    HWY_INLINE void step(const Taps& forY, const Taps& forNext, std::size_t i) {
        const Vector present = u[i];
        Vector below = hn::Zero(d);
        if constexpr (MakesY) {
            below = hn::MulAdd(forY.up, present, lowerU.terms<At>(forY, i));
            below = hn::MulAdd(forY.past, lowerBefore[i], hn::MulAdd(forY.down, lowestU[i], below));
        }
        if constexpr (MakesNext) {
            Vector sum = hn::MulAdd(forNext.up, upperY[i], y.terms<At>(forNext, i));
            sum = hn::MulAdd(forNext.past, uBefore[i], hn::MulAdd(forNext.present, present, sum));
            next.store(i, hn::MulAdd(forNext.down, MakesY ? below : lowerY[i], sum));
        }
        if constexpr (MakesY) // It may take the place of the Y above.
            lowerY.store(i, below);
    }

    HWY_INLINE void advance(std::size_t count) {
        u.advance(count), lowerY.advance(count);
        if constexpr (MakesY)
            lowerU.row.advance(count), lowerBefore.advance(count), lowestU.advance(count);
        if constexpr (MakesNext)
            y.row.advance(count), upperY.advance(count), uBefore.advance(count), next.advance(count);
    }
};

/// The free edges that run along a row. The second difference of Z trails Z by one place.
struct Bend {
    Cursor<const double> up, down;
    Middle u;
    Cursor<double> trailing;
    Vector z, slope, weight; ///< Of the place before.

    template <Where At>
    HWY_INLINE void step(const Taps& forZ, const Taps& forBend, std::size_t i) {
        const Vector here = hn::MulAdd(forZ.down, down[i], hn::MulAdd(forZ.up, up[i], u.terms<At>(forZ, i)));
        const Vector rise = hn::Sub(here, z);
        if constexpr (At != Where::first)
            trailing.store(i, hn::MulAdd(weight, hn::Sub(rise, slope), trailing[i]));
        if constexpr (At == Where::last)
            trailing.store(i + 1, hn::NegMulAdd(forBend.side, hn::Add(rise, rise), trailing[i + 1]));
        // A mirrored first place has twice the rise to its neighbour.
        slope = At == Where::first ? hn::Zero(d) : rise;
        weight = At == Where::first ? hn::Add(forBend.side, forBend.side) : forBend.side;
        z = here;
    }

    HWY_INLINE void advance(std::size_t count) {
        up.advance(count), down.advance(count), u.row.advance(count), trailing.advance(count);
    }
};

template <typename Work>
HWY_INLINE void alongRow(Work work, const PlateSweep::RowStencil& one, const PlateSweep::RowStencil& other,
                         std::size_t length) {
    work.template step<Where::first>(load(one.end), load(other.end), 0);
    const Taps first = load(one.inner), second = load(other.inner);
    for (std::size_t fours = (length - 2) / 4; fours > 0; --fours) {
        work.template step<Where::inner>(first, second, 1);
        work.template step<Where::inner>(first, second, 2);
        work.template step<Where::inner>(first, second, 3);
        work.template step<Where::inner>(first, second, 4);
        work.advance(4);
    }
    for (std::size_t rest = (length - 2) % 4; rest > 0; --rest) {
        work.template step<Where::inner>(first, second, 1);
        work.advance(1);
    }
    work.template step<Where::last>(load(one.end), load(other.end), 1);
}

struct Fields {
    const double *before, *now;
    double *next, *scratch;
};

template <bool MakesY, bool MakesNext>
HWY_NOINLINE void pass(const PlateSweep& sweep, const Fields& in, const PlateSweep::Row& ofY,
                       const PlateSweep::Row& ofNext) {
    const Pass<MakesY, MakesNext> work{{in.now + (MakesNext ? ofNext.u.middle : ofY.u.up)},
                                       {in.before + ofNext.u.middle},
                                       {in.before + ofY.u.middle},
                                       {in.now + ofY.u.down},
                                       Middle(in.now + ofY.u.middle),
                                       Middle(in.scratch + ofNext.y.middle),
                                       {in.scratch + ofNext.y.up},
                                       {in.scratch + (MakesY ? ofY.y.middle : ofNext.y.down)},
                                       {in.next + ofNext.u.middle}};
    alongRow(work, sweep.kinds[ofY.kind].y, sweep.kinds[ofNext.kind].next, sweep.length);
}

HWY_NOINLINE void bendRow(const PlateSweep& sweep, const Fields& in, const PlateSweep::Row& row) {
    const Vector zero = hn::Zero(d);
    const Bend work{{in.now + row.u.up},
                    {in.now + row.u.down},
                    Middle(in.now + row.u.middle),
                    {in.next + row.u.middle - hn::Lanes(d)},
                    zero,
                    zero,
                    zero};
    alongRow(work, sweep.kinds[row.kind].rowZ, sweep.kinds[row.kind].rowBend, sweep.length);
}

HWY_INLINE Vector verticalTerms(const Stencil& stencil, const double* field, const PlateSweep::Offsets& row,
                                Vector sum) {
    sum = hn::MulAdd(load(stencil.centre), hn::Load(d, field + row.middle), sum);
    return hn::MulAdd(load(stencil.down), hn::LoadU(d, field + row.down),
                      hn::MulAdd(load(stencil.up), hn::LoadU(d, field + row.up), sum));
}

/// The free edges at the ends of the rows.
HWY_INLINE void bendEnds(const PlateSweep& sweep, Fields in) {
    const std::size_t lanes = hn::Lanes(d), last = (sweep.length - 1) * lanes;
    in.scratch[sweep.plan.back().z.middle + 2 * lanes] = 0;
    for (const PlateSweep::Row& row : sweep.plan) {
        const Stencil& stencil = sweep.kinds[row.kind].endZ;
        const Vector twice = hn::Add(load(stencil.side), load(stencil.side));
        const double* u = in.now + row.u.middle;
        double* z = in.scratch + row.z.middle;
        hn::Store(verticalTerms(stencil, in.now, row.u, hn::Mul(twice, hn::Load(d, u + lanes))), d, z);
        hn::Store(verticalTerms(stencil, in.now + last, row.u, hn::Mul(twice, hn::Load(d, u + last - lanes))),
                  d, z + lanes);
    }
    for (const PlateSweep::Row& row : sweep.plan) {
        const Stencil& stencil = sweep.kinds[row.kind].endBend;
        double* out = in.next + row.u.middle;
        hn::Store(verticalTerms(stencil, in.scratch, row.z, hn::Load(d, out)), d, out);
        hn::Store(verticalTerms(stencil, in.scratch + lanes, row.z, hn::Load(d, out + last)), d, out + last);
    }
}

void step(PlateSweep& sweep, const double* before, const double* now, double* next) {
    // On the stack, the plates of an island all use the same lines of the cache.
    alignas(64) std::array<double, 4096> shared; // NOLINT(*-member-init)
    const Fields in{before, now, next,
                    sweep.scratch.size() <= shared.size() ? shared.data() : sweep.scratch.data()};
    const PlateSweep::Row* plan = sweep.plan.data();
    const std::size_t last = sweep.rows - 1;
    // Rows are also read one double beyond their ends, with no weight.
    in.scratch[plan[0].y.middle - 1] = in.scratch[plan[0].y.middle + sweep.length * hn::Lanes(d)] = 0;

    // The last row of Y comes first, since it lies above the first rows of the strips.
    pass<true, false>(sweep, in, plan[last], plan[last]);
    if (last > 0)
        pass<true, false>(sweep, in, plan[0], plan[0]);
    for (std::size_t row = 0; row <= last; ++row) {
        if (row + 1 < last)
            pass<true, true>(sweep, in, plan[row + 1], plan[row]);
        else
            pass<false, true>(sweep, in, plan[row], plan[row]);
        if (sweep.hasFreeEdges && (row == 0 || row == sweep.edgeRow))
            bendRow(sweep, in, plan[row]);
    }
    if (sweep.hasFreeEdges)
        bendEnds(sweep, in);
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
