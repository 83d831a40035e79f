// The solve of stress_solver.hpp, on each vector unit.
#include "nodes/physmod/air/stress_solver.hpp"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/stress_kernels.cpp"
#include <hwy/foreach_target.h>

#include "nodes/physmod/air/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {

template <typename Real>
class StressSolve {
public:
    static void run(const SheetGrid& grid, const StressTables<Real>& tables, const double* f, double* x,
                    Real* scratch) {
        const StressSolve solve(grid, tables, scratch);
        solve.fold({f, grid.stride});
        solve.transform<true>();
        solve.solveWaves();
        solve.readPins();
        for (const auto& block : tables.blocks)
            solve.findPinForces(block);
        solve.pushPins();
        solve.solveWaves();
        solve.transform<false>();
        solve.unfold({x, grid.stride});
    }

private:
    static constexpr LineTag<Real> d{};
    static constexpr LineTag<double> wide{};
    static constexpr hn::Rebind<Real, LineTag<double>> narrow{};
    static constexpr std::size_t lanes = hn::MaxLanes(d), wideLanes = hn::MaxLanes(wide);
    /// The rows of a tile. Only the widest unit has the registers for eight.
    static constexpr std::size_t height = wideLanes == 8 ? 8 : 4;
    using Vector = hn::Vec<LineTag<Real>>;
    using Doubles = hn::Vec<LineTag<double>>;

    HWY_INLINE StressSolve(const SheetGrid& of, const StressTables<Real>& by, Real* scratch)
        : grid(of), tables(by),
          width(by.width), source{scratch + 2 * width, width}, answer{source.first + by.transformedSize,
                                                                      width},
          atPins(scratch + 2 * by.transformedSize), pinForces(atPins + 4 * by.pinStride) {}

    static HWY_INLINE Vector load(const Real* at) { return hn::Load(d, at); }

    /// Two values in turn across the lanes, starting at that place in a row.
    static HWY_INLINE Vector loadPair(const Real* pair, std::size_t place) {
        if constexpr (lanes == 1) {
            return hn::Set(d, pair[place % 2]);
        } else if constexpr (std::is_same_v<Real, double>) {
            return hn::LoadDup128(d, pair);
        } else {
            double both = 0;
            std::memcpy(&both, pair, sizeof both);
            return hn::BitCast(d, hn::Set(hn::Repartition<double, LineTag<Real>>{}, both));
        }
    }

    static HWY_INLINE auto toReal(Doubles values) {
        if constexpr (std::is_same_v<Real, double>)
            return values;
        else
            return hn::DemoteTo(narrow, values);
    }

    template <typename Narrow>
    static HWY_INLINE Doubles toDoubles(Narrow values) {
        if constexpr (std::is_same_v<Real, double>)
            return values;
        else
            return hn::PromoteTo(wide, values);
    }

    HWY_NOINLINE void fold(Rows<const double> f) const {
        const std::size_t half = tables.half, columns = grid.columns;
        const Rows<Real> folded = answer;
        for (std::size_t row = 0, rows = grid.rows; row < rows; ++row) {
            const double* mirror = f[row] + columns - wideLanes;
            for (std::size_t at = 0; at < half; at += wideLanes) {
                const Doubles near = hn::Load(wide, f[row] + at),
                              far = hn::Reverse(wide, hn::LoadU(wide, mirror - at));
                hn::StoreInterleaved2(toReal(near + far), toReal(near - far), narrow, folded[row] + 2 * at);
            }
        }
    }

    HWY_NOINLINE void unfold(Rows<double> x) const {
        const std::size_t half = tables.half, columns = grid.columns, *first = tables.firstColumn.data();
        const Rows<Real> folded = source;
        for (std::size_t row = 0, rows = grid.rows; row < rows; ++row) {
            double* mirror = x[row] + columns - wideLanes;
            for (std::size_t at = first[row] / wideLanes * wideLanes; at < half; at += wideLanes) {
                hn::Vec<decltype(narrow)> even, odd;
                hn::LoadInterleaved2(narrow, folded[row] + 2 * at, even, odd);
                hn::StoreU(hn::Reverse(wide, toDoubles(even - odd)), wide, mirror - at);
                hn::Store(toDoubles(even + odd), wide, x[row] + at);
            }
        }
    }

