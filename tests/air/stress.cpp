#include "measures.hpp"
#include "nodes/physmod/air/stress_solver.hpp"

using namespace rig;
using namespace nodes;
using namespace nodes::air;

namespace {

/// Makes K x by its stencil for a random x, and gives the errors of the two solves against that x.
std::array<double, 2> solveErrors(const SheetModel& model, const StressSolver& solver, Dice& dice) {
    const SheetGrid grid(model);
    FieldStore<double> fields(grid, 4);
    double *x = fields[0], *curvature = fields[1], *f = fields[2], *found = fields[3];
    const auto stride = static_cast<std::ptrdiff_t>(grid.stride),
               count = static_cast<std::ptrdiff_t>(grid.count());
    for (std::ptrdiff_t at = 0; at < count; ++at)
        x[at] = grid.live()[at] * dice(0, 1);
    for (std::ptrdiff_t at = -stride; at < count + stride; ++at)
        curvature[at] = grid.weight()[at] * grid.laplacian(x + at);
    for (std::ptrdiff_t at = 0; at < count; ++at)
        f[at] = grid.live()[at] * grid.laplacian(curvature + at);

    Lines<double> exactScratch(solver.exact.scratchSize());
    Lines<float> quickScratch(solver.quick.scratchSize());
    StressKernels::best().exact(grid, solver.exact, f, found, exactScratch.data());
    const double exactError = largestDifference({found, grid.count()}, {x, grid.count()});
    FieldStore<float> singles(grid, 2);
    std::copy_n(f, count, singles[0]);
    StressKernels::best().quick(grid, solver.quick, singles[0], singles[1], quickScratch.data());
    std::copy_n(singles[1], count, found);
    return {exactError, largestDifference({found, grid.count()}, {x, grid.count()})};
}

SheetModel steelOf(Outline outline, std::array<double, 2> size, GridRule rule) {
    return {{.material = {2e11, 0.3, 7850},
             .thickness = 1e-3,
             .outline = outline,
             .size = size,
             .t60 = {},
             .rule = rule},
            44100};
}

} // namespace

TEST_CASE("the stress solve undoes the stencil, for any shape, on every vector unit") {
    Dice dice(11);
    int lopsided = 0;
    for (int trial = 0; trial < 40 || lopsided < 2; ++trial) {
        REQUIRE(trial < 400);
        // NESS's discs of 10, 20, 26 or 30 cells have nodes on the very circle, where rounding decides.
        const double side =
            trial >= 40 ? 0.01178 * (10 * (1 + trial % 3) + dice(0.1, 0.9)) : dice(0.05, 0.45);
        const bool isDisc = trial >= 40 || trial % 4 < 2;
        const SheetModel model =
            steelOf(isDisc ? Outline::disc : Outline::rectangle, {side, isDisc ? side : dice(0.024, 0.2)},
                    trial >= 40 || trial % 2 == 0 ? GridRule::ness : GridRule::exact);
        CAPTURE(model.cells[0]);
        CAPTURE(model.cells[1]);
        const StressSolver solver(SheetGrid(model), model.rimWeight());
        lopsided += solver.exact.blocks.size() == 1 ? 1 : 0;
        onEveryTarget([&] {
            const std::array<double, 2> errors = solveErrors(model, solver, dice);
            CHECK(errors[0] < 1e-10);
            CHECK(errors[1] < 5e-3);
        });
    }
}

TEST_CASE("no disc has a live node on the border of its lattice, and a native one is symmetric and stable") {
    Dice dice(12);
    for (int trial = 0; trial < 400; ++trial) {
        const double side = dice(0.05, 0.6);
        const SheetModel model =
            steelOf(Outline::disc, {side, side}, trial % 2 == 0 ? GridRule::ness : GridRule::exact);
        const std::size_t last = model.lastNode(0);
        bool isSound = model.spacing[0] >= model.leastSpacing && model.isLive({last / 2, last / 2});
        for (std::size_t i = 0; i <= last; ++i) {
            isSound &= !model.isLive({i, 0}) && !model.isLive({i, last}) && !model.isLive({0, i}) &&
                       !model.isLive({last, i});
            for (std::size_t j = 0; j <= last && model.spec.rule == GridRule::exact; ++j)
                isSound &= model.isLive({i, j}) == model.isLive({last - j, i});
        }
        CHECK_MESSAGE(isSound, "diameter ", side);
    }
}
