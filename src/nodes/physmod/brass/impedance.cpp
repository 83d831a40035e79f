// The steps of column.cpp for one frequency, from the bell back to the mouth.
#include "nodes/physmod/brass/column.hpp"

namespace dspatch::nodes::brass {

std::complex<double> AirColumn::impedanceAt(double hertz, std::uint64_t pressed) const {
    using Complex = std::complex<double>;
    // A difference over one step and a mean over one step, both centred, and the half derivative of that
    // mean.
    const double angle = std::numbers::pi * hertz / rate, mean = std::cos(angle);
    const Complex s(0, 2 * rate * std::sin(angle)), delay = std::polar(1.0, -2 * angle);
    Complex above = 0, below = 0;
    for (std::size_t age = waves.taps.size(); age-- > 0;) {
        above = waves.taps[age] - above * delay;
        below = waves.taps[age] + below * delay;
    }
    const Complex half = 2 * mean * halfDerivative * above / below;

    Complex p = 1, u = mean * bell.admittance(s / mean);
    const auto cross = [&](std::span<const Cell> tube) {
        for (auto cell = tube.rbegin(); cell != tube.rend(); ++cell) {
            const auto shunt = [&](double volume) {
                return s * (volume / air.stiffness()) +
                       half * (air.conduction * std::sqrt(volume * cell->length / 2));
            };
            const double drag = air.viscosity * std::numbers::pi / cell->area;
            u += p * shunt(cell->halves[1]);
            p += u * (cell->length / cell->area) *
                 (air.density * s + 3 * mean * loss * drag + half * std::sqrt(air.density * drag));
            u += p * shunt(cell->halves[0]);
        }
    };
    std::span<const Cell> rest = tubes.line;
    for (std::size_t index = tubes.valves.size(); index-- > 0;)
        if (const Tubes::Valve& valve = tubes.valves[index]; index < 64 && (pressed >> index & 1) != 0) {
            cross(rest.subspan(valve.join));
            cross(valve.bypass);
            rest = rest.first(valve.fork);
        }
    cross(rest);
    return mean * p / u;
}

} // namespace dspatch::nodes::brass
