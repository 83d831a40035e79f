#include "base/vector_math.hpp"

#include <cfloat>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/vector_math.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::vec::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, DSPATCH_PADDING> d;
using Vector = hn::Vec<decltype(d)>;

enum class Operation { add, subtract, multiply, divide };

template <Operation Which>
HWY_INLINE Vector apply(Vector one, Vector other) {
    if constexpr (Which == Operation::add)
        return hn::Add(one, other);
    else if constexpr (Which == Operation::subtract)
        return hn::Sub(one, other);
    else if constexpr (Which == Operation::multiply)
        return hn::Mul(one, other);
    else
        return hn::Div(one, other);
}

/// Stores `valueAt(i)` in each vector of the block, four to a turn of the loop.
template <typename Function>
HWY_INLINE void fill(std::span<double> out, Function valueAt) {
    const std::size_t lanes = hn::Lanes(d);
    std::size_t i = 0;
    for (; i + 3 * lanes < out.size(); i += 4 * lanes)
#pragma GCC unroll 4
        for (std::size_t part = 0; part < 4; ++part)
            hn::StoreU(valueAt(i + part * lanes), d, out.data() + i + part * lanes);
    for (; i < out.size(); i += lanes)
        hn::StoreU(valueAt(i), d, out.data() + i);
}

template <Operation Which>
HWY_INLINE void combine(const Signal& one, const Signal& other, std::span<double> out) {
    const double* a = one.data();
    const double* b = other.data();
    const Vector firstA = hn::Set(d, a[0]), firstB = hn::Set(d, b[0]);
    if (one.isConstant() && other.isConstant())
        fill(out, [&](std::size_t) HWY_ATTR { return apply<Which>(firstA, firstB); });
    else if (one.isConstant())
        fill(out, [&](std::size_t i) HWY_ATTR { return apply<Which>(firstA, hn::LoadU(d, b + i)); });
    else if (other.isConstant())
        fill(out, [&](std::size_t i) HWY_ATTR { return apply<Which>(hn::LoadU(d, a + i), firstB); });
    else
        fill(out,
             [&](std::size_t i) HWY_ATTR { return apply<Which>(hn::LoadU(d, a + i), hn::LoadU(d, b + i)); });
}

void addKernel(const Signal& one, const Signal& other, std::span<double> out) {
    combine<Operation::add>(one, other, out);
}

void subtractKernel(const Signal& one, const Signal& other, std::span<double> out) {
    combine<Operation::subtract>(one, other, out);
}

void multiplyKernel(const Signal& one, const Signal& other, std::span<double> out) {
    combine<Operation::multiply>(one, other, out);
}

void divideKernel(const Signal& one, const Signal& other, std::span<double> out) {
    combine<Operation::divide>(one, other, out);
}

void clampKernel(const double* in, double low, double high, std::span<double> out) {
    fill(out, [&](std::size_t i) HWY_ATTR {
        return hn::Min(hn::Max(hn::LoadU(d, in + i), hn::Set(d, low)), hn::Set(d, high));
    });
}

void lineKernel(double start, double slope, double first, std::span<double> out) {
    const std::size_t lanes = hn::Lanes(d);
    const Vector stride = hn::Set(d, static_cast<double>(2 * lanes));
    Vector count = hn::Add(hn::Iota(d, 0), hn::Set(d, first)),
           next = hn::Add(count, hn::Set(d, static_cast<double>(lanes)));
    fill(out, [&](std::size_t) HWY_ATTR { // Two counts take turns, so that neither waits for its own sum.
        const Vector value = hn::MulAdd(count, hn::Set(d, slope), hn::Set(d, start));
        count = std::exchange(next, hn::Add(count, stride));
        return value;
    });
}

void accumulateKernel(const Signal& in, std::span<double> sum) {
    const std::size_t whole = sum.size() - sum.size() % hn::Lanes(d);
    combine<Operation::add>(view(sum.data(), whole), in, sum.first(whole));
    for (std::size_t i = whole; i < sum.size(); ++i)
        sum[i] += in[i];
}

double dotKernel(std::span<const double> one, const double* other) {
    const std::size_t lanes = hn::Lanes(d);
    Vector even = hn::Zero(d), odd = even;
    std::size_t i = 0;
    for (; i + 2 * lanes <= one.size(); i += 2 * lanes) {
        even = hn::MulAdd(hn::LoadU(d, &one[i]), hn::LoadU(d, other + i), even);
        odd = hn::MulAdd(hn::LoadU(d, &one[i + lanes]), hn::LoadU(d, other + i + lanes), odd);
    }
    double sum = hn::GetLane(hn::SumOfLanes(d, hn::Add(even, odd)));
    for (; i < one.size(); ++i)
        sum += one[i] * other[i];
    return sum;
}

