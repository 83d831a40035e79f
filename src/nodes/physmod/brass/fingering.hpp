// Which valves and which resonance give a pitch, and how the lips are set for it.
//
// Lips sound above the resonance that they lock to, and further above the slacker they are: that is, the more
// of their energy they lose in a cycle. So a player lips a note up or down, by 15 to 30 cents.
#pragma once

#include "nodes/physmod/brass/lip.hpp"

namespace dspatch::nodes::brass {

/// Pitches are in cents above 1 Hz.
inline double centsOf(double hertz) {
    return 1200 * std::log2(hertz);
}

struct Fingering {
    std::uint64_t pressed = 0; ///< A bit for each valve that is down.
    double partial = 1;        ///< The number of the resonance.
    double pitch = 0;          ///< Of the resonance.
    double impedance = 0;      ///< At its peak.

    /// The nearest pitch that the lips can reach.
    double within(double wanted) const;
    /// Lips that sound about that pitch, with that pressure in the mouth.
    Embouchure embouchureFor(double wanted, double pascals) const;
    /// What a player would hold against it for that pitch, in cents.
    double awkwardness(double wanted) const;
};

class FingeringChart {
public:
    static constexpr std::size_t mostValves = 5;

    FingeringChart() = default;
    explicit FingeringChart(const AirColumn& column);

    bool isEmpty() const { return all.empty(); }
    const Fingering& bestFor(double pitch) const;

private:
    std::vector<Fingering> all;
};

} // namespace dspatch::nodes::brass
