#include "nodes/physmod/air/matrix_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/matrix_kernels.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace matrix {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, lineDoubles> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;
using In = Rows<const double>;
using Out = Rows<double>;

HWY_INLINE Vector load(const double* at) {
    return hn::Load(d, at);
}

/// A tile of c = a b, summed over some of a's columns, which stays in registers until it is done.
template <std::size_t Height, std::size_t Width>
HWY_INLINE void multiplyTile(In a, In b, Interval depth, Out c) {
    Vector sums[Height * Width]; // NOLINT(*-c-arrays)
#pragma GCC unroll 16
    for (std::size_t n = 0; n < Height * Width; ++n)
        sums[n] = hn::Zero(d);
    for (std::size_t k = depth.first; k < depth.end; ++k)
#pragma GCC unroll 16
        for (std::size_t n = 0; n < Height * Width; ++n)
            sums[n] = hn::MulAdd(hn::Set(d, a[n / Width][k]), load(b[k] + n % Width * lanes), sums[n]);
#pragma GCC unroll 16
    for (std::size_t n = 0; n < Height * Width; ++n)
        hn::Store(sums[n], d, c[n / Width] + n % Width * lanes);
}

/// Those of the columns of c = a b that the vectors over an interval cover.
HWY_NOINLINE void multiplyFourRows(In a, In b, Interval depth, Interval columns, Out c) {
    for (std::size_t at = columns.first / lanes * lanes; at < columns.end;) {
        const std::size_t left = (columns.end - at + lanes - 1) / lanes;
        const std::size_t width = left == 4 ? 2 : std::min<std::size_t>(left, 3);
        if (width == 3)
            multiplyTile<4, 3>(a, b.from(0, at), depth, c.from(0, at));
        else if (width == 2)
            multiplyTile<4, 2>(a, b.from(0, at), depth, c.from(0, at));
        else
            multiplyTile<4, 1>(a, b.from(0, at), depth, c.from(0, at));
        at += width * lanes;
    }
}

class Solve {
public:
    HWY_INLINE Solve(const SheetGrid& of, const StressSolver& by, double* scratch)
        : grid(of), solver(by),
          width(by.width), source{scratch + 4 * width, 2 * width}, answer{source.first +
                                                                              by.transformedSize(of),
                                                                          2 * width},
          atPins(scratch + 2 * by.transformedSize(of)),
          pinForces(atPins + 4 * by.pinStride), folded{pinForces + 4 * by.pinStride, width} {}

    HWY_INLINE void run(const double* f, double* x) const {
        transform<0>({f, grid.stride});
        transform<1>({f, grid.stride});
        solveWaves();
        readPins();
        for (const StressSolver::Block& block : solver.blocks)
            findPinForces(block);
        pushPins();
        solveWaves();
        transformBack({x, grid.stride});
    }

private:
    HWY_INLINE std::size_t waves(std::size_t parity) const { return (grid.columns + 1 - parity) / 2; }

    /// A row's sum with its mirror image holds the even waves, and its difference the odd.
    template <std::size_t Parity>
    HWY_NOINLINE void transform(In f) const {
        const std::size_t half = solver.half, mirror = grid.columns - lanes;
        for (std::size_t row = 0; row < grid.rows; row += 4) {
            const std::size_t first = solver.firstColumn[row / 4];
            for (std::size_t at = first / lanes * lanes; at < half; at += lanes)
#pragma GCC unroll 4
                for (std::size_t each = 0; each < 4; ++each) {
                    const Vector near = load(f[row + each] + at),
                                 far = hn::Reverse(
                                     d,
                                     hn::LoadU(d, f[row + each] + static_cast<std::ptrdiff_t>(mirror - at)));
                    hn::Store(Parity == 0 ? near + far : near - far, d, folded[each] + at);
                }
            multiplyFourRows({folded.first, width}, {solver.forward[Parity].data(), width}, {first, half},
                             {0, waves(Parity)}, source.from(row, Parity * width));
        }
    }

