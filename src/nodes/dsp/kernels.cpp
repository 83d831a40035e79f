#include "nodes/dsp/kernels.hpp"

#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/dsp/kernels.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::CappedTag<double, DSPATCH_PADDING> d;
constexpr hn::RebindToUnsigned<decltype(d)> du;
using Vector = hn::Vec<decltype(d)>;
using Phases = hn::Vec<decltype(du)>;

HWY_INLINE Vector at(const Signal& signal, std::size_t i) {
    return signal.isConstant() ? hn::Set(d, signal[0]) : hn::LoadU(d, signal.data() + i);
}

/// Adding 3 to a number within a half of 0 leaves it in the low 51 bits.
HWY_INLINE Phases incrementOf(Vector freq, double period) {
    const Vector cycles = hn::Mul(freq, hn::Set(d, period));
    return hn::ShiftLeft<13>(hn::BitCast(du, hn::Add(hn::Sub(cycles, hn::Round(cycles)), hn::Set(d, 3))));
}

HWY_INLINE Vector cyclesOf(Phases phase) {
    const Vector one = hn::Set(d, 1);
    return hn::Sub(hn::Or(hn::BitCast(d, hn::ShiftRight<12>(phase)), one), one);
}

void advanceKernel(Phase& state, const Signal& freq, double period, double* out, std::size_t frames) {
    const std::size_t lanes = hn::Lanes(d);
    Phase phase = state;
    if (freq.isConstant()) {
        const Phase increment = hn::GetLane(incrementOf(at(freq, 0), period));
        HWY_ALIGN std::array<Phase, DSPATCH_PADDING> first{};
        for (std::size_t lane = 0; lane < lanes; ++lane)
            first[lane] = phase + lane * increment;
        Phases phases = hn::Load(du, first.data());
        for (std::size_t i = 0; out != nullptr && i < frames;
             i += lanes, phases = hn::Add(phases, hn::Set(du, lanes * increment)))
            hn::StoreU(cyclesOf(phases), d, out + i);
        state = phase + frames * increment;
        return;
    }
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    // Running sums within a vector take three shifts. Whole numbers add alike in any order.
    Phases start = hn::Set(du, phase);
    for (std::size_t i = 0; i < frames; i += lanes) {
        const Phases steps = hn::IfThenElseZero(hn::FirstN(du, std::min(frames - i, lanes)),
                                                incrementOf(hn::LoadU(d, freq.data() + i), period));
        Phases sums = steps + Phases{_mm512_maskz_alignr_epi64(0xfe, steps.raw, steps.raw, 7)};
        sums += Phases{_mm512_maskz_alignr_epi64(0xfc, sums.raw, sums.raw, 6)};
        sums += Phases{_mm512_maskz_alignr_epi64(0xf0, sums.raw, sums.raw, 4)};
        if (out != nullptr)
            hn::StoreU(cyclesOf(start + sums - steps), d, out + i);
        start += Phases{_mm512_maskz_permutexvar_epi64(0xff, hn::Set(du, 7).raw, sums.raw)};
    }
    state = hn::GetLane(start);
#else
    // Three passes over a piece, so that no load has to wait for stores of another width.
    HWY_ALIGN std::array<Phase, 128> piece; // NOLINT(cppcoreguidelines-pro-type-member-init)
    for (std::size_t done = 0; done < frames; done += piece.size()) {
        const std::size_t count = std::min(piece.size(), frames - done);
        for (std::size_t i = 0; i < count; i += lanes)
            hn::Store(incrementOf(hn::LoadU(d, freq.data() + done + i), period), du, piece.data() + i);
#pragma GCC unroll 4
        for (std::size_t i = 0; i < count; ++i)
            phase += std::exchange(piece[i], phase);
        for (std::size_t i = 0; out != nullptr && i < count; i += lanes)
            hn::StoreU(cyclesOf(hn::Load(du, piece.data() + i)), d, out + done + i);
    }
    state = phase;
#endif
}

