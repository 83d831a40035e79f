// NESS's scheme, solved to convergence. With F the stress function, scaled, and M(f) = M(u, f):
//
//     (1 + C) u+ = y - J stiffness M(F+ + F-)          K (F+ + F) = M(u+)
//
// Forces that come after the solve move u+ alone: neither F+ nor the air hears of them until the next step.
#include "nodes/physmod/air/embedding.hpp"

#include <utility>

namespace dspatch::nodes::air {
namespace {

class ImplicitSheet final : public Sheet {
public:
    ImplicitSheet(const SheetModel& made, const StressSolver* stressSolver)
        : Sheet(made, stressSolver, 4), stress(ownField(0)), stressBefore(ownField(1)), sum(ownField(2)),
          sumBefore(ownField(3)) {}

    double cost() const override {
        return 200 + (solver != nullptr ? 2.5 * solveCost() : 0) +
               static_cast<double>(grid.count()) * (solver != nullptr ? 10 : 1.5);
    }

private:
    void restart() override {}
    bool isLinear() const { return solver == nullptr || stiffness == 0; }

    void foresee() override {
        if (isLinear())
            return;
        kernels.exact.bracket(grid, levels.now, stressBefore, 0, work);
        lagging = work;
        lag = gain * stiffness;
    }

    void solve() override {
        if (isLinear()) {
            if (air != nullptr)
                relieveNextOfAir();
            return;
        }
        // The sum S = F+ + F moves smoothly, so its last two values give a guess at it, and so at u+.
        double* guess = std::exchange(sumBefore, sum);
        mix(2, sum, -1, guess, guess);
        add(-1, stress, stressBefore);
        add(1, guess, stressBefore);
        kernels.addBracket(grid, levels.now, stressBefore, -gain * stiffness, levels.next, levels.next);
        // Rounds for the air alone are cheap, and spare dear ones where it is heavy.
        const bool isAirHeavy = air != nullptr && air->strength(gain) > 2e-3;
        if (isAirHeavy)
            relieveNextOfAir();

        sum = std::exchange(stressBefore, guess);
        kernels.exact.bracket(grid, levels.now, levels.next, 0, work);
        solveStress(work, sum);
        mix(gain * stiffness, guess, -gain * stiffness, sum, guess);
        kernels.exact.bracket(grid, levels.now, guess, 0, residual);
        if (air != nullptr && !isAirHeavy)
            air->addGuessError(levels.next, gain, residual);
        refine(levels.next, sum);

        mix(1, sum, -1, stress, stressBefore);
        std::swap(stress, stressBefore);
    }

    /// stiffness (F+.K F+ + F.K F) / 2
    double stretchEnergy() const override {
        const auto stride = static_cast<std::ptrdiff_t>(grid.stride);
        const double rim = std::max(model.rimWeight(), 1.0);
        double total = 0;
        for (std::ptrdiff_t at = -stride; at < static_cast<std::ptrdiff_t>(grid.count()) + stride; ++at)
            total += (grid.live()[at] != 0 ? 1 : rim) * (std::pow(grid.laplacian(stress + at), 2) +
                                                         std::pow(grid.laplacian(stressBefore + at), 2));
        return stiffness * total / 2;
    }

    double *stress, *stressBefore, *sum, *sumBefore;
};

} // namespace

std::unique_ptr<Sheet> Sheet::makeImplicit(const SheetModel& model, const StressSolver* solver) {
    return std::make_unique<ImplicitSheet>(model, solver);
}

} // namespace dspatch::nodes::air