    /// The even waves wait in `source`, which is no longer needed.
    HWY_NOINLINE void transformBack(Out x) const {
        const std::size_t half = solver.half, mirror = grid.columns - lanes;
        const auto sumWaves = [&](std::size_t parity, std::size_t row, Out to) HWY_ATTR {
            multiplyFourRows({answer[row] + parity * width, answer.stride},
                             {solver.backward[parity].data(), width}, {0, waves(parity)},
                             {solver.firstColumn[row / 4], half}, to);
        };
        for (std::size_t row = 0; row < grid.rows; row += 4)
            sumWaves(0, row, source.from(row, 0));
        for (std::size_t row = 0; row < grid.rows; row += 4) {
            sumWaves(1, row, folded);
            for (std::size_t at = solver.firstColumn[row / 4] / lanes * lanes; at < half; at += lanes)
#pragma GCC unroll 4
                for (std::size_t each = 0; each < 4; ++each) {
                    const Vector even = load(source[row + each] + at), odd = load(folded[each] + at);
                    hn::StoreU(hn::Reverse(d, even - odd), d,
                               x[row + each] + static_cast<std::ptrdiff_t>(mirror - at));
                    hn::Store(even + odd, d, x[row + each] + at);
                }
        }
    }

    /// answer = A^-1 source. The second subdiagonal of L is the inverse pivot two rows up.
    HWY_NOINLINE void solveWaves() const {
        const std::size_t step = source.stride, count = grid.rows * step;
        const double *f = source.first, *lower = solver.lower.data() + 2 * step,
                     *pivot = solver.inversePivot.data() + 2 * step;
        double* x = answer.first;
        for (std::size_t at = 0; at < count; at += lanes) {
            const Vector rest =
                hn::NegMulAdd(load(pivot - 2 * step + at), load(x - 2 * step + at), load(f + at));
            hn::Store(hn::NegMulAdd(load(lower + at), load(x - step + at), rest), d, x + at);
        }
        for (std::size_t end = count; end > 0; end -= lanes) {
            const std::size_t at = end - lanes;
            const Vector rest = load(pivot + at) * (load(x + at) - load(x + 2 * step + at));
            hn::Store(hn::NegMulAdd(load(lower + step + at), load(x + step + at), rest), d, x + at);
        }
    }

    /// Calls `use(place among the pins' values, sines, start of the pin's row, start of its image's)`.
    template <typename Use>
    HWY_INLINE void forEachPin(Out field, Use use) const {
        for (std::size_t index = 0; index < solver.pins.size(); ++index) {
            const StressSolver::Pin pin = solver.pins[index];
            for (const std::size_t parity : {0, 1})
                use(parity * solver.pinStride + index, solver.sines[parity].data() + pin.column * width,
                    field[pin.row] + parity * width, field[grid.rows - 1 - pin.row] + parity * width);
        }
    }

    HWY_NOINLINE void readPins() const {
        const std::size_t count = solver.half, difference = 2 * solver.pinStride;
        forEachPin(answer, [&](std::size_t place, const double* sines, double* near, double* far) HWY_ATTR {
            Vector nearSum = hn::Zero(d), farSum = nearSum;
            for (std::size_t at = 0; at < count; at += lanes) {
                nearSum = hn::MulAdd(load(sines + at), load(near + at), nearSum);
                farSum = hn::MulAdd(load(sines + at), load(far + at), farSum);
            }
            atPins[place] = hn::GetLane(hn::SumOfLanes(d, nearSum + farSum));
            atPins[place + difference] = hn::GetLane(hn::SumOfLanes(d, nearSum - farSum));
        });
    }

    HWY_NOINLINE void findPinForces(const StressSolver::Block& block) const {
        const std::size_t size = block.size;
        const In inverse{block.inverse.data(), size};
        const double* heights = atPins + block.first;
        double* forces = pinForces + block.first;
        for (std::size_t row = 0; row < size; row += lineDoubles) {
            Vector height[lineDoubles]; // NOLINT(*-c-arrays)
#pragma GCC unroll 8
            for (std::size_t each = 0; each < lineDoubles; ++each)
                height[each] = hn::Set(d, heights[row + each]);
            for (std::size_t at = 0; at < size; at += lanes) {
                Vector sum = row == 0 ? hn::Zero(d) : load(forces + at);
#pragma GCC unroll 8
                for (std::size_t each = 0; each < lineDoubles; ++each)
                    sum = hn::MulAdd(height[each], load(inverse[row + each] + at), sum);
                hn::Store(sum, d, forces + at);
            }
        }
    }