    /// From `answer` to `source`, either way. The columns outside a disc are left out.
    template <bool IsForward>
    HWY_INLINE void transform() const {
        const std::size_t half = tables.half, end = (half + wideLanes - 1) / wideLanes * wideLanes;
        for (std::size_t row = 0; row < grid.rows; row += height) {
            const std::size_t *firsts = &tables.firstColumn[row],
                              first = *std::min_element(firsts, firsts + height);
            const Rows<const Real> in{answer[row], width};
            if constexpr (IsForward)
                multiply(in, {tables.forward.data(), width}, {first, half}, {0, grid.columns},
                         source.from(row, 0));
            else
                multiply(in, {tables.backward.data(), width}, {0, half},
                         {first / wideLanes * wideLanes * 2, 2 * end}, source.from(row, 0));
        }
    }

    static HWY_NOINLINE HWY_FLATTEN void multiply(Rows<const Real> a, Rows<const Real> b, Interval pairs,
                                                  Interval columns, Rows<Real> c) {
        for (std::size_t at = columns.first; at < columns.end;) {
            const auto entry = [&](std::size_t row, std::size_t pair, std::size_t vector)
                                   HWY_ATTR { return loadPair(a[row] + 2 * pair, at + vector * lanes); };
            const std::size_t vectors = vectorsFor(columns.end - at);
            if (vectors == 3)
                multiplyTile<height, 3>(entry, b.from(0, at), pairs, c.from(0, at));
            else if (vectors == 2)
                multiplyTile<height, 2>(entry, b.from(0, at), pairs, c.from(0, at));
            else
                multiplyTile<height, 1>(entry, b.from(0, at), pairs, c.from(0, at));
            at += vectors * lanes;
        }
    }

    /// How many to take at once, so that one is not left over by itself.
    static HWY_INLINE std::size_t vectorsFor(std::size_t count) {
        const std::size_t left = (count + lanes - 1) / lanes;
        return left == 4 ? 2 : std::min<std::size_t>(left, 3);
    }

    /// answer = A^-1 source
    HWY_NOINLINE void solveWaves() const {
        for (std::size_t at = 0; at < grid.columns;) {
            const std::size_t vectors = vectorsFor(grid.columns - at);
            vectors == 3   ? solveSomeWaves<3>(at)
            : vectors == 2 ? solveSomeWaves<2>(at)
                           : solveSomeWaves<1>(at);
            at += vectors * lanes;
        }
    }

    /// The second subdiagonal of L is the inverse pivot two rows up.
    template <std::size_t Width>
    HWY_NOINLINE HWY_FLATTEN void solveSomeWaves(std::size_t first) const {
        const std::size_t step = source.stride, rows = grid.rows;
        const Real *f = source.first + first, *lower = tables.lower.data() + 2 * step + first,
                   *pivot = tables.inversePivot.data() + first;
        Real* x = answer.first + first;
        Vector near[Width], far[Width]; // NOLINT(*-c-arrays)
        const auto sweep = [&](std::ptrdiff_t move, auto solveRow) HWY_ATTR {
#pragma GCC unroll 4
            for (std::size_t n = 0; n < Width; ++n)
                near[n] = far[n] = hn::Zero(d);
#pragma GCC unroll 2
            for (std::size_t row = 0; row < rows; ++row, f += move, lower += move, pivot += move, x += move)
#pragma GCC unroll 4
                for (std::size_t n = 0; n < Width; ++n) {
                    const Vector solved =
                        hn::NegMulAdd(load(lower + n * lanes), near[n], solveRow(n * lanes, far[n]));
                    hn::Store(solved, d, x + n * lanes);
                    far[n] = near[n], near[n] = solved;
                }
        };
        sweep(static_cast<std::ptrdiff_t>(step), [&](std::size_t at, Vector twoUp) HWY_ATTR {
            return hn::NegMulAdd(load(pivot + at), twoUp, load(f + at));
        });
        x -= step, pivot += step;
        sweep(-static_cast<std::ptrdiff_t>(step), [&](std::size_t at, Vector twoDown) HWY_ATTR {
            return load(pivot + at) * (load(x + at) - twoDown);
        });
    }