/// sin(2 pi x) / x in powers of x^2: Taylor's series, economised by Chebyshev's polynomials for |x| <= 1/4.
/// The sine is within 2e-16 of it.
constexpr std::array sineSeries{6.283185307179585,  -41.34170224039829, 81.60524927558029,
                                -76.70585968967869, 42.05868995623676,  -15.094506194366875,
                                3.8173662574798217, -0.6925095533923593};

HWY_INLINE Vector sineOf(Vector cycles) {
    const Vector part = hn::Sub(cycles, hn::Round(cycles)), size = hn::Abs(part);
    const Vector x = hn::Min(size, hn::Sub(hn::Set(d, 0.5), size)), square = hn::Mul(x, x),
                 fourth = hn::Mul(square, square);
    // Estrin's scheme, whose terms need not wait for one another.
    const auto pair = [&](std::size_t n) HWY_ATTR {
        return hn::MulAdd(square, hn::Set(d, sineSeries[n + 1]), hn::Set(d, sineSeries[n]));
    };
    const Vector sum =
        hn::MulAdd(hn::MulAdd(hn::MulAdd(pair(6), fourth, pair(4)), fourth, pair(2)), fourth, pair(0));
    return hn::Mul(sum, hn::CopySignToAbs(x, part));
}

void sineKernel(const double* cycles, Signal offset, Signal amp, std::span<double> out) {
    const Vector firstOffset = hn::Set(d, offset[0]), firstAmp = hn::Set(d, amp[0]);
    for (std::size_t i = 0; i < out.size(); i += hn::Lanes(d)) {
        const Vector whole =
            hn::Add(hn::LoadU(d, cycles + i), offset.isConstant() ? firstOffset : at(offset, i));
        hn::StoreU(hn::Mul(sineOf(whole), amp.isConstant() ? firstAmp : at(amp, i)), d, out.data() + i);
    }
}

void tanhKernel(const double* in, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); i += hn::Lanes(d))
        hn::StoreU(hn::Tanh(d, hn::LoadU(d, in + i)), d, out.data() + i);
}

// One lane, for its fused multiply-add: the outputs enter last, so a sample waits for only one of them.
// Two stages in one loop wait side by side.
template <std::size_t Stages>
HWY_INLINE void filterStages(const Biquad& biquad, std::array<double, 2>& inputs, double* outputs,
                             const double* in, std::size_t step, std::span<double> out) {
    constexpr hn::CappedTag<double, 1> one;
    using Lane = hn::Vec<decltype(one)>;
    const Lane b0 = hn::Set(one, biquad.b0), b1 = hn::Set(one, biquad.b1), b2 = hn::Set(one, biquad.b2);
    const Lane a1 = hn::Set(one, biquad.a1), a2 = hn::Set(one, biquad.a2);
    const auto section = [&](Lane x, Lane x1, Lane x2, Lane y1, Lane y2) HWY_ATTR {
        const Lane forward = hn::MulAdd(b0, x, hn::MulAdd(b1, x1, hn::Mul(b2, x2)));
        return hn::NegMulAdd(a1, y1, hn::NegMulAdd(a2, y2, forward));
    };
    constexpr std::size_t last = 2 * Stages - 2;
    Lane x1 = hn::Set(one, inputs[0]), x2 = hn::Set(one, inputs[1]), y1 = hn::Set(one, outputs[0]),
         y2 = hn::Set(one, outputs[1]);
    Lane z1 = hn::Set(one, outputs[last]), z2 = hn::Set(one, outputs[last + 1]);
    double* result = out.data();
#pragma GCC unroll 4
    for (const double* end = result + out.size(); result != end; ++result) {
        const Lane x = hn::Set(one, *in), y = section(x, x1, x2, y1, y2),
                   z = Stages == 2 ? section(y, y1, y2, z1, z2) : y;
        hn::StoreU(z, one, result);
        x2 = x1, x1 = x, y2 = y1, y1 = y, z2 = z1, z1 = z;
        in += step;
    }
    inputs = {hn::GetLane(x1), hn::GetLane(x2)};
    outputs[0] = hn::GetLane(y1), outputs[1] = hn::GetLane(y2);
    outputs[last] = hn::GetLane(z1), outputs[last + 1] = hn::GetLane(z2);
}

