// The passes of sweep.hpp, on each vector unit.
#include "nodes/physmod/plate/sweep.hpp"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/plate/kernel.cpp"
#include <hwy/foreach_target.h>

#include "nodes/physmod/plate/cell-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::HWY_NAMESPACE::plate {

using Stencil = PlateSweep::Stencil;
using Line = PlateSweep::Line;

template <std::size_t Layers>
class Step {
public:
    static void run(PlateSweep& sweep, const double* before, const double* now, double* next) {
        // On the stack, the plates of an island all use the same lines of the cache.
        alignas(64) std::array<double, 2048> shared; // NOLINT(*-member-init)
        const Step step(sweep, sweep.scratch.size() <= shared.size() ? shared.data() : sweep.scratch.data());
        sweep.hasSquareCells ? step.sweepRows<true>(before, now, next)
                             : step.sweepRows<false>(before, now, next);
        if (sweep.hasFreeEdges) {
            step.bend<Stencil::rowZ>(now, next);
            step.bend<Stencil::columnZ>(now, next);
        }
    }

private:
    using Cell = plate::Cell<Layers>;
    static constexpr bool hasThirdFold = Layers == 8;

    HWY_INLINE Step(const PlateSweep& sweep, double* room)
        : rows(sweep.rows), width(sweep.columns * Layers), columnCrease(sweep.columnCrease),
          rowCrease(sweep.rowCrease), lastCrease(hasThirdFold ? sweep.thirdCrease : rowCrease),
          stencils(sweep.stencils.data()), scratch(room) {}

    struct Taps {
        Cell across, along, centre, past, present;

        /// The terms of a node and its four neighbours, added to `sum`. Square cells weigh those alike.
        template <bool IsSquare>
        HWY_INLINE Cell cross(Cell sum, Cell here, Cell beside, Cell aboveAndBelow) const {
            sum = sum.plus(centre, here);
            return IsSquare ? sum.plus(across, beside + aboveAndBelow)
                            : sum.plus(along, beside).plus(across, aboveAndBelow);
        }
    };

    HWY_INLINE Taps tapsAt(Stencil stencil, Line row, Line column) const {
        const double* at = stencils + PlateSweep::placeOf(stencil, row, column) * Layers;
        return {Cell::load(at + PlateSweep::across * Layers), Cell::load(at + PlateSweep::along * Layers),
                Cell::load(at + PlateSweep::centre * Layers), Cell::load(at + PlateSweep::past * Layers),
                Cell::load(at + PlateSweep::present * Layers)};
    }

    // What lies past the ends of a row or a column: the mirror image at an edge, the next layer at a crease.

    HWY_INLINE Cell afterRow(const double* row) const {
        return Cell::load(row + width - (1 + columnCrease) * Layers)
            .template flipped<PlateSweep::columnFold>();
    }

    HWY_INLINE static Cell aboveColumn(const double* first, const double* second, std::size_t crease) {
        if constexpr (hasThirdFold)
            return Cell::load(second).below(
                Cell::load(crease != 0 ? second : first).template flipped<PlateSweep::rowFold>());
        return Cell::load(second);
    }

    HWY_INLINE Cell belowColumn(const double* last, const double* lastButOne) const {
        return Cell::load(lastCrease != 0 ? lastButOne : last).template flipped < hasThirdFold
                   ? PlateSweep::thirdFold
                   : PlateSweep::rowFold > ();
    }

    HWY_INLINE const double* rowAbove(const double* first, const double* second, double* room) const {
        for (std::size_t i = 0; hasThirdFold && i < width; i += Layers)
            aboveColumn(first + i, second + i, rowCrease).store(room + i);
        return hasThirdFold ? room : second;
    }

    HWY_INLINE const double* rowBelow(const double* last, const double* lastButOne, double* room) const {
        for (std::size_t i = 0; i < width; i += Layers)
            belowColumn(last + i, lastButOne + i).store(room + i);
        return room;
    }