    HWY_NOINLINE void pushPins() const {
        const std::size_t count = solver.half, difference = 2 * solver.pinStride;
        forEachPin(source, [&](std::size_t place, const double* sines, double* near, double* far) HWY_ATTR {
            const Vector nearForce = hn::Set(d, pinForces[place] + pinForces[place + difference]),
                         farForce = hn::Set(d, pinForces[place] - pinForces[place + difference]);
            for (std::size_t at = 0; at < count; at += lanes) {
                const Vector sine = load(sines + at);
                hn::Store(hn::NegMulAdd(sine, nearForce, load(near + at)), d, near + at);
                hn::Store(hn::NegMulAdd(sine, farForce, load(far + at)), d, far + at);
            }
        });
    }

    const SheetGrid& grid;
    const StressSolver& solver;
    std::size_t width;
    Out source, answer; ///< Transformed, with two rows of zeros before and after.
    double *atPins, *pinForces;
    Out folded;
};

void solve(const SheetGrid& grid, const StressSolver& solver, const double* f, double* x, double* scratch) {
    Solve(grid, solver, scratch).run(f, x);
}

void mapColumns(const Band& band, In in, std::size_t rows, Out out) {
    for (std::size_t row = 0; row < rows; row += lineDoubles)
        for (std::size_t at = 0; at < band.stride; at += lanes)
            multiplyTile<lineDoubles, 1>(in.from(row, 0), {band.weights.data() + at, band.stride},
                                         band.lineSources[at / lineDoubles], out.from(row, at));
}

/// Calls `use(row, column, value)`. Two vectors at a time share the loop over a row's few sources.
template <typename Use>
HWY_INLINE void forEachMappedRow(const Band& band, In in, std::size_t width, Use use) {
    const In weights{band.weights.data(), band.stride};
    for (std::size_t row = 0, rows = band.sources.size(); row < rows; ++row) {
        const Interval sources = band.sources[row];
        for (std::size_t at = 0; at < width; at += 2 * lanes) {
            const std::size_t other = std::min(at + lanes, width - lanes);
            Vector first = hn::Zero(d), second = first;
            for (std::size_t source = sources.first; source < sources.end; ++source) {
                const Vector weight = hn::Set(d, weights[source][row]);
                first = hn::MulAdd(weight, load(in[source] + at), first);
                second = hn::MulAdd(weight, load(in[source] + other), second);
            }
            use(row, at, first);
            if (other != at)
                use(row, other, second);
        }
    }
}

HWY_FLATTEN void mapRows(const Band& band, In in, Out out) {
    forEachMappedRow(band, in, out.stride, [&](std::size_t row, std::size_t at, Vector value) HWY_ATTR {
        hn::Store(value, d, out[row] + at);
    });
}

HWY_FLATTEN void addMappedRows(const Band& band, In in, In mask, double scale, Out out) {
    const Vector factor = hn::Set(d, scale);
    forEachMappedRow(band, in, out.stride, [&](std::size_t row, std::size_t at, Vector value) HWY_ATTR {
        hn::Store(hn::MulAdd(factor * load(mask[row] + at), value, load(out[row] + at)), d, out[row] + at);
    });
}

void applyMask(const double* mask, std::span<double> values) {
    for (std::size_t at = 0; at < values.size(); at += lanes)
        hn::Store(load(mask + at) * load(&values[at]), d, &values[at]);
}

} // namespace matrix

void chooseMatrixKernels(MatrixKernels& kernels) {
    using namespace matrix;
    kernels = {solve, mapColumns, mapRows, addMappedRows, applyMask};
}

} // namespace dspatch::nodes::air::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::air {

HWY_EXPORT(chooseMatrixKernels);

MatrixKernels MatrixKernels::best() {
    MatrixKernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseMatrixKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes::air
#endif