void filterKernel(const Biquad& biquad, std::span<double> state, const double* in, std::size_t step,
                  std::span<double> out) {
    std::array inputs{state[0], state[1]};
    for (std::size_t first = 2; first < state.size(); first += 4) {
        const bool isPair = first + 4 <= state.size();
        const std::array nextInputs{state[first + (isPair ? 2 : 0)], state[first + (isPair ? 3 : 1)]};
        isPair ? filterStages<2>(biquad, inputs, &state[first], in, step, out)
               : filterStages<1>(biquad, inputs, &state[first], in, step, out);
        if (first == 2)
            std::ranges::copy(inputs, state.begin());
        inputs = nextInputs;
        in = out.data();
        step = 1;
    }
}

HWY_INLINE Vector fractionOf(Vector cycles) {
    return hn::Sub(cycles, hn::Floor(cycles));
}

/// How fast the phase moves, and what follows from that.
struct Pace {
    Vector increment; ///< Cycles a sample; 0 above the frequency where the filter passes nothing.
    Vector near;      ///< The cycles within which an event leaves a residual.
    Vector places;    ///< Of a residual's table, in a cycle.
    hn::Mask<decltype(d)> isAudible;
};

HWY_INLINE Pace paceOf(Vector freq, double period) {
    // The padding may hold anything, so the test also catches NaN.
    const Vector wanted = hn::Abs(hn::Mul(freq, hn::Set(d, period)));
    const auto isAudible = hn::Lt(wanted, hn::Set(d, 0.55));
    const Vector increment = hn::IfThenElseZero(isAudible, wanted);
    return {increment, hn::Mul(increment, hn::Set(d, Residuals::reach)),
            hn::Div(hn::Set(d, Residuals::perSample), hn::Max(increment, hn::Set(d, 1e-300))), isAudible};
}

#if HWY_TARGET != HWY_SCALAR
/// The pairs of neighbours that start at so many places of a table. It is quicker than two gathers.
template <typename Tag>
HWY_INLINE hn::Vec<Tag> pairsAt(Tag tag, const double* table, const std::int64_t* places) {
    if constexpr (hn::MaxLanes(Tag{}) <= 2) {
        return hn::LoadU(tag, table + places[0]);
    } else {
        constexpr hn::Half<Tag> half;
        return hn::Combine(tag, pairsAt(half, table, places + hn::MaxLanes(half)),
                           pairsAt(half, table, places));
    }
}
#endif

HWY_INLINE Vector interpolate(const double* table, Vector place) {
    constexpr hn::RebindToSigned<decltype(d)> di;
    const Vector whole = hn::Floor(place), magic = hn::Set(d, 0x1p52);
    HWY_ALIGN std::array<std::int64_t, DSPATCH_PADDING> places; // NOLINT(*-member-init)
    hn::Store(hn::BitCast(di, hn::Xor(hn::Add(whole, magic), magic)), di, places.data());
#if HWY_TARGET == HWY_SCALAR
    const Vector low = hn::LoadU(d, table + places[0]), high = hn::LoadU(d, table + places[0] + 1);
#else
    const Vector even = pairsAt(d, table, places.data()), odd = pairsAt(d, table, places.data() + 1);
    const Vector low = hn::InterleaveLower(d, even, odd), high = hn::InterleaveUpper(d, even, odd);
#endif
    return hn::MulAdd(hn::Sub(place, whole), hn::Sub(high, low), low);
}

/// Sums a residual over the events, one a cycle, that lie `distance` cycles away and further.
HWY_INLINE Vector sumResidual(const double* curve, Vector distance, const Pace& pace) {
    const Vector end = hn::Set(d, Residuals::reach * Residuals::perSample);
    Vector total = hn::Zero(d);
    for (auto isNear = hn::Lt(distance, pace.near); !hn::AllFalse(d, isNear);
         isNear = hn::Lt(distance = hn::Add(distance, hn::Set(d, 1)), pace.near))
        total =
            hn::Add(total, interpolate(curve, hn::IfThenElse(isNear, hn::Mul(distance, pace.places), end)));
    return total;
}