    /// Calls `use(place among the pins' values, even sines, odd sines, the pin's row, its image's)`.
    template <typename Use>
    HWY_INLINE void forEachPin(Rows<Real> field, Use use) const {
        const Rows<const Real> even{tables.sines[0].data(), width}, odd{tables.sines[1].data(), width};
        const std::size_t last = grid.rows - 1;
        std::size_t place = 0;
        for (const Pin pin : tables.pins)
            use(place++, even[pin.column], odd[pin.column], field[pin.row], field[last - pin.row]);
    }

    HWY_NOINLINE HWY_FLATTEN void readPins() const {
        const std::size_t count = grid.columns;
        const Rows<Real> runs{atPins, tables.pinStride};
        forEachPin(answer,
                   [&](std::size_t place, const Real* even, const Real* odd, Real* near, Real* far) HWY_ATTR {
                       Vector evenOfSum = hn::Zero(d), oddOfSum = evenOfSum, evenOfDifference = evenOfSum,
                              oddOfDifference = evenOfSum;
                       for (std::size_t at = 0; at < count; at += lanes) {
                           const Vector sum = load(near + at) + load(far + at),
                                        difference = load(near + at) - load(far + at);
                           evenOfSum = hn::MulAdd(load(even + at), sum, evenOfSum);
                           oddOfSum = hn::MulAdd(load(odd + at), sum, oddOfSum);
                           evenOfDifference = hn::MulAdd(load(even + at), difference, evenOfDifference);
                           oddOfDifference = hn::MulAdd(load(odd + at), difference, oddOfDifference);
                       }
                       runs[0][place] = hn::GetLane(hn::SumOfLanes(d, evenOfSum));
                       runs[1][place] = hn::GetLane(hn::SumOfLanes(d, oddOfSum));
                       runs[2][place] = hn::GetLane(hn::SumOfLanes(d, evenOfDifference));
                       runs[3][place] = hn::GetLane(hn::SumOfLanes(d, oddOfDifference));
                   });
    }

    HWY_NOINLINE void findPinForces(const typename StressTables<Real>::Block& block) const {
        const std::size_t size = block.size;
        const Rows<const Real> inverse{block.inverse.data(), size};
        const Real* heights = atPins + block.first;
        Real* forces = pinForces + block.first;
        std::fill_n(forces, size, 0);
        for (std::size_t row = 0; row < size - tables.pinStride + tables.pins.size(); row += 8) {
            Vector factors[8]; // NOLINT(*-c-arrays)
#pragma GCC unroll 8
            for (std::size_t each = 0; each < 8; ++each)
                factors[each] = hn::Set(d, heights[row + each]);
            for (std::size_t at = 0; at < size; at += lanes) {
                Vector sum = load(forces + at);
#pragma GCC unroll 8
                for (std::size_t each = 0; each < 8; ++each)
                    sum = hn::MulAdd(factors[each], load(inverse[row + each] + at), sum);
                hn::Store(sum, d, forces + at);
            }
        }
    }

    HWY_NOINLINE HWY_FLATTEN void pushPins() const {
        const std::size_t count = grid.columns;
        const Rows<const Real> runs{pinForces, tables.pinStride};
        forEachPin(source, [&](std::size_t place, const Real* even, const Real* odd, Real* near,
                               Real* far) HWY_ATTR {
            const auto push = [&](Real* row, Real ofEven, Real ofOdd) HWY_ATTR {
                for (std::size_t at = 0; at < count; at += lanes) {
                    const Vector rest = hn::NegMulAdd(load(even + at), hn::Set(d, ofEven), load(row + at));
                    hn::Store(hn::NegMulAdd(load(odd + at), hn::Set(d, ofOdd), rest), d, row + at);
                }
            };
            push(near, runs[0][place] + runs[2][place], runs[1][place] + runs[3][place]);
            push(far, runs[0][place] - runs[2][place], runs[1][place] - runs[3][place]);
        });
    }

    const SheetGrid& grid;
    const StressTables<Real>& tables;
    std::size_t width;
    Rows<Real> source, answer; ///< Folded or transformed rows.
    Real *atPins, *pinForces;
};

void chooseStressKernels(StressKernels& kernels) {
    kernels = {StressSolve<double>::run, StressSolve<float>::run};
}

} // namespace dspatch::nodes::air::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::air {

HWY_EXPORT(chooseStressKernels);

StressKernels StressKernels::best() {
    StressKernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseStressKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes::air
#endif
