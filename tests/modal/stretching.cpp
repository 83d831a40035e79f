#include "nodes/physmod/modal/stretching.hpp"

#include "../support/rig.hpp"
#include "nodes/physmod/modal/quadrature.hpp"

#include <random>

using namespace rig;
using namespace dspatch::nodes::modal;

namespace {

using Shape = std::map<Order, double>;

/// V and G of a shape.
struct Stretched {
    Stretched(const Sheet& sheet, Order reach, std::size_t terms, Basis basis, const Shape& shape) {
        const Kernels kernels = Kernels::best();
        std::vector<Order> modes{reach};
        for (const auto& entry : shape)
            modes.push_back(entry.first);
        Stretching stretching(sheet, modes, stressCompliance(sheet, terms, basis), kernels.lanes);
        Buffer q(stretching.size), g(stretching.size);
        for (const auto& [order, metres] : shape)
            q[stretching.slotOf(order)] = metres;
        potential = kernels.stretch(stretching, q.data(), 1, g.data());
        for (const auto& entry : shape)
            force[entry.first] = g[stretching.slotOf(entry.first)];
    }

    double potential = 0;
    Shape force;
};

const Sheet steelSheet{{2e11, 0.3, 7860}, 0.0005, {0.22, 0.21}};

} // namespace

TEST_CASE("the lowest mode's force and energy are those of an evaluation by tensor") {
    const Shape lowest{{{1, 1}, 5e-4}};
    const Stretched cut(steelSheet, {15, 15}, 9, Basis::ness, lowest),
        whole(steelSheet, {15, 15}, 9, Basis::exact, lowest);
    CHECK_NEAR(cut.force.at({1, 1}), 9.41261318, 1e-6);
    CHECK_NEAR(cut.potential * steelSheet.mass() / 4, 5.34065789e-5, 1e-11);
    CHECK_NEAR(whole.force.at({1, 1}), 9.39260839, 1e-6);
    CHECK_NEAR(whole.potential * steelSheet.mass() / 4, 5.32930730e-5, 1e-11);
}

TEST_CASE(
    "a mode's energy has settled with twice its half waves as stress terms, and stays so up to the most") {
    const Shape shape{{{4, 5}, 1e-4}};
    const double best = Stretched(steelSheet, {5, 5}, 24, Basis::exact, shape).potential;
    CHECK_NEAR(Stretched(steelSheet, {5, 5}, 12, Basis::exact, shape).potential, best, 0.02 * best);
    CHECK_NEAR(Stretched(steelSheet, {5, 5}, 20, Basis::exact, shape).potential, best, 1e-3 * best);
}

TEST_CASE(
    "for any size and shape the force is the energy's gradient, whichever way round, on every vector unit") {
    onEveryTarget([] {
        std::mt19937 random(5);
        std::uniform_real_distribution between(-1e-4, 1e-4);
        for (const Order reach : {Order{1, 1}, {1, 9}, {2, 7}, {8, 8}, {17, 3}, {27, 19}, {5, 40}}) {
            const std::size_t terms = 2 + random() % 17;
            CAPTURE(fmt::format("{} by {}, {} terms", reach[0], reach[1], terms));
            Shape shape, turned, ahead, behind;
            for (Order order{1, 1}; order[0] <= reach[0]; ++order[0])
                for (order[1] = 1; order[1] <= reach[1]; ++order[1]) {
                    const double nudge = 1e-3 * between(random);
                    turned[{order[1], order[0]}] = shape[order] = between(random);
                    ahead[order] = shape[order] + nudge;
                    behind[order] = shape[order] - nudge;
                }
            const Sheet sheet{steelSheet.material, 1e-3, {0.3, 0.17}},
                other{sheet.material, 1e-3, {0.17, 0.3}};
            const auto energyOf = [&](const Shape& each) {
                return Stretched(sheet, reach, terms, Basis::exact, each).potential;
            };
            const Stretched here(sheet, reach, terms, Basis::exact, shape);
            double work = 0;
            for (const auto& entry : here.force)
                work += entry.second * (ahead[entry.first] - behind[entry.first]);
            CHECK(here.potential > 0);
            CHECK_NEAR(energyOf(ahead) - energyOf(behind), work, 1e-7 * here.potential);
            // More nodes change nothing, as the sums are exact.
            CHECK_NEAR(Stretched(other, {reach[1] + 9, reach[0] + 1}, terms, Basis::exact, turned).potential,
                       here.potential, 1e-6 * here.potential);
        }
    });
}

TEST_CASE("a quadrature gives the stress functions' moments, with fewer nodes than even spacing needs") {
    std::mt19937 random(6);
    for (const std::size_t reach : {1, 2, 5, 9, 14, 19, 23, 31, 48, 77, 130}) {
        const std::size_t functions = 1 + random() % 24, multiple = std::size_t{1} << random() % 4;
        CAPTURE(fmt::format("{} half waves, {} functions, in {}s", reach, functions, multiple));
        const Quadrature rule = findQuadrature(reach, functions, multiple);
        CHECK(rule.angles.size() % multiple == 0);
        CHECK(rule.angles.size() <= reach + multiple);
        if (reach < 80)
            CHECK(rule.angles.size() < 3 * reach / 4 + functions / 4 + 3 + multiple);
        double worst = 0;
        for (std::size_t a = 0; a < functions; ++a)
            for (std::size_t j = a % 2; j <= 2 * reach; j += 2) {
                double sum = 0;
                for (std::size_t node = 0; node < rule.angles.size(); ++node)
                    sum += rule.weights[a][node] * std::cos(static_cast<double>(j) * rule.angles[node]);
                worst = std::max(worst, std::abs(sum - cosineMoment(a, j)));
            }
        CHECK(worst < 1e-12);
    }
}
