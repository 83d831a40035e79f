// What the tests of sheets and of the air share.
#pragma once

#include "../support/rig.hpp"

#include <random>

namespace rig {

class Dice {
public:
    explicit Dice(unsigned seed) : random(seed) {}
    double operator()(double low, double high) { return std::uniform_real_distribution(low, high)(random); }

private:
    std::mt19937 random;
};

/// How far an energy strays, as a part of itself, from that sample on.
inline double driftOf(const Samples& joules, std::size_t from) {
    const auto [least, most] = std::ranges::minmax(std::span(joules).subspan(from));
    return least > 0 ? (most - least) / most : 1;
}

} // namespace rig
