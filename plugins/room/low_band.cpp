#include "low_band.hpp"

#include "air_grid.hpp"
#include "rays.hpp"

#include <utility>

namespace room {
namespace {

/// A closed room would keep any net volume as a pressure, so nothing below this goes in or comes out.
constexpr double lowestHertz = 10;

/// By the trapezoidal rule. For a plane wave, c times the integral of the slope of p along an axis is p times
/// the cosine between that axis and where it comes from.
class Integrator {
public:
    explicit Integrator(double travel) : halfTravel(travel / 2) {}

    double operator()(double in) {
        const double out = sum + halfTravel * in;
        sum = out + halfTravel * in;
        return out;
    }

private:
    double halfTravel, sum = 0;
};

/// The source's pattern in its lowest band, to first order: the gain towards u is even + u . odd.
struct Radiator {
    Radiator(const Acoustics& acoustics, const Ends& ends, const AirGrid& grid) {
        double even = 0;
        Point odd;
        for (std::size_t wave = 0; wave < waveCount; ++wave) {
            const Point way = waveDirection(wave);
            const double gain = acoustics.sourcePattern.gains(ends.sourceFrame.local(way), 1)[0];
            even += gain / waveCount;
            odd = odd + 3 * gain / waveCount * way;
        }
        for (const auto& weighted : grid.asSource(grid.pressureAt(ends.source)))
            monopole.emplace_back(weighted.first, even * weighted.second);
        for (std::size_t axis = 0; axis < 3 && !acoustics.sourcePattern.isOmni(); ++axis)
            for (const auto& weighted : grid.asSource(grid.slopeAt(ends.source, axis)))
                dipole.emplace_back(weighted.first, odd[axis] * weighted.second);
    }

    AirGrid::Probe monopole, dipole;
};

} // namespace

LowBand simulateLowBand(const Acoustics& acoustics, const Ends& ends, double crossover, double rate,
                        bool byDirection, const Workers& workers) {
    AirGrid grid(acoustics, ends.source, crossover, rate, workers);
    const double gridRate = rate / static_cast<double>(grid.stride), travel = acoustics.speed / gridRate;
    const Radiator radiator(acoustics, ends, grid);
    std::vector<AirGrid::Probe> probes{grid.pressureAt(ends.listener)};
    for (std::size_t axis = 0; axis < 3 && byDirection; ++axis)
        probes.push_back(grid.slopeAt(ends.listener, axis));

    LowBand band{grid.stride, std::vector<Samples>(probes.size())};
    HighPass pulse(lowestHertz, gridRate);
    Integrator pulseSum(travel);
    std::vector highPasses(probes.size(), pulse);
    std::vector integrators(probes.size(), pulseSum);
    const auto steps = static_cast<std::size_t>(std::ceil(acoustics.longest * gridRate));
    const auto window = static_cast<std::size_t>(
        (0.1 * acoustics.speed + length(acoustics.scene->mesh.bounds.size())) / travel);
    // The decay is judged below the crossover. The grid's highest modes are hardly damped, and never heard.
    const double smoothing = 1 - std::exp(-2 * pi * crossover / gridRate);
    std::array<double, 6> smoothed{};
    double energy = 0, loudest = 0;
    for (std::size_t step = 0; step < steps; ++step) {
        const double air = std::exp(-acoustics.airLoss[0] * travel * static_cast<double>(step) / 2);
        for (std::size_t part = 0; part < probes.size(); ++part) {
            const double value = highPasses[part](grid.read(probes[part]));
            band.parts[part].push_back(air * (part == 0 ? value : integrators[part](value)));
        }
        grid.step(workers);
        const double strength = pulse(step == 0 ? 1 : 0);
        grid.drive(radiator.monopole, strength);
        grid.drive(radiator.dipole, pulseSum(strength));

        double heard = band.parts[0].back();
        for (double& state : smoothed)
            heard = state += smoothing * (heard - state);
        energy += heard * heard;
        if ((step + 1) % window != 0)
            continue;
        if (energy <= 1e-7 * loudest || energy < 1e-25)
            break;
        loudest = std::max(loudest, std::exchange(energy, 0));
    }
    band.isCutShort = band.parts[0].size() == steps;
    for (Samples& part : band.parts)
        fadeOut(part, part.size() / 20);
    return band;
}

} // namespace room
