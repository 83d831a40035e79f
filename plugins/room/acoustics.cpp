#include "acoustics.hpp"

namespace room {

double Air::loss(double hertz) const {
    const double kelvin = celsius + 273.15, x = kelvin / 293.15, square = hertz * hertz;
    const double vapour = humidity * std::pow(10, 4.6151 - 6.8346 * std::pow(273.16 / kelvin, 1.261));
    // The frequencies at which the two gases relax.
    const double oxygen = 24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour);
    const double nitrogen = (9 + 280 * vapour * std::exp(-4.17 * (1 / std::cbrt(x) - 1))) / std::sqrt(x);
    const double relaxation = 0.01275 * std::exp(-2239.1 / kelvin) / (oxygen + square / oxygen) +
                              0.1068 * std::exp(-3352 / kelvin) / (nitrogen + square / nitrogen);
    return 2 * square * (1.84e-11 * std::sqrt(x) + std::pow(x, -2.5) * relaxation);
}

} // namespace room