    /// The middle row of a stencil. Each of its cells is loaded once, and serves three times.
    struct Middle {
        Cell behind, here;

        /// Gives the sum of the two cells beside `here`, and moves on.
        HWY_INLINE Cell moveTo(Cell ahead) {
            return std::exchange(behind, std::exchange(here, ahead)) + ahead;
        }
    };

    struct Rows {
        const double *above, *middle, *below;
    };
    /// Y is made for the row `u.middle`. If u+ is made too, it is for the row above that one.
    struct Pass {
        Rows u{};
        const double* uBefore = nullptr;
        double* newY = nullptr;
        Rows y{};
        const double *present = nullptr, *past = nullptr; ///< u and u- where u+ is made.
        double* next = nullptr;
    };

    /// One row of Y, or of u+, or of both: u+ then takes the Y below it straight from the register.
    template <bool MakesY, bool MakesNext, bool IsSquare>
    HWY_INLINE void pass(const Pass& in, Line row) const {
        const double *uRow = MakesY ? in.u.middle : in.y.middle, *yRow = MakesNext ? in.y.middle : uRow;
        Middle u{Cell::load(uRow + Layers), Cell::load(uRow)}, y{Cell::load(yRow + Layers), Cell::load(yRow)};
        const auto at = [&](std::size_t i, Cell uAhead, Cell yAhead, const Taps& forY, const Taps& forNext,
                            auto isSquare) HWY_ATTR __attribute__((always_inline)) {
            const Cell present = Cell::load((MakesY ? in.u.above : in.present) + i);
            const Cell uHere = u.here, yHere = y.here;
            const Cell below =
                MakesY ? forY.template cross<isSquare>(forY.past * Cell::load(in.uBefore + i), uHere,
                                                       u.moveTo(uAhead), present + Cell::load(in.u.below + i))
                       : Cell::load(in.y.below + i);
            if constexpr (MakesNext) {
                const Cell beside = y.moveTo(yAhead), above = Cell::load(in.y.above + i),
                           past = Cell::load(in.past + i);
                // Away from the edges, square cells give each neighbour in L Y a weight of 1.
                const Cell sum = isSquare && MakesY
                                     ? (beside + above)
                                               .plus(forNext.centre, yHere)
                                               .plus(forNext.past, past)
                                               .plus(forNext.present, present) +
                                           below
                                     : forNext.template cross<isSquare>(
                                           (forNext.past * past).plus(forNext.present, present), yHere,
                                           beside, above + below);
                sum.store(in.next + i);
            }
            if constexpr (MakesY) // It may take the place of the Y above.
                below.store(in.newY + i);
        };
        at(0, u.behind, y.behind, tapsAt(Stencil::y, row, Line::first),
           tapsAt(Stencil::next, row, Line::first), std::false_type{});
        const Taps forY = tapsAt(Stencil::y, row, Line::inner),
                   forNext = tapsAt(Stencil::next, row, Line::inner);
        const std::size_t last = width - Layers;
#pragma GCC unroll 2
        for (std::size_t i = Layers; i < last; i += Layers)
            at(i, Cell::load(uRow + i + Layers), Cell::load(yRow + i + Layers), forY, forNext,
               std::bool_constant<IsSquare>{});
        at(last, afterRow(uRow), afterRow(yRow), forY, forNext, std::bool_constant<IsSquare>{});
    }

