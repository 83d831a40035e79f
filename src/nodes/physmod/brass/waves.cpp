#include "nodes/physmod/brass/waves.hpp"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/brass/waves.cpp"
#include <hwy/foreach_target.h>

#include "base/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::brass::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t group = Waves::group;
constexpr hn::CappedTag<double, group> d;
using Vector = hn::Vec<decltype(d)>;

/// Takes in the newest x, whose w belongs in that row of the history. Gives o+ + o.
template <std::size_t Rows, std::size_t Newest>
HWY_INLINE Vector absorb(const std::array<Vector, 2 * Rows>& taps, Vector x, double* odd, double* history) {
    const auto rowOf = [&](std::size_t age) { return history + (Newest + Rows - age) % Rows * group; };
    const Vector oddNow = hn::Load(d, odd), w = hn::Sub(x, hn::Add(oddNow, hn::Load(d, rowOf(0))));
    Vector oddNext = hn::Zero(d), even = oddNext;
#pragma GCC unroll 9
    for (std::size_t done = 0; done < Rows; ++done) {
        const std::size_t age = Rows - 1 - done;
        const Vector older = age == 0 ? w : vec::HWY_NAMESPACE::loadOnce(d, rowOf(age));
        oddNext = hn::MulAdd(taps[2 * age], older, oddNext);
        even = hn::MulAdd(taps[2 * age + 1], older, even);
    }
    hn::Store(w, d, rowOf(0));
    hn::Store(even, d, rowOf(Rows - 1));
    hn::Store(oddNext, d, odd);
    return hn::Add(oddNext, oddNow);
}

template <std::size_t Rows, std::size_t Newest>
void sweep(const Waves& waves, Waves::Stretch stretch) {
    std::array<Vector, 2 * Rows> taps;
#pragma GCC unroll 18
    for (std::size_t i = 0; i < taps.size(); ++i)
        taps[i] = hn::Set(d, waves.taps[i + 1]);
    const Waves::Field p = waves.pressure, u = waves.flow;
    double *pHistory = waves.pressure.history[waves.level % 2],
           *uHistory = waves.flow.history[waves.level % 2];
    // The flows trail far enough that the pressures' stores have landed when they are read across two
    // vectors.
    const std::size_t lag = 4 * group;
    for (std::size_t first = stretch.begin; first < stretch.end + lag; first += group) {
        for (std::size_t lane = 0; lane < group && first < stretch.end; lane += hn::Lanes(d)) {
            const std::size_t i = first + lane;
            const Vector now = hn::Load(d, p.value + i);
            const Vector inflow = hn::Sub(hn::LoadU(d, u.value + i - 1), hn::Load(d, u.value + i));
            const Vector odd = absorb<Rows, Newest>(taps, now, p.odd + i, pHistory + first * Rows + lane);
            hn::Store(hn::MulAdd(hn::Load(d, p.memory + i), hn::Sub(odd, now),
                                 hn::MulAdd(hn::Load(d, p.drive + i), inflow, now)),
                      d, p.value + i);
        }
        for (std::size_t lane = 0; lane < group && first >= stretch.begin + lag; lane += hn::Lanes(d)) {
            const std::size_t i = first - lag + lane;
            const Vector now = hn::Load(d, u.value + i);
            const Vector drop = hn::Sub(hn::Load(d, p.value + i), hn::LoadU(d, p.value + i + 1));
            const Vector odd =
                absorb<Rows, Newest>(taps, now, u.odd + i, uHistory + (first - lag) * Rows + lane);
            hn::Store(
                hn::MulAdd(hn::Load(d, u.memory + i), odd,
                           hn::MulAdd(hn::Load(d, u.drive + i), drop, hn::Mul(hn::Load(d, u.keep + i), now))),
                d, u.value + i);
        }
    }
}

template <std::size_t... Newest>
Waves::Sweeps sweepsFor(std::index_sequence<Newest...>) {
    return {sweep<sizeof...(Newest), Newest>...};
}

void chooseSweeps(std::size_t order, Waves::Sweeps& chosen) {
    chosen = order == nessOrder ? sweepsFor(std::make_index_sequence<nessOrder / 2>{})
                                : sweepsFor(std::make_index_sequence<spreadOrder / 2>{});
}

} // namespace dspatch::nodes::brass::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::brass {

HWY_EXPORT(chooseSweeps);

Waves::Waves(std::size_t nodes, LossTaps filter) : taps(std::move(filter)), rows(taps.size() / 2) {
    HWY_DYNAMIC_DISPATCH(chooseSweeps)(2 * rows, sweeps);
    const std::size_t stride = nodes + group;
    state.resize(group + 2 * (2 + 2 * rows) * stride);
    coefficients.resize(group + 6 * stride);
    double *nextState = state.data() + group, *nextCoefficient = coefficients.data() + group;
    for (Field* field : {&pressure, &flow}) {
        *field = {nextState,
                  nextState + stride,
                  nextCoefficient,
                  nextCoefficient + stride,
                  nextCoefficient + 2 * stride,
                  {nextState + 2 * stride, nextState + (2 + rows) * stride}};
        nextState += (2 + 2 * rows) * stride;
        nextCoefficient += 3 * stride;
    }
}

void Waves::clear(Stretch stretch) {
    for (const Field* field : {&pressure, &flow}) {
        for (double* row : {field->value, field->odd})
            std::fill(row + stretch.begin, row + stretch.end, 0);
        for (double* history : field->history)
            std::fill(history + stretch.begin * rows, history + stretch.end * rows, 0);
    }
}

void Waves::reset() {
    std::ranges::fill(state, 0);
    level = 0;
}

} // namespace dspatch::nodes::brass
#endif