HWY_INLINE Vector sawAt(const Residuals& residuals, Vector cycle, const Pace& pace) {
    const Vector one = hn::Set(d, 1), rest = hn::Sub(one, cycle);
    Vector fall = cycle;
    if (!hn::AllFalse(d, hn::Lt(hn::Min(cycle, rest), pace.near)))
        fall = hn::Sub(fall, hn::Sub(sumResidual(residuals.step.data(), cycle, pace),
                                     sumResidual(residuals.step.data(), rest, pace)));
    return hn::NegMulAdd(hn::Set(d, 2), fall, one);
}

HWY_INLINE Vector triangleAt(const Residuals& residuals, Vector cycle, const Pace& pace) {
    const auto cornerAt = [&](Vector since) HWY_ATTR {
        return hn::Add(sumResidual(residuals.corner.data(), since, pace),
                       sumResidual(residuals.corner.data(), hn::Sub(hn::Set(d, 1), since), pace));
    };
    const Vector sincePeak = fractionOf(hn::Add(cycle, hn::Set(d, 0.75))),
                 sinceTrough = fractionOf(hn::Add(cycle, hn::Set(d, 0.25)));
    const Vector plain = hn::Sub(hn::Abs(hn::MulSub(hn::Set(d, 4), sincePeak, hn::Set(d, 2))), hn::Set(d, 1));
    return hn::MulAdd(hn::Mul(hn::Set(d, 8), pace.increment),
                      hn::Sub(cornerAt(sinceTrough), cornerAt(sincePeak)), plain);
}

/// A steady wave has every parameter constant.
template <Wave::Shape Form, bool IsSteady>
HWY_NOINLINE void shapeWave(const Wave wave, const Residuals& residuals, std::span<double> cycles) {
    Pace pace = paceOf(at(wave.freq, 0), wave.period);
    Vector offset = at(wave.offset, 0), amp = at(wave.amp, 0), width = at(wave.width, 0);
    for (std::size_t i = 0; i < cycles.size(); i += hn::Lanes(d)) {
        if constexpr (!IsSteady) {
            pace = wave.freq.isConstant() ? pace : paceOf(at(wave.freq, i), wave.period);
            offset = at(wave.offset, i), amp = at(wave.amp, i), width = at(wave.width, i);
        }
        const Vector cycle = fractionOf(hn::Add(hn::LoadU(d, cycles.data() + i), offset));
        Vector value = Form == Wave::Shape::triangle ? triangleAt(residuals, cycle, pace)
                                                     : sawAt(residuals, cycle, pace);
        if constexpr (Form == Wave::Shape::square)
            value = hn::Sub(value, sawAt(residuals, fractionOf(hn::Sub(cycle, width)), pace));
        hn::StoreU(hn::IfThenElseZero(pace.isAudible, hn::Mul(value, amp)), d, cycles.data() + i);
    }
}

void bandLimitKernel(const Wave& wave, const Residuals& residuals, std::span<double> cycles) {
    using Shape = Wave::Shape;
    constexpr std::array steady{shapeWave<Shape::saw, true>, shapeWave<Shape::square, true>,
                                shapeWave<Shape::triangle, true>};
    constexpr std::array moving{shapeWave<Shape::saw, false>, shapeWave<Shape::square, false>,
                                shapeWave<Shape::triangle, false>};
    const bool isSteady = wave.freq.isConstant() && wave.offset.isConstant() && wave.amp.isConstant() &&
                          wave.width.isConstant();
    (isSteady ? steady : moving)[static_cast<std::size_t>(wave.shape)](wave, residuals, cycles);
}