    template <bool IsSquare>
    HWY_INLINE void sweepRows(const double* before, const double* now, double* next) const {
        double *yAbove = scratch, *y = yAbove + width, *ghost = y + width;
        const double* lastRow = now + (rows - 1) * width;
        const double* uBeyond = rowBelow(lastRow, lastRow - width, ghost + width);
        const auto around = [&](const double* row) -> Rows {
            return {row - width, row, row == lastRow ? uBeyond : row + width};
        };

        // The first row's Y has other weights, and its u+ has the second row's Y on both sides.
        pass<true, false, false>({{rowAbove(now, now + width, ghost), now, now + width}, before, yAbove},
                                 Line::first);
        pass<true, false, IsSquare>({around(now + width), before + width, y}, Line::inner);
        pass<false, true, IsSquare>(
            {.y = {rowAbove(yAbove, y, ghost), yAbove, y}, .present = now, .past = before, .next = next},
            Line::first);
        std::size_t at = width;
        for (; now + at < lastRow; at += width, std::swap(yAbove, y))
            pass<true, true, IsSquare>({around(now + at + width),
                                        before + at + width,
                                        yAbove,
                                        {yAbove, y, nullptr},
                                        now + at,
                                        before + at,
                                        next + at},
                                       Line::inner);
        pass<false, true, IsSquare>({.y = {yAbove, y, rowBelow(y, yAbove, ghost)},
                                     .present = now + at,
                                     .past = before + at,
                                     .next = next + at},
                                    Line::inner);
    }

    /// Calls `visit(index, taps, the cell, the sum of the two beside it)` along the first row or column.
    template <Stencil Edge, typename Visit>
    HWY_INLINE void alongEdge(const double* line, std::size_t stride, Visit visit) const {
        constexpr bool isRow = Edge == Stencil::rowZ;
        const std::size_t last = (isRow ? width / Layers : rows) - 1;
        const double* end = line + last * stride;
        Middle middle{isRow ? Cell::load(line + stride) : aboveColumn(line, line + stride, rowCrease),
                      Cell::load(line)};
        Cell here = middle.here;
        visit(0, tapsAt(Edge, Line::first, Line::first), here, middle.moveTo(Cell::load(line + stride)));
        const Taps taps = tapsAt(Edge, isRow ? Line::first : Line::inner, isRow ? Line::inner : Line::first);
        for (std::size_t i = 1; i < last; ++i) {
            here = middle.here;
            visit(i, taps, here, middle.moveTo(Cell::load(line + (i + 1) * stride)));
        }
        here = middle.here;
        visit(last, taps, here, middle.moveTo(isRow ? afterRow(line) : belowColumn(end, end - stride)));
    }

    /// Adds the second difference of Z along a free edge.
    template <Stencil Edge>
    HWY_INLINE void bend(const double* now, double* next) const {
        const std::size_t stride = Edge == Stencil::rowZ ? Layers : width, inwards = Layers + width - stride;
        alongEdge<Edge>(now, stride, [&](std::size_t i, const Taps& taps, Cell u, Cell beside) HWY_ATTR {
            (taps.across * Cell::load(now + i * stride + inwards))
                .plus(taps.along, beside)
                .plus(taps.centre, u)
                .store(scratch + i * Layers);
        });
        alongEdge<Edge>(scratch, Layers, [&](std::size_t i, const Taps& taps, Cell z, Cell beside) HWY_ATTR {
            Cell::load(next + i * stride).plus(taps.past, beside - (z + z)).store(next + i * stride);
        });
    }

    std::size_t rows, width;
    std::size_t columnCrease, rowCrease, lastCrease;
    const double* stencils;
    double* scratch;
};

} // namespace dspatch::nodes::HWY_NAMESPACE::plate

namespace dspatch::nodes::HWY_NAMESPACE {
void choosePlateKernels(PlateSweep::Kernel& fourLayers, PlateSweep::Kernel& eightLayers) {
    fourLayers = plate::Step<4>::run;
    // Plain code takes the third fold too, so that it is tested on every machine.
#if HWY_MAX_BYTES >= 64 || HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128
    eightLayers = plate::Step<8>::run;
#else
    eightLayers = nullptr;
#endif
}
} // namespace dspatch::nodes::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes {

HWY_EXPORT(choosePlateKernels);

PlateSweep::Target PlateSweep::bestTarget() {
    Target target{};
    HWY_DYNAMIC_DISPATCH(choosePlateKernels)(target.fourLayers, target.eightLayers);
    return target;
}

} // namespace dspatch::nodes
#endif
