// The solve of stress_solver.hpp, on each vector unit.
#include "nodes/physmod/air/stress_solver.hpp"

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
          width(by.width), source{scratch + 4 * width, 2 * width}, answer{source.first + by.transformedSize,
                                                                          2 * width},
          atPins(scratch + 2 * by.transformedSize), pinForces(atPins + 4 * by.pinStride) {}

    static HWY_INLINE Vector load(const Real* at) { return hn::Load(d, at); }

    static HWY_INLINE void storeDoubles(Doubles values, Real* at) {
        if constexpr (std::is_same_v<Real, double>)
            hn::Store(values, wide, at);
        else
            hn::Store(hn::DemoteTo(narrow, values), narrow, at);
    }

    static HWY_INLINE Doubles loadDoubles(const Real* at) {
        if constexpr (std::is_same_v<Real, double>)
            return hn::Load(wide, at);
        else
            return hn::PromoteTo(wide, hn::Load(narrow, at));
    }

    /// A row's sum with its mirror image holds the even waves, and its difference the odd.
    HWY_NOINLINE void fold(Rows<const double> f) const {
        const std::size_t half = tables.half, odd = width, columns = grid.columns;
        const Rows<Real> folded = answer;
        for (std::size_t row = 0, rows = grid.rows; row < rows; ++row) {
            const double* mirror = f[row] + columns - wideLanes;
            for (std::size_t at = 0; at < half; at += wideLanes) {
                const Doubles near = hn::Load(wide, f[row] + at),
                              far = hn::Reverse(wide, hn::LoadU(wide, mirror - at));
                storeDoubles(near + far, folded[row] + at);
                storeDoubles(near - far, folded[row] + odd + at);
            }
        }
    }

    HWY_NOINLINE void unfold(Rows<double> x) const {
        const std::size_t half = tables.half, odd = width, columns = grid.columns,
                          *first = tables.firstColumn.data();
        const Rows<Real> folded = source;
        for (std::size_t row = 0, rows = grid.rows; row < rows; ++row) {
            double* mirror = x[row] + columns - wideLanes;
            for (std::size_t at = first[row] / wideLanes * wideLanes; at < half; at += wideLanes) {
                const Doubles sum = loadDoubles(folded[row] + at),
                              difference = loadDoubles(folded[row] + odd + at);
                hn::StoreU(hn::Reverse(wide, sum - difference), wide, mirror - at);
                hn::Store(sum + difference, wide, x[row] + at);
            }
        }
    }

    /// From `answer` to `source`, either way. The columns outside a disc are left out.
    template <bool IsForward>
    HWY_INLINE void transform() const {
        for (const std::size_t parity : {0, 1})
            for (std::size_t row = 0; row < grid.rows; row += height) {
                const std::size_t* first = &tables.firstColumn[row];
                const Interval columns{*std::min_element(first, first + height), tables.half},
                    waves{0, (grid.columns + 1 - parity) / 2};
                multiply({answer[row] + parity * width, answer.stride},
                         {(IsForward ? tables.forward : tables.backward)[parity].data(), width},
                         IsForward ? columns : waves, IsForward ? waves : columns,
                         source.from(row, parity * width));
            }
    }

    static HWY_NOINLINE void multiply(Rows<const Real> a, Rows<const Real> b, Interval depth,
                                      Interval columns, Rows<Real> c) {
        for (std::size_t at = columns.first / lanes * lanes; at < columns.end;) {
            const std::size_t vectors = vectorsFor(columns.end - at, 3);
            if (vectors == 3)
                multiplyTile<height, 3>(a, b.from(0, at), depth, c.from(0, at));
            else if (vectors == 2)
                multiplyTile<height, 2>(a, b.from(0, at), depth, c.from(0, at));
            else
                multiplyTile<height, 1>(a, b.from(0, at), depth, c.from(0, at));
            at += vectors * lanes;
        }
    }

    /// How many to take at once, so that one is not left over by itself.
    static HWY_INLINE std::size_t vectorsFor(std::size_t count, std::size_t most) {
        const std::size_t left = (count + lanes - 1) / lanes;
        return left == most + 1 ? most - 1 : std::min(left, most);
    }

    /// answer = A^-1 source
    HWY_NOINLINE void solveWaves() const {
        for (std::size_t at = 0; at < 2 * width;) {
            const std::size_t vectors = 2 * width - at == 6 * lanes ? 3 : vectorsFor(2 * width - at, 4);
            vectors == 4   ? solveSomeWaves<4>(at)
            : vectors == 3 ? solveSomeWaves<3>(at)
                           : solveSomeWaves<2>(at);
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

    /// Calls `use(place among the pins' values, sines, start of the pin's row, start of its image's)`.
    template <typename Use>
    HWY_INLINE void forEachPin(Rows<Real> field, Use use) const {
        const std::size_t stride = width, last = grid.rows - 1;
        for (const std::size_t parity : {0, 1}) {
            const Real* sines = tables.sines[parity].data();
            const Rows<Real> waves = field.from(0, parity * stride);
            std::size_t place = parity * tables.pinStride;
            for (const Pin pin : tables.pins)
                use(place++, sines + pin.column * stride, waves[pin.row], waves[last - pin.row]);
        }
    }

    HWY_NOINLINE HWY_FLATTEN void readPins() const {
        const std::size_t count = tables.half;
        Real *sums = atPins, *differences = atPins + 2 * tables.pinStride;
        forEachPin(answer, [&](std::size_t place, const Real* sines, Real* near, Real* far) HWY_ATTR {
            Vector nearSum = hn::Zero(d), farSum = nearSum;
            for (std::size_t at = 0; at < count; at += lanes) {
                nearSum = hn::MulAdd(load(sines + at), load(near + at), nearSum);
                farSum = hn::MulAdd(load(sines + at), load(far + at), farSum);
            }
            sums[place] = hn::GetLane(hn::SumOfLanes(d, nearSum + farSum));
            differences[place] = hn::GetLane(hn::SumOfLanes(d, nearSum - farSum));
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
        const std::size_t count = tables.half;
        const Real *sums = pinForces, *differences = pinForces + 2 * tables.pinStride;
        forEachPin(source, [&](std::size_t place, const Real* sines, Real* near, Real* far) HWY_ATTR {
            const Vector nearForce = hn::Set(d, sums[place] + differences[place]),
                         farForce = hn::Set(d, sums[place] - differences[place]);
            for (std::size_t at = 0; at < count; at += lanes) {
                const Vector sine = load(sines + at);
                hn::Store(hn::NegMulAdd(sine, nearForce, load(near + at)), d, near + at);
                hn::Store(hn::NegMulAdd(sine, farForce, load(far + at)), d, far + at);
            }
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
