// The air in a bore: the waves, and what joins them at the mouth, the valves and the bell.
//
// The line comes first in the row of cells, then each bypass. The sweep takes them all for plain tubes, and
// the few nodes that are more than that are put right afterwards.
//
// NESS multiplies its equations through by A(z), with the present step's coefficients. So on its grid the
// same sweep runs on A[p] and A[u], and the true pressure and flow are their w.
#pragma once

#include "nodes/physmod/brass/bell.hpp"
#include "nodes/physmod/brass/tubes.hpp"
#include "nodes/physmod/brass/waves.hpp"

#include <cstdint>
#include <span>

namespace dspatch::nodes::brass {

enum class Mouth { closed, open };

class AirColumn {
public:
    /// The name by which a bore gives it to lips and valves.
    static constexpr const char* extensionName = "air_column";

    /// `wallLoss` scales the loss at the wall. Zero also stops the bell's.
    AirColumn(Tubes cut, const Air& inside, double wallLoss, Mouth end, double sampleRate);

    const Tubes tubes;
    const Air air;
    const double loss;
    const Mouth mouth;
    const double rate;

    void reset();
    bool isAtRest() const { return isStill; }
    /// Whether it was, when this step began.
    bool wasAtRest() const { return wasStill; }
    double peak() const;
    double energy() const;

    // A time step.
    /// Holds a valve to that opening or less, for the coming step only.
    void close(std::size_t valve, double opening) { valves[valve].wanted *= opening; }
    /// Says whether yields have changed.
    bool predict();
    double pressureAt(std::size_t node) const { return actual(waves.pressure, node); }
    /// Pascals at a node of the line, for a flow of 1 m^3/s into it.
    double yieldAt(std::size_t node) const;
    void inject(std::size_t node, double flow);
    void commit();

    /// For lips: the pressure on them midway through the step, and what a flow of 1 m^3/s adds to it.
    double mouthPressure() const { return (mouthBefore + pressureAt(0)) / 2; }
    double mouthImpedance() const { return mouthYield / 2; }
    void blow(double flow) { raise(0, mouthYield * flow); }

    /// Between steps.
    void displace(std::size_t node, double pascals);

    /// Pressure over flow at the mouth, with the valves of the set bits down.
    std::complex<double> impedanceAt(double hertz, std::uint64_t pressed) const;

private:
    /// A bit for each step, the present one lowest.
    using Steps = std::uint32_t;

    /// For the nodes up to that one, in whole groups.
    static std::size_t placesFor(std::size_t last) { return (last / Waves::group + 1) * Waves::group; }
    static std::vector<Cell> inOneRow(const Tubes& tubes);

    struct Valve {
        std::size_t fork, join;
        std::size_t entry, exit; ///< The bypass's own end nodes.
        double opening = 1, wanted = 1;
        bool isBypassStill = true;
        std::array<double, 4> owed{}; ///< To the nodes whose flows the sweep has wrong.
        Steps shortShut = 0, bypassShut = 0;
        std::array<std::array<double, 32>, 2> recent{}; ///< Pressures at the fork and join, by `clock`.

        /// The cells at each end of the bypass that close with it.
        std::size_t neck() const { return join - fork; }
        Waves::Stretch bypass() const { return {entry, placesFor(exit)}; }
    };

    double actual(const Waves::Field& field, std::size_t i) const {
        return isFiltered ? field.value[i] - waves.past(field, i) : field.value[i];
    }

    void raise(std::size_t node, double pascals);
    void tuneCell(std::size_t i, double share);
    void tuneNode(std::size_t node, double volume, double wall, double share);
    void tuneInnerNode(std::size_t node);
    void tuneValve(const Valve& valve);
    void empty(std::size_t firstNode, std::size_t lastNode);
    void sweep();
    void connect(Valve& valve);
    double missed(const Valve& valve, std::size_t end, Steps shut) const;

    const bool isFiltered;
    const double halfDerivative; ///< B0, times the scale of the loss.
    std::vector<Valve> valves;
    std::vector<Cell> cells;    ///< Empty between two tubes.
    std::vector<double> shares; ///< How far each cell is open.
    std::vector<double> volumes;
    Waves waves;
    Bell bell;
    double mouthYield;
    double mouthBefore = 0, bellBefore = 0;
    std::size_t clock = 0;
    bool isStill = true, wasStill = true;
};

} // namespace dspatch::nodes::brass
