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

enum class Side { u, v };
enum class Start { zero, sum };
/// `mirrored` leaves a pair's sum and difference: from two groups to two sides of the middle, or back.
enum class End { plain, mirrored };

/// out[i] = the sum over k of factor(i, k) in[k], for pairs. Along u the factor is factors[k stride + i].
/// Along v it is lane k of the pair factors[i], one for each vector.
struct Product {
    const double *factors, *in;
    double* out;
    std::size_t depth, stride;
    Start start;
    End end;
};

template <Side Along, std::size_t Rows>
HWY_INLINE void tile(const Product& product, std::size_t firstRow) {
    const double *factors = product.factors + firstRow * (Along == Side::u ? 1 : pair), *in = product.in;
    double* out = product.out + firstRow * pair;
    std::array<Vector, Rows> first, second;
    if (Along == Side::v && product.start == Start::sum) {
#pragma GCC unroll 12
        for (std::size_t i = 0; i < Rows; ++i)
            first[i] = load(out + i * pair), second[i] = load(out + i * pair + lanes);
    } else {
#pragma GCC unroll 12
        for (std::size_t i = 0; i < Rows; ++i)
            first[i] = second[i] = hn::Zero(d);
    }
    const std::size_t stride = Along == Side::u ? product.stride : 1;
    for (const double* end = in + product.depth * pair; in != end; in += pair, factors += stride) {
        const Vector one = load(in), other = load(in + lanes);
#pragma GCC unroll 12
        for (std::size_t i = 0; i < Rows; ++i) {
            first[i] = hn::MulAdd(hn::Set(d, factors[Along == Side::u ? i : i * pair]), one, first[i]);
            second[i] =
                hn::MulAdd(hn::Set(d, factors[Along == Side::u ? i : i * pair + lanes]), other, second[i]);
        }
    }
    if (product.end == End::mirrored) {
#pragma GCC unroll 12
        for (std::size_t i = 0; i < Rows; ++i) {
            store(hn::Add(first[i], second[i]), out + i * pair);
            store(hn::Sub(first[i], second[i]), out + i * pair + lanes);
        }
    } else {
#pragma GCC unroll 12
        for (std::size_t i = 0; i < Rows; ++i)
            store(first[i], out + i * pair), store(second[i], out + i * pair + lanes);
    }
}

/// The tile of that height.
template <Side Along, std::size_t Least = 1, std::size_t Most = tallestTile>
HWY_INLINE void tileOf(std::size_t rows, const Product& product, std::size_t firstRow) {
    constexpr std::size_t middle = (Least + Most) / 2;
    if constexpr (Least == Most)
        tile<Along, Least>(product, firstRow);
    else if (rows <= middle)
        tileOf<Along, Least, middle>(rows, product, firstRow);
    else
        tileOf<Along, middle + 1, Most>(rows, product, firstRow);
}

template <Side Along>
HWY_INLINE void multiply(std::size_t rows, const Product& product) {
    for (std::size_t done = 0; done < rows;) {
        const std::size_t rest = rows - done; // The last two are alike, since a low tile waits on its sums.
        const std::size_t height = rest <= tallestTile ? rest : std::min(tallestTile, (rest + 1) / 2);
        tileOf<Along>(height, product, done);
        done += height;
    }
}

/// The sum of the functions, each times its coefficient, on the nodes of a strip.
void synthesise(Stretching& s, const Functions& f, const double* coefficients, std::size_t strip,
                double* field) {
    double* lines = s.lines.data();
    for (std::size_t block = 0, column = 0; block < f.blocks; ++block, column += lanes)
        multiply<Side::v>(f.rowCount(),
                          {coefficients + block * f.rowCount() * pair,
                           &f.vByColumn[(strip * f.columns + column) * pair], lines,
                           std::min(lanes, f.columns - column), 0, block == 0 ? Start::zero : Start::sum,
                           block + 1 == f.blocks ? End::mirrored : End::plain});
    for (std::size_t group = 0, row = 0; group < 2; row += f.rows[group++])
        multiply<Side::u>(s.nodes,
                          {f.uByRow.data() + row * s.nodes, lines + row * pair,
                           field + group * s.nodes * pair, f.rows[group], s.nodes, Start::zero, End::plain});
}

/// The sum over the nodes of a field times each function. Strips add up, from the first.
void analyse(Stretching& s, const Functions& f, const double* field, std::size_t strip,
             double* coefficients) {
    double* lines = s.lines.data();
    for (std::size_t group = 0, row = 0; group < 2; row += f.rows[group++])
        multiply<Side::u>(f.rows[group],
                          {f.uByNode.data() + row, field + group * s.nodes * pair, lines + row * pair,
                           s.nodes, f.rowCount(), Start::zero, End::mirrored});
    for (std::size_t block = 0; block < f.blocks; ++block)
        multiply<Side::v>(f.rowCount(), {lines, &f.vByNode[(strip * f.blocks + block) * lanes * pair],
                                         coefficients + block * f.rowCount() * pair, lanes, 0,
                                         strip == 0 ? Start::zero : Start::sum, End::plain});
}

/// A field as its even and odd parts along u. Those of chi and its partner are the other way round, which
/// cancels.
struct Parts {
    Vector even, odd;

