#include "base/vector_math.hpp"

#include <cfloat>
#include <cmath>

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

template <Operation Which>
HWY_INLINE void combine(const Signal& one, const Signal& other, std::span<double> out) {
    const double* a = one.data();
    const double* b = other.data();
    const Vector firstA = hn::Set(d, a[0]), firstB = hn::Set(d, b[0]);
    const std::size_t lanes = hn::Lanes(d);
    if (one.isConstant() && other.isConstant())
        for (std::size_t i = 0; i < out.size(); i += lanes)
            hn::StoreU(apply<Which>(firstA, firstB), d, out.data() + i);
    else if (one.isConstant())
        for (std::size_t i = 0; i < out.size(); i += lanes)
            hn::StoreU(apply<Which>(firstA, hn::LoadU(d, b + i)), d, out.data() + i);
    else if (other.isConstant())
        for (std::size_t i = 0; i < out.size(); i += lanes)
            hn::StoreU(apply<Which>(hn::LoadU(d, a + i), firstB), d, out.data() + i);
    else
        for (std::size_t i = 0; i < out.size(); i += lanes)
            hn::StoreU(apply<Which>(hn::LoadU(d, a + i), hn::LoadU(d, b + i)), d, out.data() + i);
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
    for (std::size_t i = 0; i < out.size(); i += hn::Lanes(d))
        hn::StoreU(hn::Min(hn::Max(hn::LoadU(d, in + i), hn::Set(d, low)), hn::Set(d, high)), d,
                   out.data() + i);
}

void lineKernel(double start, double slope, double first, std::span<double> out) {
    const Vector stride = hn::Set(d, static_cast<double>(hn::Lanes(d)));
    Vector count = hn::Add(hn::Iota(d, 0), hn::Set(d, first));
    for (std::size_t i = 0; i < out.size(); i += hn::Lanes(d), count = hn::Add(count, stride))
        hn::StoreU(hn::MulAdd(count, hn::Set(d, slope), hn::Set(d, start)), d, out.data() + i);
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
    Vector a = hn::Zero(d), b = a, c = a, e = a;
    std::size_t i = 0;
    for (; i + 4 * lanes <= values.size(); i += 4 * lanes) {
        const Vector w = hn::LoadU(d, &values[i]), x = hn::LoadU(d, &values[i + lanes]);
        const Vector y = hn::LoadU(d, &values[i + 2 * lanes]), z = hn::LoadU(d, &values[i + 3 * lanes]);
        a = hn::MulAdd(w, w, a);
        b = hn::MulAdd(x, x, b);
        c = hn::MulAdd(y, y, c);
        e = hn::MulAdd(z, z, e);
    }
    if (!hn::AllTrue(d, hn::Lt(hn::Add(hn::Add(a, b), hn::Add(c, e)), hn::Set(d, 1e76))))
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
