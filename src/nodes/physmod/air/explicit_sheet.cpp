// The scalar auxiliary variable scheme. psi stands for sqrt(2 V), half a step back, and with g = grad V /
// sqrt(2 V)
//
//     u+ = y - J g (psi+ + psi) / 2          psi+ - psi = g.(u+ - u-) / 2
//
// has a closed solution. The linear energy plus psi^2 / 2 is conserved whatever g is, so the scheme is stable
// at any amplitude, for one stress solve a step.
#include "nodes/physmod/air/embedding.hpp"

#include <utility>

namespace dspatch::nodes::air {
namespace {

class ExplicitSheet final : public Sheet {
public:
    ExplicitSheet(const SheetModel& made, const StressSolver* stressSolver, Stretch kind)
        : Sheet(made, stressSolver, 3), stretch(kind), stress(ownField(0)), gradient(ownField(1)),
          gradientInAir(ownField(2)) {
        hasChangingYields = solver != nullptr || stretch == Stretch::uniform;
        lagging = gradient;
    }

    double cost() const override {
        return 200 + static_cast<double>(grid.count()) * (solver != nullptr ? 2.5 : 1.5) +
               (solver != nullptr ? solveCost() : 0);
    }

    /// A push also changes psi+, which takes back a little of it all over the sheet.
    double yield(const Weights& readAt, const Weights& pushedAt) const override {
        return Sheet::yield(readAt, pushedAt) -
               gain * gain * scale * scale * relief / 4 * gather(readAt, lagging) * gather(pushedAt, lagging);
    }

    void commit() override {
        if (!std::exchange(isPushed, false))
            return;
        if (lag != 0)
            add(-std::exchange(lag, 0), lagging, levels.next);
        if (air == nullptr)
            return;
        // The laws took no account of the air that the sheet must move, which leaves them a little softer.
        add(-1, kicks, levels.next);
        relieveOfAir(kicks);
        add(1, kicks, levels.next);
        clear(kicks);
        air->repairAir(levels.next);
    }

private:
    void restart() override {
        psi = reserve = scale = relief = 0;
        isPushed = isDisplaced = false;
    }

    void solve() override {
        if (air != nullptr)
            relieveNextOfAir();
        const GradientSums sums = stiffness > 0 && hasChangingYields ? findGradient() : GradientSums{};
        // grad V is this times `gradient`, which for a uniform stretch is the bare Laplacian.
        const double strength = stiffness * (stretch == Stretch::uniform ? pullOf(-sums.now) : 1);
        // V is of the fourth degree in u, so u.grad V = 4 V.
        const double root = std::sqrt(std::max(strength * sums.now / 2, 0.0));
        scale = root > 1e-100 ? strength / root : 0;
        followRoot(root - scale * (sums.now - sums.before) / 2);
        if (scale == 0)
            return;

        double itself = sums.itself;
        lagging = air != nullptr ? gradientInAir : gradient;
        if (air != nullptr) {
            copy(gradient, gradientInAir);
            relieveOfAir(gradientInAir);
            itself = kernels.dot(grid, gradient, gradientInAir);
        }
        relief = 1 / (1 + gain * scale * scale * itself / 4);
        const double mean = (psi + scale * (sums.next - sums.before) / 4) * relief;
        add(-gain * mean * scale, lagging, levels.next);
        psi = 2 * mean - psi;
    }

    /// A held rim adds a uniform tension, of energy E H (integral of the squared slope)^2 / (16 (1 - nu)
    /// area).
    double pullOf(double slopes) const {
        return -slopes * model.cellArea() /
               (2 * (1 - model.spec.material.poisson) * model.area() * grid.aspect * grid.aspect);
    }

    GradientSums findGradient() {
        if (stretch == Stretch::uniform)
            return kernels.laplacian(grid, levels, gradient);
        if (quick.now == nullptr)
            return findGradient(kernels.exact, levels.now, gradient, stress);
        kernels.narrow(grid, levels.now, quick.now);
        return findGradient(kernels.quick, quick.now, quick.work, quick.stress);
    }

    /// M(u, K^-1 M(u, u)), and a held rim's pull.
    template <typename Real>
    GradientSums findGradient(const Brackets<Real>& brackets, const Real* u, Real* g, Real* f) {
        const double slopes = brackets.curvature(grid, u, g);
        solveStress(g, f);
        brackets.bracket(grid, u, f, stretch == Stretch::free ? 0 : pullOf(slopes), g);
        return brackets.keepGradient(grid, levels, g, gradient);
    }

    /// Left alone psi drifts. It is put right with energy that earlier corrections took out, so none is made.
    /// That reserve decays as the motion does.
    void followRoot(double wanted) {
        const double root = std::max(wanted, 0.0);
        const double held = std::exchange(isDisplaced, false) ? root * root / 2 : stretchEnergy();
        psi = std::min(root, std::sqrt(2 * held));
        reserve = std::max(held - psi * psi / 2, 0.0) * energyKept();
    }

    double stretchEnergy() const override { return reserve + psi * psi / 2; }
    void noteDisplacement() override { isDisplaced = true; }

    void notePush(const Weights& point, double metres) override {
        const double change = scale * relief / 4 * metres * gather(point, lagging);
        lag += gain * scale * change;
        psi += 2 * change;
        isPushed = true;
        if (air != nullptr)
            spread(point, metres, kicks);
    }

    Stretch stretch;
    double *stress, *gradient, *gradientInAir;
    double psi = 0, reserve = 0;
    double scale = 0;  ///< g is this times `gradient`.
    double relief = 0; ///< 1 / (1 + J g.g / 4)
    bool isPushed = false, isDisplaced = false;
};

} // namespace

std::unique_ptr<Sheet> Sheet::makeExplicit(const SheetModel& model, const StressSolver* solver,
                                           Stretch stretch) {
    return std::make_unique<ExplicitSheet>(model, solver, stretch);
}

} // namespace dspatch::nodes::air