void recirculateKernel(Signal in, Signal feedback, Signal damping, const double* newer, const double* older,
                       double floor, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); i += hn::Lanes(d)) {
        const Vector latest = hn::LoadU(d, newer + i);
        const Vector value = hn::MulAdd(
            at(feedback, i), hn::MulAdd(at(damping, i), hn::Sub(hn::LoadU(d, older + i), latest), latest),
            at(in, i));
        hn::StoreU(hn::IfThenZeroElse(hn::Lt(hn::Abs(value), hn::Set(d, floor)), value), d, out.data() + i);
    }
}

template <std::size_t Vectors>
HWY_INLINE std::size_t correlateFrom(std::size_t i, std::span<const double> taps, const double* in,
                                     std::span<double> out) {
    const std::size_t lanes = hn::Lanes(d);
    for (; i + (Vectors - 1) * lanes < out.size(); i += Vectors * lanes) {
        Vector sums[Vectors]; // NOLINT(modernize-avoid-c-arrays): vectors cannot be members.
        for (Vector& sum : sums)
            sum = hn::Zero(d);
        for (std::size_t j = 0; j < taps.size(); ++j)
#pragma GCC unroll 4
            for (std::size_t v = 0; v < Vectors; ++v)
                sums[v] = hn::MulAdd(hn::Set(d, taps[j]), hn::LoadU(d, in + i + v * lanes + j), sums[v]);
        for (std::size_t v = 0; v < Vectors; ++v)
            hn::StoreU(sums[v], d, out.data() + i + v * lanes);
    }
    return i;
}

void correlateKernel(std::span<const double> taps, const double* in, std::span<double> out) {
    correlateFrom<1>(correlateFrom<4>(0, taps, in, out), taps, in, out);
}

void multiplyAddKernel(const double* one, const double* other, double* sum, std::size_t count) {
    for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
        const Vector a = hn::LoadU(d, one + i), b = hn::LoadU(d, one + count + i);
        const Vector x = hn::LoadU(d, other + i), y = hn::LoadU(d, other + count + i);
        hn::StoreU(hn::NegMulAdd(b, y, hn::MulAdd(a, x, hn::LoadU(d, sum + i))), d, sum + i);
        hn::StoreU(hn::MulAdd(b, x, hn::MulAdd(a, y, hn::LoadU(d, sum + count + i))), d, sum + count + i);
    }
}

} // namespace dspatch::nodes::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::kernels {

HWY_EXPORT(advanceKernel);
HWY_EXPORT(sineKernel);
HWY_EXPORT(tanhKernel);
HWY_EXPORT(filterKernel);
HWY_EXPORT(bandLimitKernel);
HWY_EXPORT(recirculateKernel);
HWY_EXPORT(correlateKernel);
HWY_EXPORT(multiplyAddKernel);

void advance(Phase& phase, Signal freq, double period, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(advanceKernel)(phase, freq, period, out.data(), out.size());
}

void skip(Phase& phase, Signal freq, double period) noexcept {
    HWY_DYNAMIC_DISPATCH(advanceKernel)(phase, freq, period, nullptr, freq.size());
}

void sine(const double* cycles, Signal offset, Signal amp, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(sineKernel)(cycles, offset, amp, out);
}

void tanh(const double* in, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(tanhKernel)(in, out);
}

void bandLimit(const Wave& wave, const Residuals& residuals, std::span<double> cycles) noexcept {
    HWY_DYNAMIC_DISPATCH(bandLimitKernel)(wave, residuals, cycles);
}

void recirculate(Signal in, Signal feedback, Signal damping, const double* newer, const double* older,
                 double floor, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(recirculateKernel)(in, feedback, damping, newer, older, floor, out);
}

void filter(const Biquad& biquad, std::span<double> state, const double* in, std::size_t step,
            std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(filterKernel)(biquad, state, in, step, out);
}

void correlate(std::span<const double> taps, const double* in, std::span<double> out) noexcept {
    HWY_DYNAMIC_DISPATCH(correlateKernel)(taps, in, out);
}

void multiplyAdd(const double* one, const double* other, double* sum, std::size_t count) noexcept {
    HWY_DYNAMIC_DISPATCH(multiplyAddKernel)(one, other, sum, count);
}

} // namespace dspatch::nodes::kernels
#endif
