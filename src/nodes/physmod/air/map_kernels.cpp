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
        for (std::size_t at = 0; at < band.stride; at += lanes)
            multiplyTile<lineDoubles, 1>([&](std::size_t each, std::size_t k, std::size_t)
                                             HWY_ATTR { return hn::Set(d, in[row + each][k]); },
                                         In{band.weights.data() + at, band.stride},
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

void scaleAndAdd(double scale, const double* other, std::span<double> values) {
    for (std::size_t at = 0; at < values.size(); at += lanes)
        hn::Store(hn::MulAdd(hn::Set(d, scale), load(&values[at]), load(other + at)), d, &values[at]);
}

} // namespace maps

void chooseMapKernels(MapKernels& kernels) {
    using namespace maps;
    kernels = {mapColumns, mapRows, addMappedRows, applyMask, scaleAndAdd};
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
