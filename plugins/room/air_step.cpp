#include "air_grid.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "room/air_step.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace room::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Both kinds of cell are written in differences, so that a constant pressure stays exactly as it is.
void stepCellsKernel(const AirGrid::Stencil& given, std::span<const AirGrid::Run> runs,
                     std::span<const AirGrid::WallCell> walls, const float* now, float* before) {
    constexpr hn::CappedTag<float, AirGrid::widestVector> d;
    const AirGrid::Stencil stencil = given;
    for (const AirGrid::Run run : runs)
        for (std::size_t done = 0; done < run.count; done += hn::Lanes(d)) {
            const std::size_t cell = run.first + done;
            const auto p = hn::LoadU(d, now + cell), twice = hn::Add(p, p), old = hn::LoadU(d, before + cell);
            auto change = hn::Sub(p, old);
#pragma GCC unroll 3
            for (std::size_t axis = 0; axis < 3; ++axis) {
                const auto sides = hn::Add(hn::LoadU(d, now + cell - stencil.steps[axis]),
                                           hn::LoadU(d, now + cell + stencil.steps[axis]));
                change = hn::Add(change, hn::Mul(hn::Set(d, stencil.links[axis]), hn::Sub(sides, twice)));
            }
            hn::StoreU(hn::IfThenElse(hn::FirstN(d, run.count - done), hn::Add(p, change), old), d,
                       before + cell);
        }
    for (const AirGrid::WallCell& wall : walls) {
        const float* p = now + wall.cell;
        float change = 2 * (*p - before[wall.cell]);
#pragma GCC unroll 3
        for (std::size_t axis = 0; axis < 3; ++axis)
            change += wall.links[2 * axis] * (*(p - stencil.steps[axis]) - *p) +
                      wall.links[2 * axis + 1] * (p[stencil.steps[axis]] - *p);
        before[wall.cell] += wall.damping * change;
    }
}

} // namespace room::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace room {

HWY_EXPORT(stepCellsKernel);

void stepCells(const AirGrid::Stencil& stencil, std::span<const AirGrid::Run> runs,
               std::span<const AirGrid::WallCell> walls, const float* now, float* before) {
    HWY_DYNAMIC_DISPATCH(stepCellsKernel)(stencil, runs, walls, now, before);
}

} // namespace room
#endif
