#include "nodes/physmod/string/model.hpp"

#include <fmt/core.h>

namespace dspatch::nodes {
namespace {

constexpr double fewestCells = 4, mostCells = 20000;

bool holds(End end) {
    return end == End::supported || end == End::clamped;
}

bool keepsSlope(End end) {
    return end == End::clamped || end == End::sliding;
}

/// The negative pivots of K - 4 sin^2(w k / 2) M, which by Sylvester's law are the modes below w.
int countModesBelow(const StringModel& model, double hertz) {
    const double k = model.k, h = model.spacing;
    const double a = model.cSquared * std::pow(k / h, 2), b = model.kappaSquared * std::pow(k / (h * h), 2);
    const double eigenvalue = std::pow(2 * std::sin(std::numbers::pi * hertz * k), 2);
    const auto n = static_cast<std::size_t>(model.cells);
    std::vector<std::array<double, 3>> band(n + 4); // The last pivot reaches three rows on.
    const auto addSquare = [&](double factor, std::size_t first, std::array<double, 3> row) {
        for (std::size_t i = 0; i < 3; ++i)
            for (std::size_t j = i; j < 3; ++j)
                band[first + i][j - i] += factor * row[i] * row[j];
    };
    for (std::size_t l = 0; l <= n; ++l) {
        band[l][0] -= eigenvalue * (l == 0 || l == n ? 0.5 : 1);
        const bool isMirrored =
            (l == 0 && keepsSlope(model.spec.ends[0])) || (l + 1 == n && keepsSlope(model.spec.ends[1]));
        if (l < n)
            addSquare(a + (isMirrored ? 2 * b : 0), l, {1, -1, 0});
        if (l + 1 < n)
            addSquare(b, l, {1, -2, 1});
    }
    int count = 0;
    for (std::size_t l = holds(model.spec.ends[0]) ? 1 : 0; l <= (holds(model.spec.ends[1]) ? n - 1 : n);
         ++l) {
        const double pivot = band[l][0] != 0 ? band[l][0] : 1e-300;
        count += pivot < 0 ? 1 : 0;
        addSquare(-1 / pivot, l + 1, {band[l][1], band[l][2], 0});
    }
    return count;
}

/// The ways in which a bar can move without bending.
int countRigidModes(const std::array<End, 2>& ends) {
    const int held = (holds(ends[0]) ? 1 : 0) + (holds(ends[1]) ? 1 : 0);
    return std::max(2 - held - (keepsSlope(ends[0]) || keepsSlope(ends[1]) ? 1 : 0), 0);
}

} // namespace

StringModel::StringModel(const StringSpec& given, double rate, double fixedCells)
    : spec(given), k(1 / rate), cSquared(spec.tension / spec.mass), kappaSquared(spec.rigidity / spec.mass),
      loss(spec.t60, cSquared, kappaSquared) {
    const double p = cSquaredFor(spec.headroom) * k * k + 4 * loss.s1 * k;
    leastSpacing = spec.coarsen * std::sqrt((p + std::sqrt(p * p + 16 * kappaSquared * k * k)) / 2);
    cells = fixedCells > 0 ? fixedCells : std::floor(spec.length / leastSpacing);
    spacing = spec.length / cells;
}

std::optional<std::string> StringModel::findFault() const {
    if (kappaSquared == 0 && cSquared == 0)
        return "with no stiffness it needs a tension";
    if (!(cells >= fewestCells))
        return fmt::format(
            "it must span four cells of {:.3g} m; make it longer, lower or thinner (lengths are "
            "in metres), or raise the rate",
            leastSpacing);
    if (cells > mostCells)
        return fmt::format(
            "a length of {:g} m needs {:.3g} nodes, and the limit is {:g}; is it in millimetres, "
            "not metres?",
            spec.length, cells, mostCells);
    return std::nullopt;
}

bool StringModel::isHeld(std::ptrdiff_t node) const {
    return (node == 0 && holds(spec.ends[0])) || (node == lastNode() && holds(spec.ends[1]));
}

double StringModel::cSquaredFor(double ratio) const {
    const double bending = kappaSquared * std::pow(std::numbers::pi / spec.length, 2);
    return std::max(cSquared + (cSquared + bending) * (ratio * ratio - 1), 0.0);
}

std::ptrdiff_t StringModel::storedCount() const {
    return lastNode() + 1 - firstStored() - (spec.rule == LineRule::nessString && isHeld(lastNode()) ? 1 : 0);
}

Footprint StringModel::footprint(const Place& place) const {
    const bool isNess = spec.rule != LineRule::exact;
    const bool interpolates = place.interpolate != 0 && (!isNess || place.at[0] < 0.9999);
    const auto span = isNess ? static_cast<double>(storedCount()) : cells;
    const double x = place.at[0] * span;
    const double whole = interpolates || isNess ? std::min(std::floor(x), span - 1) : std::round(x);
    const double fraction = interpolates ? x - whole : 0;
    const std::ptrdiff_t first = static_cast<std::ptrdiff_t>(whole) + firstStored();
    return {first, first + 1, {1 - fraction, first < lastNode() ? fraction : 0}};
}

Footprint StringModel::linearAt(double coordinate) const {
    const bool keepsEnds = spec.rule == LineRule::nessString && !isHeld(0);
    const double x =
        keepsEnds ? std::clamp(coordinate, 0.0, cells)
                  : std::clamp(coordinate, isHeld(0) ? 0.0 : 1.0, cells - (isHeld(lastNode()) ? 0 : 1));
    const std::ptrdiff_t first = std::min(static_cast<std::ptrdiff_t>(x), lastNode() - 1);
    const double t = x - static_cast<double>(first);
    return {
        first, first + 1, {first > 0 || keepsEnds ? 1 - t : 0, first + 1 < lastNode() || keepsEnds ? t : 0}};
}

Footprint StringModel::cubicNearEnd(double coordinate) const {
    const std::ptrdiff_t n = lastNode();
    if ((coordinate < 2 && !isHeld(0)) || (coordinate >= cells - 2 && !isHeld(n)))
        return linearAt(coordinate);
    const double x = std::clamp(coordinate, 0.0, cells);
    const std::ptrdiff_t cell = std::min(static_cast<std::ptrdiff_t>(x), n - 1);
    Footprint found = cubicIn(cell, x);
    // Beyond a held end the string is its own negative. NESS leaves those weights out.
    const double mirror = spec.rule == LineRule::exact ? -1 : 0;
    std::array<double, 4>& w = found.weights;
    if (cell == 0)
        w = {0, 0, w[2] + mirror * w[0], w[3]};
    if (cell == n - 1)
        w = {w[0], w[1] + mirror * w[3], 0, 0};
    w[0] = cell == 1 ? 0 : w[0];
    w[3] = cell == n - 2 ? 0 : w[3];
    return found;
}

std::optional<StringModel> tuneString(StringSpec spec, double rate, double hertz, Tuner tuner) {
    const std::array<End, 2> ends = spec.ends;
    for (End& end : spec.ends)
        end = tuner == Tuner::length || holds(end) ? end : End::supported;
    double& unknown = tuner == Tuner::tension ? spec.tension : tuner == Tuner::mass ? spec.mass : spec.length;
    const int rigidModes = countRigidModes(spec.ends);

    // The grid follows from the answer, so the first round is on a guess. Later ones only take cells away.
    double cells = 64;
    for (bool isGuess = true;; isGuess = false) {
        constexpr double least = 1e-12, most = 1e12;
        double low = least, high = most;
        for (int round = 0; round < 44; ++round) {
            unknown = std::sqrt(low * high);
            const bool isFlat = countModesBelow(StringModel(spec, rate, cells), hertz) > rigidModes;
            (isFlat == (tuner == Tuner::tension) ? low : high) = unknown;
        }
        if (low == least)
            return std::nullopt;
        const StringModel fitted(spec, rate);
        if (fitted.findFault() || (!isGuess && fitted.cells >= cells)) {
            spec.ends = ends;
            return StringModel(spec, rate, fitted.findFault() ? 0 : cells);
        }
        cells = fitted.cells;
    }
}

} // namespace dspatch::nodes