double peakKernel(std::span<const double> values, const double* other) {
    Vector most = hn::Zero(d);
    std::size_t i = 0;
    for (; i + hn::Lanes(d) <= values.size(); i += hn::Lanes(d)) {
        const Vector base = other != nullptr ? hn::LoadU(d, other + i) : hn::Zero(d);
        most = hn::Max(most, hn::Abs(hn::Sub(hn::LoadU(d, &values[i]), base)));
    }
    double result = hn::GetLane(hn::MaxOfLanes(d, most));
    for (; i < values.size(); ++i)
        result = std::max(result, std::abs(values[i] - (other != nullptr ? other[i] : 0)));
    return result;
}

/// A sum of squares costs one operation a vector, and is small only if every value is.
std::size_t firstUnsoundKernel(std::span<const double> values) {
    const std::size_t lanes = hn::Lanes(d);
    constexpr std::size_t chains = 8;
    Vector sums[chains]; // NOLINT(modernize-avoid-c-arrays): std::array drops the alignment.
#pragma GCC unroll 8
    for (Vector& sum : sums)
        sum = hn::Zero(d);
    std::size_t i = 0;
    for (; i + chains * lanes <= values.size(); i += chains * lanes)
#pragma GCC unroll 8
        for (std::size_t chain = 0; chain < chains; ++chain) {
            const Vector value = hn::LoadU(d, &values[i + chain * lanes]);
            sums[chain] = hn::MulAdd(value, value, sums[chain]);
        }
    for (; i + lanes <= values.size(); i += lanes)
        sums[0] = hn::MulAdd(hn::LoadU(d, &values[i]), hn::LoadU(d, &values[i]), sums[0]);
    const Vector total = hn::Add(hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3])),
                                 hn::Add(hn::Add(sums[4], sums[5]), hn::Add(sums[6], sums[7])));
    if (!hn::AllTrue(d, hn::Lt(total, hn::Set(d, 1e76))))
        i = 0;
    while (i < values.size() && std::abs(values[i]) <= FLT_MAX)
        ++i;
    return i;
}

const char* nameKernel() {
    return hwy::TargetName(HWY_TARGET);
}

} // namespace dspatch::vec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::vec {

HWY_EXPORT(addKernel);
HWY_EXPORT(subtractKernel);
HWY_EXPORT(multiplyKernel);
HWY_EXPORT(divideKernel);
HWY_EXPORT(clampKernel);
HWY_EXPORT(lineKernel);
HWY_EXPORT(accumulateKernel);
HWY_EXPORT(dotKernel);
HWY_EXPORT(peakKernel);
HWY_EXPORT(firstUnsoundKernel);
HWY_EXPORT(nameKernel);

void add(Signal one, Signal other, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(addKernel)(one, other, out);
}

void subtract(Signal one, Signal other, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(subtractKernel)(one, other, out);
}

void multiply(Signal one, Signal other, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(multiplyKernel)(one, other, out);
}

void divide(Signal one, Signal other, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(divideKernel)(one, other, out);
}

void clamp(Signal in, double low, double high, std::span<double> out) noexcept {
    if (in.isConstant())
        std::ranges::fill(out, std::clamp(in[0], low, high));
    else
        HWY_DYNAMIC_DISPATCH(clampKernel)(in.data(), low, high, out);
}

void line(double start, double slope, double first, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(lineKernel)(start, slope, first, out);
}

void accumulate(Signal in, std::span<double> sum) noexcept {
    if (!in.isSilent() && !sum.empty())
        HWY_DYNAMIC_DISPATCH(accumulateKernel)(in, sum);
}

double dot(std::span<const double> one, const double* other) noexcept {
    return HWY_DYNAMIC_DISPATCH(dotKernel)(one, other);
}

double peak(std::span<const double> values) noexcept {
    return HWY_DYNAMIC_DISPATCH(peakKernel)(values, nullptr);
}

double peakDifference(std::span<const double> values, const double* other) noexcept {
    return HWY_DYNAMIC_DISPATCH(peakKernel)(values, other);
}

std::size_t firstUnsound(std::span<const double> values) noexcept {
    return HWY_DYNAMIC_DISPATCH(firstUnsoundKernel)(values);
}

const char* targetName() {
    return HWY_DYNAMIC_DISPATCH(nameKernel)();
}

} // namespace dspatch::vec
#endif
