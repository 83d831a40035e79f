// The kernels of stretching.hpp, on each vector unit.
#include "nodes/physmod/modal/stretching.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/modal/kernel.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::modal::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, 8> d;
using Vector = hn::Vec<decltype(d)>;
constexpr std::size_t lanes = hn::MaxLanes(d), pair = 2 * lanes;
/// Pairs of sums that fit in the registers.
constexpr std::size_t tallestTile = lanes == 8 || HWY_ARCH_ARM_A64 ? 12 : 6;

HWY_INLINE Vector load(const double* from) {
    return hn::Load(d, from);
}

HWY_INLINE void store(Vector value, double* to) {
    hn::Store(value, d, to);
}

HWY_INLINE double total(Vector sums) {
    return hn::GetLane(hn::SumOfLanes(d, sums));
}

/// Calls `use(number)`, with the number as a constant.
template <std::size_t Least, std::size_t Most, typename Use>
HWY_INLINE void withConstant(std::size_t number, Use use) {
    constexpr std::size_t middle = (Least + Most) / 2;
    if constexpr (Least == Most)
        use(std::integral_constant<std::size_t, Least>{});
    else if (number <= middle)
        withConstant<Least, middle>(number, use);
    else
        withConstant<middle + 1, Most>(number, use);
}

/// Calls `use(first, length)` for runs of up to `Most`. The last two are alike, since a small tile waits on
/// its sums.
template <std::size_t Most, typename Use>
HWY_INLINE void inRuns(std::size_t count, Use use) {
    for (std::size_t first = 0; first < count;) {
        const std::size_t rest = count - first, length = rest <= Most ? rest : std::min(Most, (rest + 1) / 2);
        withConstant<1, Most>(length, [&](auto constant) HWY_ATTR { use(first, constant); });
        first += length;
    }
}

/// A part of a matrix product, in registers: so many rows of so many pairs.
template <std::size_t Height, std::size_t Width>
struct Tile {
    std::array<std::array<Vector, Height * Width>, 2> sums;

    /// Calls `use(row, pair, its first vector, its second)`.
    template <typename Use>
    HWY_INLINE void forEach(Use use) {
#pragma GCC unroll 12
        for (std::size_t n = 0; n < Height * Width; ++n)
            use(n / Width, n % Width, sums[0][n], sums[1][n]);
    }

    HWY_INLINE Tile() {
        forEach([](std::size_t, std::size_t, Vector& first, Vector& second)
                    HWY_ATTR { first = second = hn::Zero(d); });
    }

    /// Each row gains its own factor times the pair.
    HWY_INLINE void addAlongU(const double* factors, const double* in) {
        const Vector one = load(in), other = load(in + lanes);
        forEach([&](std::size_t row, std::size_t, Vector& first, Vector& second) HWY_ATTR {
            first = hn::MulAdd(hn::Set(d, factors[row]), one, first);
            second = hn::MulAdd(hn::Set(d, factors[row]), other, second);
        });
    }

    /// Each row gains its two factors, one for each group, times the pairs.
    HWY_INLINE void addAlongV(const double* factors, std::size_t rowStride, std::size_t groupStride,
                              const double* in) {
#pragma GCC unroll 2
        for (std::size_t group = 0; group < 2; ++group)
#pragma GCC unroll 12
            for (std::size_t n = 0; n < Height * Width; ++n) {
                // The longer side goes on the outside, so that fewer registers hold the other.
                const std::size_t row = Height > Width ? n / Width : n % Height,
                                  at = Height > Width ? n % Width : n / Height;
                Vector& sum = sums[group][row * Width + at];
                sum = hn::MulAdd(hn::Set(d, factors[row * rowStride + group * groupStride]),
                                 load(in + at * pair + group * lanes), sum);
            }
    }

    HWY_INLINE void storeAt(double* out, std::size_t rowStride) {
        forEach([&](std::size_t row, std::size_t at, Vector first, Vector second) HWY_ATTR {
            store(first, out + row * rowStride + at * pair);
            store(second, out + row * rowStride + at * pair + lanes);
        });
    }

    /// From two groups to two sides of the middle, or back.
    HWY_INLINE void mirror() {
        forEach([](std::size_t, std::size_t, Vector& first, Vector& second) HWY_ATTR {
            const Vector sum = first + second;
            second = first - second;
            first = sum;
        });
    }
};

