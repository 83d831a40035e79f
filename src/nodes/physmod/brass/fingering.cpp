#include "nodes/physmod/brass/fingering.hpp"

#include <bit>

namespace dspatch::nodes::brass {
namespace {

constexpr std::size_t mostPartials = 20;

/// Cents above the resonance are `taut + slope * slack`, where the slack is 1 / Q. A fit to rendered notes.
struct Lipping {
    explicit Lipping(double partial) : taut(10 + 32 / std::max(partial, 2.0)), slope(70 + 38 * partial) {}

    double lowest() const { return taut + 0.015 * slope; }
    double highest() const { return std::min(taut + 0.3 * slope, 72.0); }

    double taut, slope;
};

/// The least of a function that is nearly a parabola, and lower at x than a step either side.
template <typename Function>
double bottomNear(double x, double step, Function function) {
    for (int round = 0; round < 3; ++round, step /= 5) {
        const double below = function(x - step), above = function(x + step);
        if (const double curvature = below - 2 * function(x) + above; curvature > 0)
            x += step * std::clamp((below - above) / (2 * curvature), -2.0, 2.0);
    }
    return x;
}

} // namespace

double Fingering::within(double wanted) const {
    const Lipping lipping(partial);
    return pitch + std::clamp(wanted - pitch, lipping.lowest(), lipping.highest());
}

Embouchure Fingering::embouchureFor(double wanted, double pascals) const {
    const Lipping lipping(partial);
    const double sounding = within(wanted), slack = (sounding - pitch - lipping.taut) / lipping.slope;
    const double hertz = std::exp2(sounding / 1200), own = hertz * (1 - 0.27 / std::sqrt(partial));
    // A trumpeter's lips, scaled in size to the resonance's impedance and in time to the bore's length.
    const double size = 1e8 / impedance * std::min(0.3 + 0.16 * partial, 1.0),
                 quickness = hertz / (116 * partial);
    const double area = 1.5e-5 * size / quickness;
    // Soft notes would not speak, and loud ones would split, if the opening did not follow the breath.
    const double effort = std::max(pascals / 4000, 1e-3);
    return {.hertz = own,
            .area = area,
            .mass = area * 15 / (std::pow(partial, 1.2) * quickness * quickness),
            .damping = 2 * std::numbers::pi * own * slack,
            .gap = 3e-5 * effort,
            .width = 0.011 * size / std::cbrt(effort)};
}

double Fingering::awkwardness(double wanted) const {
    constexpr double easiest = 38;
    return 4 * std::abs(wanted - within(wanted)) + std::abs(wanted - pitch - easiest) / 2 +
           3 * std::popcount(pressed) + 4 * partial;
}

FingeringChart::FingeringChart(const AirColumn& column) {
    const auto lengthOf = [](const std::vector<Cell>& tube) {
        double sum = 0;
        for (const Cell& cell : tube)
            sum += cell.length;
        return sum;
    };
    const std::size_t valves = std::min(column.tubes.valves.size(), mostValves);
    for (std::uint64_t pressed = 0; pressed < std::uint64_t{1} << valves; ++pressed) {
        double length = lengthOf(column.tubes.line);
        for (std::size_t valve = 0; valve < valves; ++valve)
            length += (pressed >> valve & 1) != 0 ? lengthOf(column.tubes.valves[valve].bypass) : 0;
        const auto admittanceSquared = [&](double hertz) {
            return 1 / std::norm(column.impedanceAt(hertz, pressed));
        };
        constexpr std::size_t stepsAPartial = 6;
        const double step = column.air.speed / (2 * length) / stepsAPartial;
        double partial = 0, below = 0, here = 0;
        for (std::size_t i = 1;
             i <= stepsAPartial * mostPartials && step * static_cast<double>(i) < column.rate / 4; ++i) {
            const double above = admittanceSquared(step * static_cast<double>(i));
            if (here < below && here <= above) {
                const double hertz =
                    bottomNear(step * static_cast<double>(i - 1), step / 2, admittanceSquared);
                // A bore without loss has peaks of any height.
                all.push_back({pressed, ++partial, centsOf(hertz),
                               std::min(1 / std::sqrt(admittanceSquared(hertz)), 1e9)});
            }
            below = std::exchange(here, above);
        }
    }
}

const Fingering& FingeringChart::bestFor(double pitch) const {
    return *std::ranges::min_element(all, {}, [&](const Fingering& each) { return each.awkwardness(pitch); });
}

} // namespace dspatch::nodes::brass
