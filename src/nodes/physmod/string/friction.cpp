#include "nodes/physmod/string/friction.hpp"

namespace dspatch::nodes {
namespace {

constexpr std::size_t mostRubs = 64, mostTogether = 16;
constexpr int mostRounds = 60;

/// The sliding speed, and the slope there of the equation's left side.
struct Slide {
    double speed = 0, slope = infinity;
};

/// The greatest root of v + g phi(v) = b. The left side is convex, so Newton's method descends to it.
std::optional<Slide> slideOnRosin(double b, double g) {
    double v = b - 0.35 * g;
    if (v >= 1)
        return Slide{v, 1};
    double slow = 0, step = infinity;
    for (int round = 0; round < mostRounds && v > 0; ++round) {
        const double x = 10 * step, xx = x * x;
        slow = std::abs(x) < 3e-3
                   ? slow + slow * (x + xx * ((0.5 + x * (1.0 / 6)) + xx * (1.0 / 24 + x * (1.0 / 120))))
                   : std::exp(-10 * v);
        const double square = slow * slow, fourth = square * square, fast = fourth * fourth * square;
        const double slope = 1 - g * (4.5 * slow + 40 * fast);
        if (slope <= 0)
            break;
        const double inverse = 1 / slope, curve = g * (22.5 * slow + 2000 * fast) * inverse;
        step = (v + g * (0.35 + 0.45 * slow + 0.4 * fast) - b) * inverse;
        v -= step;
        // The last step is taken to second order. This bounds the third.
        if (std::abs(step * step * step) * curve * (35 + 2 * curve) < 1e-15)
            return Slide{v - curve * step * step, slope};
    }
    return std::nullopt;
}

/// The root of x + c atan x = 5000 b, x = 5000 v. The left side is concave, so Newton's method rises to it.
Slide slideOnSkin(double b, double g) {
    constexpr double sharpness = 5000;
    const double c = sharpness * 3 / std::numbers::pi * g, inverse = 1 / (1 + c), y = sharpness * b * inverse;
    // The inverse series, which is all that a finger that holds needs.
    const double share = c * inverse, third = share * (1.0 / 3), fifth = share * (third - 0.2);
    const double seventh = share * (fifth + third * (third - 1) + 1.0 / 7), yy = y * y;
    double x = y < 1 ? y + y * yy * (third + yy * (fifth + yy * seventh))
                     : std::max(y, sharpness * b - c * std::numbers::pi / 2);
    for (int round = 0; round < mostRounds && y > 0.07; ++round) {
        const double step = (sharpness * b - x - c * std::atan(x)) * (1 + x * x) / (1 + x * x + c);
        x += step;
        if (std::abs(step) < 1e-6 * x)
            break;
    }
    return {x * (1 / sharpness), 1 + c / (1 + x * x)};
}

Friction frictionOf(Grip grip, double free, double ease, double normal, bool wasSlipping) {
    if (!(normal > 0 && ease > 0))
        return {0, 0, true};
    const double b = std::abs(free), g = ease * normal, inverse = 1 / ease;
    std::optional<Slide> slide;
    if (grip == Grip::skin)
        slide = slideOnSkin(b, g);
    else if (b > 1.2 * g || (wasSlipping && b > 0.350225 * g))
        slide = slideOnRosin(b, g);
    if (!slide)
        return {free * inverse, inverse, false};
    return {std::copysign(b - slide->speed, free) * inverse, (1 - 1 / slide->slope) * inverse, true};
}

} // namespace

Friction solveFriction(Grip grip, double free, double ease, double normal, bool wasSlipping) noexcept {
    return frictionOf(grip, free, ease, normal, wasSlipping);
}

Frictions::Frictions(Strand& string)
    : strand(string), perTwoSteps(1 / (2 * string.model.k)), rubs(mostRubs), fingers(mostRubs) {}

inline double Frictions::easeOf(const Rub& rub, const Rub& by) const {
    const Reach& reach = rub.touch->reach;
    return (&rub == &by ? strand.gain * reach.own + rub.give : strand.gain * reach.feels(by.touch->reach)) *
           perTwoSteps;
}

inline double Frictions::freeSpeed(const Rub& rub) {
    double speed = (rub.lead + rub.touch->reach.read.of(strand.u.next)) * perTwoSteps;
    if (anyOverlap && isNess && rub.grip == Grip::skin)
        for (const Rub* bow : rubs)
            speed -= bow->grip == Grip::rosin ? easeOf(rub, *bow) * bow->friction.force : 0;
    return speed;
}

inline void Frictions::apply(Rub& rub, const Friction& friction) noexcept {
    rub.friction = friction;
    if (friction.force != 0) {
        rub.touch->reach.shift(strand.u.next, -strand.gain * friction.force);
        strand.isStill = false;
    }
}

inline void Frictions::solveAlone(Rub& rub) noexcept {
    apply(rub, frictionOf(rub.grip, freeSpeed(rub), easeOf(rub, rub), rub.touch->force, rub.friction.slips));
}

// Newton's method on the forces while it gains, and otherwise each in turn.
[[gnu::noinline]] void Frictions::solveTogether(std::span<Rub* const> group) noexcept {
    const std::size_t size = group.size();
    if (size > mostTogether) {
        for (Rub* rub : group)
            solveAlone(*rub);
        return;
    }
    std::array<std::array<double, mostTogether>, mostTogether> ease, jacobian; // NOLINT(*-member-init)
    std::array<double, mostTogether> free{}, forces{}, steps{};
    std::array<Friction, mostTogether> answers;
    std::array<std::size_t, mostTogether> ends{};
    for (std::size_t i = 0; i < size; ++i) {
        ends[i] = size;
        free[i] = freeSpeed(*group[i]);
        for (std::size_t j = 0; j < size; ++j)
            ease[i][j] = easeOf(*group[i], *group[j]);
    }
    const auto ask = [&](std::size_t i) {
        double speed = free[i];
        for (std::size_t j = 0; j < size; ++j)
            speed -= j != i ? ease[i][j] * forces[j] : 0;
        const Rub& rub = *group[i];
        return answers[i] = frictionOf(rub.grip, speed, ease[i][i], rub.touch->force, rub.friction.slips);
    };
    double leastError = infinity;
    for (int round = 0; round < mostRounds; ++round) {
        double error = 0, total = 0;
        for (std::size_t i = 0; i < size; ++i) {
            steps[i] = ask(i).force - forces[i];
            error += std::abs(steps[i]), total += std::abs(answers[i].force);
            for (std::size_t j = 0; j < size; ++j)
                jacobian[i][j] = i == j ? 1 : answers[i].slope * ease[i][j];
        }
        if (!(error > 1e-13 * total))
            break;
        // The last round is always in turn, so that no force is beyond what its grip allows.
        const bool gains = error < leastError && round + 1 < mostRounds;
        if (gains)
            solveBanded(BandShape{size, ends.data()}, jacobian, steps);
        for (std::size_t i = 0; i < size; ++i)
            forces[i] = gains && std::isfinite(steps[i]) ? forces[i] + steps[i] : ask(i).force;
        leastError = std::min(leastError, error);
    }
    for (std::size_t i = 0; i < size; ++i)
        apply(*group[i], answers[i]);
}

[[gnu::flatten]] void Frictions::solve() noexcept {
    anyOverlap = false;
    for (Rub* const* one = rubs.begin(); one != rubs.end(); ++one)
        for (Rub* const* other = rubs.begin(); other != one; ++other)
            anyOverlap |= (*one)->touch->reach.overlaps((*other)->touch->reach);
    if (!anyOverlap) {
        for (Rub* rub : rubs)
            solveAlone(*rub);
    } else if (isNess) {
        const bool hasSeveral = std::ranges::count(rubs, Grip::skin, &Rub::grip) > 1;
        for (Rub* rub : rubs)
            hasSeveral && rub->grip == Grip::skin ? void(fingers.add(rub)) : solveAlone(*rub);
        solveTogether({fingers.begin(), fingers.end()});
    } else {
        solveTogether({rubs.begin(), rubs.end()});
    }
    rubs.clear();
    fingers.clear();
    isNess = false;
}

} // namespace dspatch::nodes
