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
    static void run(const SheetGrid& grid, const StressTables<Real>& tables, const Real* f, Real* x,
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
    static constexpr FieldTag<Real> inField{};
    static constexpr std::size_t lanes = hn::MaxLanes(d), fieldLanes = hn::MaxLanes(inField);
    /// The rows of a tile. Only the widest unit has the registers for eight.
    static constexpr std::size_t height = lanes * sizeof(Real) == 64 ? 8 : 4;
    using Vector = hn::Vec<LineTag<Real>>;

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

    /// The sums of the even lanes and of the odd.
    template <typename Tag>
    static HWY_INLINE std::array<Real, 2> sumPairs(Tag tag, hn::Vec<Tag> values) {
#if HWY_TARGET != HWY_SCALAR
        if constexpr (hn::MaxLanes(Tag{}) > 2) {
            constexpr hn::Half<Tag> half;
            return sumPairs(half, hn::LowerHalf(values) + hn::UpperHalf(half, values));
        }
#endif
        std::array<Real, hn::MaxLanes(Tag{}) + 1> spread{};
        hn::StoreU(values, tag, spread.data());
        return {spread[0], spread[1]};
    }

    HWY_NOINLINE void fold(Rows<const Real> f) const {
        const std::size_t half = tables.half, columns = grid.columns;
        const Rows<Real> folded = answer;
        for (std::size_t row = 0, rows = grid.rows; row < rows; ++row) {
            const Real* mirror = f[row] + columns - fieldLanes;
            for (std::size_t at = 0; at < half; at += fieldLanes) {
                const auto near = hn::Load(inField, f[row] + at),
                           far = hn::Reverse(inField, hn::LoadU(inField, mirror - at));
                hn::StoreInterleaved2(near + far, near - far, inField, folded[row] + 2 * at);
            }
        }
    }

    /// Both precisions write the same nodes. Rounding left by one where the other never writes would grow.
    HWY_NOINLINE void unfold(Rows<Real> x) const {
        const std::size_t half = tables.half, columns = grid.columns, *first = tables.firstColumn.data();
        const Rows<Real> folded = source;
        for (std::size_t row = 0, rows = grid.rows; row < rows; ++row) {
            Real* mirror = x[row] + columns - fieldLanes;
            for (std::size_t at = first[row] / lineDoubles * lineDoubles; at < half; at += fieldLanes) {
                hn::Vec<FieldTag<Real>> even, odd;
                hn::LoadInterleaved2(inField, folded[row] + 2 * at, even, odd);
                hn::StoreU(hn::Reverse(inField, even - odd), inField, mirror - at);
                hn::Store(even + odd, inField, x[row] + at);
            }
        }
    }

    /// From `answer` to `source`, either way. The columns outside a disc are left out.
    template <bool IsForward>
    HWY_INLINE void transform() const {
        const std::size_t half = tables.half, end = (half + fieldLanes - 1) / fieldLanes * fieldLanes;
        for (std::size_t row = 0; row < grid.rows; row += height) {
            const std::size_t *firsts = &tables.firstColumn[row],
                              first = *std::min_element(firsts, firsts + height);
            const Rows<const Real> in{answer[row], width};
            if constexpr (IsForward)
                multiply(in, {tables.forward.data(), width}, {first, half}, {0, grid.columns},
                         source.from(row, 0));
            else
                multiply(in, {tables.backward.data(), width}, {0, half},
                         {first / lineDoubles * lineDoubles * 2, 2 * end}, source.from(row, 0));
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

    /// Calls `use(place among the pins' values, its sines, the pin's row, its image's)`.
    template <typename Use>
    HWY_INLINE void forEachPin(Rows<Real> field, Use use) const {
        const Rows<const Real> sines{tables.sines.data(), width};
        const std::size_t last = grid.rows - 1;
        std::size_t place = 0;
        for (const Pin pin : tables.pins)
            use(place++, sines[pin.column], field[pin.row], field[last - pin.row]);
    }

    HWY_NOINLINE HWY_FLATTEN void readPins() const {
        const std::size_t count = grid.columns;
        const Rows<Real> runs{atPins, tables.pinStride};
        forEachPin(answer, [&](std::size_t place, const Real* sines, Real* near, Real* far) HWY_ATTR {
            const auto readRow = [&](std::size_t first) HWY_ATTR {
                Vector ofNear = hn::Zero(d), ofFar = ofNear;
                for (std::size_t at = first; at < count; at += std::max<std::size_t>(lanes, 2)) {
                    const Vector sine = loadOnce(d, sines + at);
                    ofNear = hn::MulAdd(sine, load(near + at), ofNear);
                    ofFar = hn::MulAdd(sine, load(far + at), ofFar);
                }
                return std::pair(sumPairs(d, ofNear + ofFar), sumPairs(d, ofNear - ofFar));
            };
            auto [ofSum, ofDifference] = readRow(0);
            if constexpr (lanes == 1) {
                const auto odd = readRow(1);
                ofSum[1] = odd.first[0], ofDifference[1] = odd.second[0];
            }
            runs[0][place] = ofSum[0], runs[1][place] = ofSum[1];
            runs[2][place] = ofDifference[0], runs[3][place] = ofDifference[1];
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
        // Each pin's forces on the even and odd waves: on its own row, and then on its image's.
        const Rows<const Real> runs{pinForces, tables.pinStride};
        const Rows<Real> pairs{atPins, 4};
        for (std::size_t place = 0; place < tables.pinStride; ++place)
            for (const std::size_t wave : {0, 1}) {
                pairs[place][wave] = runs[wave][place] + runs[2 + wave][place];
                pairs[place][2 + wave] = runs[wave][place] - runs[2 + wave][place];
            }
        forEachPin(source, [&](std::size_t place, const Real* sines, Real* near, Real* far) HWY_ATTR {
            const Vector onNear = loadPair(pairs[place], 0), onFar = loadPair(pairs[place] + 2, 0);
            for (std::size_t at = 0; at < count; at += lanes) {
                const Vector sine = loadOnce(d, sines + at);
                hn::Store(
                    hn::NegMulAdd(sine, lanes > 1 ? onNear : loadPair(pairs[place], at), load(near + at)), d,
                    near + at);
                hn::Store(
                    hn::NegMulAdd(sine, lanes > 1 ? onFar : loadPair(pairs[place] + 2, at), load(far + at)),
                    d, far + at);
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
