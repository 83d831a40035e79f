// The power law of power_law.hpp, for solvers that take it dozens of times a step.
#pragma once

#include "nodes/physmod/power_law.hpp"

#include <array>
#include <bit>
#include <cstdint>

namespace dspatch::nodes {

/// x^p to two units in the last place, as (2^e)^p m^p (1 + s)^p, where m is the nearest of 128 mantissas.
class PowerTable {
public:
    /// Beyond this the series is too short.
    static constexpr double highest = 8;

    PowerTable() = default;
    explicit PowerTable(double p) : exponent(p) {
        for (std::size_t i = 0; i < size; ++i) {
            const double middle = 1 + (static_cast<double>(i) + 0.5) / size;
            mantissas[i] = {std::pow(middle, p), 1 / middle};
            octaves[i] = std::pow(std::ldexp(1, static_cast<int>(i) + leastOctave), p);
        }
        double term = 1;
        for (std::size_t n = 0; n < binomials.size(); ++n)
            binomials[n] = term *= (p - static_cast<double>(n)) / static_cast<double>(n + 1);
    }

    /// 0 for a negative x.
    double of(double x) const {
        constexpr int spareBits = 45;
        constexpr std::uint64_t fraction = (1ULL << 52) - 1, one = 1023ULL << 52,
                                spare = (1ULL << spareBits) - 1;
        const auto bits = std::bit_cast<std::uint64_t>(x);
        const std::uint64_t octave = (bits >> 52) - (1023 + leastOctave);
        if (octave >= size)
            return x > 0 ? std::pow(x, exponent) : 0;
        const Mantissa& nearest = mantissas[(bits & fraction) >> spareBits];
        const double s = (std::bit_cast<double>(one | (bits & spare)) - (1 + 0.5 / size)) * nearest.inverse,
                     ss = s * s;
        const std::array<double, 6>& c = binomials;
        const double base = octaves[octave] * nearest.power;
        return base + base * s * ((c[0] + c[1] * s) + ss * (c[2] + c[3] * s) + ss * ss * (c[4] + c[5] * s));
    }

    double exponent = 0;

private:
    static constexpr std::size_t size = 128;
    static constexpr int leastOctave = -120;

    struct Mantissa {
        double power = 0, inverse = 0;
    };

    std::array<Mantissa, size> mantissas{};
    std::array<double, size> octaves{};
    std::array<double, 6> binomials{};
};

class FastSpring {
public:
    FastSpring() = default;
    /// The table is used if it is for this exponent, and must then outlive the spring.
    FastSpring(PowerLaw given, const PowerTable& known)
        : law(given), perNextExponent(1 / (given.exponent + 1)),
          table(known.exponent == given.exponent && given.exponent <= PowerTable::highest ? &known
                                                                                          : nullptr) {}

    double force(double x) const { return table != nullptr ? law.stiffness * table->of(x) : law.force(x); }
    double potential(double x) const { return force(x) * x * perNextExponent; }

    /// As PowerLaw's, with one division.
    PowerLaw::Secant secant(double x, double forceAtX, double r) const {
        const double p = law.exponent;
        if (std::abs(r) < 1e-3 * x) {
            const double inverse = 1 / x, s = r * inverse, first = (p - 1) * (1.0 / 3) * s,
                         half = forceAtX * p / 2;
            return {forceAtX + half * s * (1 + first * (1 + (p - 2) / 4 * s * (1 + (p - 3) * 0.2 * s))),
                    half * inverse * (1 + 2 * first)};
        }
        if (r == 0)
            return {};
        const PowerLaw::Secant plain = plainSecant(x, forceAtX, r);
        return {plain.force, std::max(plain.slope, 0.0)};
    }

    /// The difference as it is written, which loses digits when r is small.
    PowerLaw::Secant plainSecant(double x, double forceAtX, double r) const {
        const double end = force(x + r), inverse = 1 / r;
        const double mean = (end * (x + r) - forceAtX * x) * (perNextExponent * inverse);
        return {mean, (end - mean) * inverse};
    }

    PowerLaw law;

private:
    double perNextExponent = 0.5;
    const PowerTable* table = nullptr;
};

} // namespace dspatch::nodes