/// The sum of the functions, each times its coefficient, on the nodes of a strip.
template <std::size_t Fields>
HWY_NOINLINE HWY_FLATTEN void synthesise(Stretching& s, const Functions& f, const double* coefficients,
                                         std::size_t strip, double* fields) {
    constexpr std::size_t line = Fields * pair;
    const std::size_t rows = f.rowCount(), columns = f.columns, nodes = s.nodes, *used = f.used.data();
    const double *ofV = &f.vByColumn[strip * columns * line], *ofU = f.uByRow.data();
    double* lines = s.lines.data();
    inRuns<tallestTile / Fields>(rows, [&](std::size_t row, auto height) HWY_ATTR {
        Tile<height, Fields> tile;
        for (std::size_t k = 0, depth = *std::max_element(used + row, used + row + height); k < depth; ++k)
            tile.addAlongV(coefficients + row * 2 * columns + k, 2 * columns, columns, ofV + k * line);
        tile.mirror();
        tile.storeAt(lines + row * line, line);
    });
    for (std::size_t part = 0; part < 2 * Fields; ++part, fields += nodes * pair) {
        const std::size_t depth = f.rows[part % 2];
        const double* in = lines + part % 2 * f.rows[0] * line + part / 2 * pair;
        inRuns<tallestTile>(nodes, [&](std::size_t node, auto height) HWY_ATTR {
            Tile<height, 1> tile;
            for (std::size_t k = 0; k < depth; ++k)
                tile.addAlongU(ofU + k * nodes + node, in + k * line);
            tile.storeAt(fields + node * pair, pair);
        });
        ofU += depth * nodes;
    }
}

/// The transpose: each coefficient gains the sum over a strip's nodes of the fields times its function.
template <std::size_t Fields>
HWY_NOINLINE HWY_FLATTEN void analyse(Stretching& s, const Functions& f, const double* fields,
                                      std::size_t strip, double* coefficients) {
    constexpr std::size_t line = Fields * pair;
    const std::size_t rows = f.rowCount(), columns = f.columns, nodes = s.nodes;
    double* lines = s.lines.data();
    for (std::size_t part = 0; part < 2 * Fields; ++part, fields += nodes * pair) {
        const std::size_t first = part % 2 * f.rows[0];
        const double* ofU = f.uByNode.data() + part / 2 * nodes * rows + first;
        double* out = lines + first * line + part / 2 * pair;
        inRuns<tallestTile>(f.rows[part % 2], [&](std::size_t row, auto height) HWY_ATTR {
            Tile<height, 1> tile;
            for (std::size_t k = 0; k < nodes; ++k)
                tile.addAlongU(ofU + k * rows + row, fields + k * pair);
            tile.mirror();
            tile.storeAt(out + row * line, line);
        });
    }
    inRuns<3>(columns / lanes, [&](std::size_t vector, auto width) HWY_ATTR {
        constexpr std::size_t wide = width;
        inRuns<tallestTile / wide>(rows, [&](std::size_t row, auto height) HWY_ATTR {
            Tile<height, wide> tile;
            const double* ofV = &f.vByNode[strip * columns * line + vector * pair];
            for (std::size_t which = 0; which < Fields; ++which)
                for (std::size_t lane = 0; lane < lanes; ++lane, ofV += 2 * columns)
                    tile.addAlongV(lines + row * line + which * pair + lane, line, lanes, ofV);
            tile.forEach([&](std::size_t i, std::size_t j, Vector first, Vector second) HWY_ATTR {
                double* out = coefficients + (row + i) * 2 * columns + (vector + j) * lanes;
                store(load(out) + first, out);
                store(load(out + columns) + second, out + columns);
            });
        });
    });
}

/// A field as its even and odd parts along u. Those of chi are the other way round, which cancels.
struct Parts {
    Vector even, odd;

    HWY_INLINE static Parts at(const double* field, std::size_t half) {
        return {load(field), load(field + half)};
    }
    HWY_INLINE void storeAt(double* field, std::size_t half) const {
        store(even, field), store(odd, field + half);
    }

    HWY_INLINE Parts times(const Parts& x) const {
        return {hn::MulAdd(even, x.even, odd * x.odd), hn::MulAdd(even, x.odd, odd * x.even)};
    }
    HWY_INLINE Parts negatedTwice() const { return {hn::Neg(even + even), hn::Neg(odd + odd)}; }
    HWY_INLINE Parts lessSquareOf(const Parts& other) const {
        return {hn::NegMulAdd(other.even, other.even, hn::NegMulAdd(other.odd, other.odd, even)),
                hn::NegMulAdd(other.even + other.even, other.odd, odd)};
    }
};

