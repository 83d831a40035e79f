#include "nodes/physmod/air/map_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "nodes/physmod/air/map_kernels.cpp"
#include <hwy/foreach_target.h>

#include "nodes/physmod/air/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace dspatch::nodes::air::HWY_NAMESPACE {
namespace maps {

constexpr LineTag<double> d;
constexpr std::size_t lanes = hn::MaxLanes(d);
using Vector = hn::Vec<decltype(d)>;
using In = Rows<const double>;
using Out = Rows<double>;

HWY_INLINE Vector load(const double* at) {
    return hn::Load(d, at);
}

HWY_FLATTEN void mapColumns(const Band& band, In in, std::size_t rows, Out out) {
    for (std::size_t row = 0; row < rows; row += lineDoubles)
        for (std::size_t at = 0; at < band.sources.size(); at += lanes) {
            Interval sources = band.quadSources[at / 4];
            if (const Interval more = band.quadSources[(at + lanes - 1) / 4];
                lanes > 4 && more.first < more.end)
                sources.include(more.first), sources.include(more.end - 1);
            multiplyTile<lineDoubles, 1>([&](std::size_t each, std::size_t k, std::size_t)
                                             HWY_ATTR { return hn::Set(d, in[row + each][k]); },
                                         In{band.weights.data() + at, band.stride}, sources,
                                         out.from(row, at));
        }
}

/// Calls `use(column, sum)` across the width, with the sum over so many rows of `in`, each times its weight.
template <std::size_t Count, typename Use>
HWY_INLINE void forEachSum(In weights, In in, std::size_t width, Use use) {
    std::array<Vector, Count> factors;
#pragma GCC unroll 4
    for (std::size_t n = 0; n < Count; ++n)
        factors[n] = hn::Set(d, *weights[n]);
    for (std::size_t at = 0; at < width; at += lanes) {
        Vector sum = factors[0] * load(in[0] + at);
#pragma GCC unroll 4
        for (std::size_t n = 1; n < Count; ++n)
            sum = hn::MulAdd(factors[n], load(in[n] + at), sum);
        use(at, sum);
    }
}

/// The same for up to four of the sources of a row. Gives the first that is left.
template <typename Use>
HWY_INLINE std::size_t takeSources(const Band& band, std::size_t row, Interval sources, In in,
                                   std::size_t width, Use use) {
    const In weights = In{band.weights.data(), band.stride}.from(sources.first, row),
             from = in.from(sources.first, 0);
    const std::size_t count = std::min<std::size_t>(sources.end - sources.first, 4);
    count == 1   ? forEachSum<1>(weights, from, width, use)
    : count == 2 ? forEachSum<2>(weights, from, width, use)
    : count == 3 ? forEachSum<3>(weights, from, width, use)
                 : forEachSum<4>(weights, from, width, use);
    return sources.first + count;
}

HWY_FLATTEN void mapRows(const Band& band, In in, Out out) {
    for (std::size_t row = 0; row < band.sources.size(); ++row) {
        double* to = out[row];
        Interval sources = band.sources[row];
        if (sources.first == sources.end)
            std::fill_n(to, out.stride, 0.0);
        else
            sources.first =
                takeSources(band, row, sources, in, out.stride,
                            [&](std::size_t at, Vector sum) HWY_ATTR { hn::Store(sum, d, to + at); });
        while (sources.first < sources.end)
            sources.first = takeSources(band, row, sources, in, out.stride,
                                        [&](std::size_t at, Vector sum)
                                            HWY_ATTR { hn::Store(sum + load(to + at), d, to + at); });
    }
}

HWY_FLATTEN void addMappedRows(const Band& band, In in, In mask, double scale, Out out) {
    const Vector factor = hn::Set(d, scale);
    for (std::size_t row = 0; row < band.sources.size(); ++row) {
        double* to = out[row];
        const double* live = mask[row];
        for (Interval sources = band.sources[row]; sources.first < sources.end;)
            sources.first =
                takeSources(band, row, sources, in, out.stride, [&](std::size_t at, Vector sum) HWY_ATTR {
                    hn::Store(hn::MulAdd(factor * load(live + at), sum, load(to + at)), d, to + at);
                });
    }
}

/// Calls `use(tag, index in the air, index in the patch)`. No vector reaches past a run, since the next
/// column may be another sheet's.
template <typename Use>
HWY_INLINE void forEachColumn(std::span<const Gap::Run> runs, Use use) {
    for (const Gap::Run run : runs) {
        std::size_t at = 0;
        for (; at + lanes <= run.count; at += lanes)
            use(d, run.inAir + at, run.inPatch + at);
        for (; at < run.count; ++at)
            use(hn::CappedTag<double, 1>{}, run.inAir + at, run.inPatch + at);
    }
}

HWY_FLATTEN void takeLoad(const Gap& given, const double* displacedByNow, double* guess, double* load) {
    const Gap gap = given;
    forEachColumn(gap.runs, [&](auto tag, std::size_t inAir, std::size_t at) HWY_ATTR {
        const auto get = [&](const double* from) HWY_ATTR { return hn::LoadU(tag, from); };
        const auto ofY = get(gap.below.y + inAir) - get(gap.above.y + inAir),
                   ofV = get(gap.below.v + inAir) - get(gap.above.v + inAir);
        const auto drop = hn::NegMulAdd(hn::Set(tag, gap.tau), ofV, ofY), byBefore = get(gap.owed + at),
                   owed = hn::MulAdd(hn::Set(tag, gap.pull), get(gap.flow + at), byBefore),
                   expected = hn::MulSub(hn::Set(tag, 2), get(displacedByNow + at), byBefore);
        hn::StoreU(hn::MulAdd(hn::Set(tag, 2), owed - expected, drop - get(gap.drop + at)), tag, load + at);
        hn::StoreU(expected, tag, guess + at);
        hn::StoreU(drop, tag, gap.drop + at);
        hn::StoreU(hn::NegMulAdd(hn::Set(tag, gap.leak), ofV, ofY), tag, gap.flow + at);
        hn::StoreU(owed, tag, gap.owed + at);
    });
}

HWY_FLATTEN void repair(const Gap& given, double yield, const double* mappedNext) {
    const Gap gap = given;
    const double ofY = 1 + gap.tau, ofFlow = 2 * (1 + gap.tau - gap.leak);
    forEachColumn(gap.runs, [&](auto tag, std::size_t inAir, std::size_t at) HWY_ATTR {
        const auto displaced = hn::Set(tag, yield) * hn::LoadU(tag, mappedNext + at),
                   t = hn::LoadU(tag, gap.owed + at) - displaced;
        const auto gain = [&](double* value, double times) HWY_ATTR {
            hn::StoreU(hn::MulAdd(hn::Set(tag, times), t, hn::LoadU(tag, value)), tag, value);
        };
        gain(gap.below.v + inAir, 1);
        gain(gap.above.v + inAir, -1);
        gain(gap.below.y + inAir, ofY);
        gain(gap.above.y + inAir, -ofY);
        gain(gap.drop + at, 2);
        gain(gap.flow + at, ofFlow);
        hn::StoreU(displaced, tag, gap.owed + at);
    });
}

void applyMask(const double* mask, std::span<double> values) {
    for (std::size_t at = 0; at < values.size(); at += lanes)
        hn::Store(load(mask + at) * load(&values[at]), d, &values[at]);
}

void scaleAndAdd(double scale, const double* other, std::span<double> values) {
    for (std::size_t at = 0; at < values.size(); at += lanes)
        hn::Store(hn::MulAdd(hn::Set(d, scale), load(&values[at]), load(other + at)), d, &values[at]);
}

} // namespace maps

void chooseMapKernels(MapKernels& kernels) {
    using namespace maps;
    kernels = {mapColumns, mapRows, addMappedRows, applyMask, takeLoad, repair, scaleAndAdd};
}

} // namespace dspatch::nodes::air::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace dspatch::nodes::air {

HWY_EXPORT(chooseMapKernels);

MapKernels MapKernels::best() {
    MapKernels kernels{};
    HWY_DYNAMIC_DISPATCH(chooseMapKernels)(kernels);
    return kernels;
}

} // namespace dspatch::nodes::air
#endif
