#include "nodes/physmod/brass/waves.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/brass/waves.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::brass::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t group = Waves::group, rows = Waves::rows;
constexpr hn::CappedTag<double, group> d;
using Vector = hn::Vec<decltype(d)>;

/// The rows of the history stay where they are, and the taps go round.
struct Filter {
    std::array<Vector, rows> oddTaps, evenTaps;
    std::size_t newest, oldest;

    HWY_INLINE explicit Filter(std::size_t level) : newest(level / 2), oldest((newest + 1) % rows) {
#pragma GCC unroll 9
        for (std::size_t row = 0; row < rows; ++row) {
            const std::size_t age = 2 * (newest >= row ? newest - row : newest + rows - row);
            oddTaps[row] = hn::Set(d, lossTaps[age + 1]);
            evenTaps[row] = hn::Set(d, lossTaps[age + 2]);
        }
    }

    /// Takes in the newest x, and gives o+ + o.
    HWY_INLINE Vector absorb(Vector x, double* odd, double* history) const {
        const Vector oddNow = hn::Load(d, odd);
        double* w = history + newest * group;
        hn::Store(hn::Sub(x, hn::Add(oddNow, hn::Load(d, w))), d, w);
        Vector oddNext = hn::Mul(oddTaps[0], hn::Load(d, history)),
               even = hn::Mul(evenTaps[0], hn::Load(d, history));
#pragma GCC unroll 8
        for (std::size_t row = 1; row < rows; ++row) {
            const Vector older = hn::Load(d, history + row * group);
            oddNext = hn::MulAdd(oddTaps[row], older, oddNext);
            even = hn::MulAdd(evenTaps[row], older, even);
        }
        hn::Store(even, d, history + oldest * group);
        hn::Store(oddNext, d, odd);
        return hn::Add(oddNext, oddNow);
    }
};

void sweep(const Waves& waves) {
    const Filter filter(waves.level);
    const Waves::Field p = waves.pressure, u = waves.flow;
    double *pHistory = waves.pressure.history[waves.level % 2],
           *uHistory = waves.flow.history[waves.level % 2];
    // The flows trail far enough that the pressures' stores have landed when they are read across two
    // vectors.
    const std::size_t size = waves.groups * group, lag = 4 * group;
    for (std::size_t first = 0; first < size + lag; first += group) {
        for (std::size_t lane = 0; lane < group && first < size; lane += hn::Lanes(d)) {
            const std::size_t i = first + lane;
            const Vector now = hn::Load(d, p.value + i);
            const Vector inflow = hn::Sub(hn::LoadU(d, u.value + i - 1), hn::Load(d, u.value + i));
            const Vector odd = filter.absorb(now, p.odd + i, pHistory + first * rows + lane);
            hn::Store(hn::MulAdd(hn::Load(d, p.memory + i), hn::Sub(odd, now),
                                 hn::MulAdd(hn::Load(d, p.drive + i), inflow, now)),
                      d, p.value + i);
        }
        for (std::size_t lane = 0; lane < group && first >= lag; lane += hn::Lanes(d)) {
            const std::size_t i = first - lag + lane;
            const Vector now = hn::Load(d, u.value + i);
            const Vector drop = hn::Sub(hn::Load(d, p.value + i), hn::LoadU(d, p.value + i + 1));
            const Vector odd = filter.absorb(now, u.odd + i, uHistory + (first - lag) * rows + lane);
            hn::Store(
                hn::MulAdd(hn::Load(d, u.memory + i), odd,
                           hn::MulAdd(hn::Load(d, u.drive + i), drop, hn::Mul(hn::Load(d, u.keep + i), now))),
                d, u.value + i);
        }
    }
}

void chooseSweep(void (*&chosen)(const Waves&)) {
    chosen = sweep;
}

} // namespace dspatch::nodes::brass::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::brass {

HWY_EXPORT(chooseSweep);

Waves::Sweep Waves::bestSweep() {
    Sweep chosen = nullptr;
    HWY_DYNAMIC_DISPATCH(chooseSweep)(chosen);
    return chosen;
}

Waves::Waves(std::size_t nodes) : groups((nodes + group - 1) / group) {
    const std::size_t stride = (groups + 1) * group;
    state.resize(group + 2 * (2 + lossOrder) * stride);
    coefficients.resize(group + 6 * stride);
    double *nextState = state.data() + group, *nextCoefficient = coefficients.data() + group;
    for (Field* field : {&pressure, &flow}) {
        *field = {nextState,
                  nextState + stride,
                  nextCoefficient,
                  nextCoefficient + stride,
                  nextCoefficient + 2 * stride,
                  {nextState + 2 * stride, nextState + (2 + rows) * stride}};
        nextState += (2 + lossOrder) * stride;
        nextCoefficient += 3 * stride;
    }
}

void Waves::reset() {
    std::ranges::fill(state, 0);
    level = 0;
}

} // namespace dspatch::nodes::brass
#endif