/// stress = strength R strain. Gives V.
HWY_FLATTEN double applyCompliance(Stretching& s, double strength) {
    const double* strain = s.strain.data();
    double* stress = s.stress.data();
    double twiceV = 0;
    for (const Stretching::Compliance& block : s.compliance) {
        const double* matrix = block.matrix.data();
        const std::size_t *slots = block.slots.data(), count = block.slots.size();
        double part = 0;
        for (std::size_t first = 0; first < count; first += pair) {
            Tile<1, 1> tile;
            for (std::size_t j = 0; j < count; ++j, matrix += pair)
                tile.addAlongU(strain + slots[j], matrix);
            alignas(64) std::array<double, pair> results;
            tile.storeAt(results.data(), 0);
            for (std::size_t i = first; i < std::min(count, first + pair); ++i)
                part += strain[slots[i]] * (stress[slots[i]] = strength * results[i - first]);
        }
        twiceV += part;
    }
    return twiceV / 2;
}

double stretch(Stretching& s, const double* q, double strength, double* force) {
    const std::size_t half = s.nodes * pair;
    double* field = s.field.data();
    std::ranges::fill(s.strain, 0.0);
    for (std::size_t strip = 0; strip < s.strips; ++strip) {
        double *alpha = &s.fields[strip * 6 * half], *beta = alpha + 2 * half, *chi = beta + 2 * half;
        synthesise<3>(s, s.curvatures, q, strip, alpha);
        for (std::size_t i = 0; i < half; i += lanes)
            Parts::at(alpha + i, half)
                .times(Parts::at(beta + i, half))
                .lessSquareOf(Parts::at(chi + i, half))
                .storeAt(field + i, half);
        analyse<1>(s, s.stresses, field, strip, s.strain.data());
    }
    const double potential = applyCompliance(s, strength);
    std::fill_n(force, s.size, 0.0);
    for (std::size_t strip = s.strips; strip-- > 0;) { // The last is still in the nearest cache.
        double *alpha = &s.fields[strip * 6 * half], *beta = alpha + 2 * half, *chi = beta + 2 * half;
        synthesise<1>(s, s.stresses, s.stress.data(), strip, field);
        for (std::size_t i = 0; i < half; i += lanes) {
            const Parts phi = Parts::at(field + i, half), withAlpha = phi.times(Parts::at(alpha + i, half));
            phi.times(Parts::at(beta + i, half)).storeAt(alpha + i, half);
            withAlpha.storeAt(beta + i, half);
            phi.negatedTwice().times(Parts::at(chi + i, half)).storeAt(chi + i, half);
        }
        analyse<3>(s, s.curvatures, alpha, strip, force);
    }
    return potential;
}

void advance(const double* a, const double* now, const double* b, const double* before, double* next,
             std::size_t size) {
    for (std::size_t i = 0; i < size; i += lanes)
        store(hn::NegMulAdd(load(b + i), load(before + i), hn::Mul(load(a + i), load(now + i))), next + i);
}

HWY_FLATTEN Motion project(const double* weights, const double* next, const double* now, const double* before,
                           std::size_t size) {
    const std::array levels{next, now, before};
    Tile<3, 1> sums;
    for (std::size_t i = 0; i < size; i += pair)
        sums.forEach([&](std::size_t level, std::size_t, Vector& first, Vector& second) HWY_ATTR {
            first = hn::MulAdd(load(weights + i), load(levels[level] + i), first);
            second = hn::MulAdd(load(weights + i + lanes), load(levels[level] + i + lanes), second);
        });
    sums.mirror();
    return {total(sums.sums[0][0]), total(sums.sums[0][1]), total(sums.sums[0][2])};
}

double weigh(const double* x, const double* y, const double* z, std::size_t size) {
    Vector first = hn::Zero(d), second = first;
    for (std::size_t i = 0, j = lanes; i < size; i += pair, j += pair) {
        first = hn::MulAdd(hn::Mul(load(x + i), load(y + i)), load(z + i), first);
        second = hn::MulAdd(hn::Mul(load(x + j), load(y + j)), load(z + j), second);
    }
    return total(hn::Add(first, second));
}

void addProduct(double scale, const double* x, const double* y, double* sum, std::size_t size) {
    for (std::size_t i = 0; i < size; i += lanes)
        store(hn::MulAdd(hn::Set(d, scale), hn::Mul(load(x + i), load(y + i)), load(sum + i)), sum + i);
}

void chooseKernels(Kernels& kernels) {
    kernels = {lanes, stretch, advance, project, weigh, addProduct};
}

} // namespace dspatch::nodes::modal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::modal {

HWY_EXPORT(chooseKernels);

Kernels Kernels::best() {
    Kernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes::modal
#endif
