// The stiff string, which with no tension is a bar, and the grid that it is solved on:
//
//     u_tt = c^2 u_xx - kappa^2 u_xxxx - 2 s0 u_t + 2 s1 u_txx + (force per length) / m
#pragma once

#include "nodes/physmod/loss.hpp"

#include <optional>

namespace dspatch::nodes {

enum class End { supported, clamped, free, sliding };

/// NESS scales positions by the nodes that it stores, and gives an end node the gain of an inner one. Its
/// string stores no held node, and has a whole cell's mass on a free one. Its bar lets a force move a held
/// node.
enum class LineRule { exact, nessString, nessBar };

struct StringSpec {
    double length = 0, tension = 0;
    double mass = 0;     ///< kg/m
    double rigidity = 0; ///< E I
    DecayTimes t60 = {};
    std::array<End, 2> ends{};
    double coarsen = 1;
    LineRule rule = LineRule::exact;
    double headroom = 1; ///< The grid is stable up to this many times the pitch.
};

/// Weights on up to four neighbouring nodes.
struct Footprint {
    std::ptrdiff_t first = 0, last = 0;
    std::array<double, 4> weights{};

    double of(const double* level) const {
        const double* u = level + first;
        return (weights[0] * u[0] + weights[1] * u[1]) + (weights[2] * u[2] + weights[3] * u[3]);
    }

    void addTo(double* level, double amount) const {
        for (std::size_t i = 0; i < 4; ++i)
            level[first + static_cast<std::ptrdiff_t>(i)] += weights[i] * amount;
    }

    double dot(const Footprint& other) const {
        if (first == other.first)
            return (weights[0] * other.weights[0] + weights[1] * other.weights[1]) +
                   (weights[2] * other.weights[2] + weights[3] * other.weights[3]);
        double sum = 0;
        for (std::ptrdiff_t node = std::max(first, other.first); node <= std::min(last, other.last); ++node)
            sum += weights[static_cast<std::size_t>(node - first)] *
                   other.weights[static_cast<std::size_t>(node - other.first)];
        return sum;
    }
};

struct StringModel {
    /// `fixedCells`, if not 0, takes the place of the most that are stable.
    StringModel(const StringSpec& given, double rate, double fixedCells = 0);

    /// Why it cannot have a grid, if it cannot. Its nodes may be used only if it can.
    std::optional<std::string> findFault() const;

    StringSpec spec;
    double k; ///< The time step.
    double cSquared, kappaSquared;
    Loss loss;
    double leastSpacing; ///< For stability, times `coarsen`.
    double cells, spacing;

    std::ptrdiff_t lastNode() const { return static_cast<std::ptrdiff_t>(cells); }
    bool isHeld(std::ptrdiff_t node) const;
    /// The c^2 that multiplies the pitch by `ratio`.
    double cSquaredFor(double ratio) const;

    /// NESS's stored nodes.
    std::ptrdiff_t firstStored() const { return spec.rule == LineRule::nessString && isHeld(0) ? 1 : 0; }
    std::ptrdiff_t storedCount() const;

    /// Where exciters, connections and pickups act: two nodes, with weights that sum to 1.
    Footprint footprint(const Place& place) const;
    /// Where contacts act, at a distance in cells. An end node takes no weight, so none opens a bridge.
    Footprint linearAt(double coordinate) const;
    Footprint cubicAt(double coordinate) const {
        return coordinate >= 2 && coordinate < cells - 2
                   ? cubicIn(static_cast<std::ptrdiff_t>(coordinate), coordinate)
                   : cubicNearEnd(coordinate);
    }

private:
    static Footprint cubicIn(std::ptrdiff_t cell, double coordinate) {
        const double t = coordinate - static_cast<double>(cell), inner = t * (t - 1) * (1.0 / 6),
                     outer = (t + 1) * (t - 2) / 2;
        return {cell - 1, cell + 2, {-inner * (t - 2), outer * (t - 1), -outer * t, inner * (t + 1)}};
    }
    Footprint cubicNearEnd(double coordinate) const;
};

/// What is changed to bring a string or bar to a pitch.
enum class Tuner { tension, mass, length };

/// The model whose lowest mode, on its own grid, has that frequency; none if the stiffness alone is above it.
/// A string's free end counts as tied to a bridge.
std::optional<StringModel> tuneString(StringSpec spec, double rate, double hertz, Tuner tuner);

} // namespace dspatch::nodes