    HWY_INLINE static Parts zero() { return {hn::Zero(d), hn::Zero(d)}; }
    HWY_INLINE static Parts at(const double* field, std::size_t half) {
        return {load(field), load(field + half)};
    }
    HWY_INLINE void storeAt(double* field, std::size_t half) const {
        store(even, field), store(odd, field + half);
    }

    HWY_INLINE Parts plusProduct(const Parts& x, const Parts& y) const {
        return {hn::MulAdd(x.even, y.even, hn::MulAdd(x.odd, y.odd, even)),
                hn::MulAdd(x.even, y.odd, hn::MulAdd(x.odd, y.even, odd))};
    }

    HWY_INLINE Parts lessSquareOf(const Parts& other) const {
        return {hn::NegMulAdd(other.even, other.even, hn::NegMulAdd(other.odd, other.odd, even)),
                hn::NegMulAdd(hn::Add(other.even, other.even), other.odd, odd)};
    }
};

/// stress = strength R strain. Gives V.
double applyCompliance(Stretching& s, double strength) {
    const double* strain = s.strain.data();
    double* stress = s.stress.data();
    double twiceV = 0;
    for (const Stretching::Compliance& block : s.compliance) {
        const double* matrix = block.matrix.data();
        const std::size_t *slots = block.slots.data(), count = block.slots.size();
        double part = 0;
        for (std::size_t first = 0; first < count; first += lanes) {
            Vector sum = hn::Zero(d);
            for (std::size_t j = 0; j < count; ++j, matrix += lanes)
                sum = hn::MulAdd(load(matrix), hn::Set(d, strain[slots[j]]), sum);
            alignas(64) std::array<double, lanes> results;
            store(hn::Mul(sum, hn::Set(d, strength)), results.data());
            for (std::size_t i = first; i < std::min(count, first + lanes); ++i)
                part += strain[slots[i]] * (stress[slots[i]] = results[i - first]);
        }
        twiceV += part;
    }
    return twiceV / 2;
}

double stretch(Stretching& s, const double* q, double strength, double* force) {
    const std::size_t size = s.size, half = s.nodes * pair;
    double *ofAlpha = s.terms[0].data(), *ofBeta = s.terms[1].data(), *ofChi = s.terms[2].data(),
           *field = s.field.data();
    const double *ms = s.m.data(), *ns = s.n.data();
    for (std::size_t i = 0; i < size; i += lanes) {
        const Vector m = load(ms + i), n = load(ns + i), mq = hn::Mul(m, load(q + i));
        store(hn::Mul(m, mq), ofAlpha + i);
        store(hn::Mul(hn::Mul(n, n), load(q + i)), ofBeta + i);
        store(hn::Mul(n, mq), ofChi + i);
    }
    const auto fieldOf = [&](std::size_t which, std::size_t strip) {
        return &s.fields[which][strip * 2 * half];
    };
    for (std::size_t strip = 0; strip < s.strips; ++strip) {
        double *alpha = fieldOf(0, strip), *beta = fieldOf(1, strip), *chi = fieldOf(2, strip);
        synthesise(s, s.sines, ofAlpha, strip, alpha);
        synthesise(s, s.sines, ofBeta, strip, beta);
        synthesise(s, s.cosines, ofChi, strip, chi);
        for (std::size_t i = 0; i < half; i += lanes)
            Parts::zero()
                .plusProduct(Parts::at(alpha + i, half), Parts::at(beta + i, half))
                .lessSquareOf(Parts::at(chi + i, half))
                .storeAt(field + i, half);
        analyse(s, s.stresses, field, strip, s.strain.data());
    }
    const double potential = applyCompliance(s, strength);
    for (std::size_t strip = 0; strip < s.strips; ++strip) {
        double* sum = fieldOf(0, strip);
        for (std::size_t which = 0; which < 3; ++which) {
            const double* curvature = fieldOf(which, strip);
            synthesise(s, s.partners[which], s.stress.data(), strip, field);
            for (std::size_t i = 0; i < half; i += lanes) {
                const Parts start = which == 0 ? Parts::zero() : Parts::at(sum + i, half);
                start.plusProduct(Parts::at(curvature + i, half), Parts::at(field + i, half))
                    .storeAt(sum + i, half);
            }
        }
        analyse(s, s.sines, sum, strip, force);
    }
    return potential;
}

void advance(const double* a, const double* now, const double* b, const double* before, double* next,
             std::size_t size) {
    for (std::size_t i = 0; i < size; i += lanes)
        store(hn::NegMulAdd(load(b + i), load(before + i), hn::Mul(load(a + i), load(now + i))), next + i);
}

Motion project(const double* weights, const double* next, const double* now, const double* before,
               std::size_t size) {
    Vector ofNext = hn::Zero(d), ofNow = ofNext, ofBefore = ofNext;
    for (std::size_t i = 0; i < size; i += lanes) {
        const Vector weight = load(weights + i);
        ofNext = hn::MulAdd(weight, load(next + i), ofNext);
        ofNow = hn::MulAdd(weight, load(now + i), ofNow);
        ofBefore = hn::MulAdd(weight, load(before + i), ofBefore);
    }
    return {total(ofNext), total(ofNow), total(ofBefore)};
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
