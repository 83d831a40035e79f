// The force laws of springs, contacts and bows as they stand in one step: plain data, which a GPU can solve
// too.
#pragma once

#include "nodes/physmod/power_law.hpp"

#include <dspatch/descriptor.h>

namespace dspatch::nodes {

/// f = -(K1 + K3 w^2) (w+ + w-) / 2 - R (w+ - w-) / 2k, which is stable for any constants.
struct SpringLaw {
    double linear = 0, cubic = 0, drag = 0;

    DSPATCH_PORTABLE dspatch_response respond(dspatch_motion w, double yield) const {
        const double k = (linear + cubic * w.now * w.now) / 2, relief = 1 / (1 + yield * (k + drag));
        return {-((k + drag) * w.next + (k - drag) * w.before) * relief, -(k + drag) * relief};
    }
};

/// With y = (w + w-) / 2 and r = (w+ - w-) / 2, f = -(phi(y + r) - phi(y)) / r, which conserves energy.
struct ContactLaw {
    PowerLaw above, below;
    double gap = 0;
    bool isNess = false;

    /// NESS takes its energy from `lastTrial`, converged or not.
    DSPATCH_PORTABLE dspatch_response respond(dspatch_motion w, double yield, double& lastTrial) const {
        const double y = (w.now + w.before) / 2, free = (w.next - w.before) / 2, m = yield / 2;
        const PowerLaw::Secant law = isNess ? solveAsNess(y, free, m, lastTrial) : solve(y, free, m);
        return {-law.force, -law.slope / (2 + 2 * m * law.slope)};
    }

    DSPATCH_PORTABLE double potential(double y) const {
        return above.potential(y - gap) + below.potential(-y - gap);
    }

private:
    DSPATCH_PORTABLE PowerLaw::Secant solve(double y, double free, double m) const {
        const double pushAbove = above.force(y - gap), pushBelow = below.force(-y - gap);
        return solveContact(free, m,
                            [&](double r) -> PowerLaw::Secant {
                                const PowerLaw::Secant up = above.secant(y - gap, pushAbove, r),
                                                       down = below.secant(-y - gap, pushBelow, -r);
                                return {up.force - down.force, up.slope + down.slope};
                            })
            .law;
    }

    DSPATCH_PORTABLE PowerLaw::Secant solveAsNess(double y, double free, double m, double& lastTrial) const {
        const double p = above.exponent, x = std::abs(y) - gap, start = potential(y);
        PowerLaw::Secant law;
        double r = 1;
        for (int pass = 0; pass < 5; ++pass) {
            lastTrial = y + r;
            if (std::abs(r) > 0x1p-52) {
                const double end = y + r, depth = std::abs(end) - gap,
                             force = (end > 0 ? above : below).force(depth);
                if (force == 0 && start == 0) { // Out of touch, the step needs no division.
                    law = {};
                    if (r == free)
                        break;
                    r = free;
                    continue;
                }
                const double inverse = 1 / r;
                law.force = (force * (depth / (p + 1)) - start) * inverse;
                law.slope = (std::copysign(force, end) - law.force) * inverse;
            } else {
                law = {above.force(x), x > 0 ? p * (p + 1) * above.force(x) / (2 * x) : 0};
            }
            const double step = (r + m * law.force - free) / (1 + m * law.slope);
            if (step == 0)
                break;
            r -= step;
        }
        return law;
    }
};

/// The smooth friction curve F sqrt(2e) a v exp(-a^2 v^2), which peaks at F. With C that curve's slope at
/// rest times the body's yield, the sliding speed v solves
///
///     v + C v exp(-a^2 v^2) = G,     G = (u+ - u-) / 2k - (the bow's speed), with no friction in u+
struct BowLaw {
    double grip = 0; ///< The slope at rest.
    double sharpness = 0, speed = 0, rate = 0;
    bool isNess = false, isSlipping = false;

    DSPATCH_PORTABLE dspatch_response respond(dspatch_motion motion, double yield) const {
        if (grip == 0)
            return {};
        const double c = grip * yield * rate / 2, g = slidingSpeed(motion);
        const double v = std::copysign(solve(c, std::abs(g)), g);
        const double curve = grip * std::exp(-sharpness * sharpness * v * v);
        const double slope = curve * (1 - 2 * sharpness * sharpness * v * v);
        return {-curve * v, -slope * rate / 2 / std::max(leftSide(c, v).slope, 1e-3)};
    }

    DSPATCH_PORTABLE bool slipsIn(dspatch_motion final) const {
        return grip != 0 && std::abs(slidingSpeed(final)) > inflection();
    }

    /// Ten steps from rest, converged or not. The yield is above 0.
    DSPATCH_PORTABLE double forceAsNess(dspatch_motion motion, double yield) const {
        const double c = grip * yield * rate / 2, g = slidingSpeed(motion);
        double v = 0;
        for (int round = 0; round < 10; ++round) {
            const Side side = leftSide(c, v);
            const double step = (g - side.value) / side.slope;
            v += step;
            if (std::abs(step) <= 1e-17 * std::abs(v))
                break;
        }
        return (v - g) * 2 / (rate * yield);
    }

private:
    struct Side {
        double value, slope;
    };

    DSPATCH_PORTABLE double slidingSpeed(dspatch_motion motion) const {
        return (motion.next - motion.before) * rate / 2 - speed;
    }

    DSPATCH_PORTABLE Side leftSide(double c, double v) const {
        const double a = sharpness, hold = c * std::exp(-a * a * v * v);
        return {v + hold * v, 1 + hold * (1 - 2 * a * a * v * v)};
    }

    /// Above this speed the left side is convex, and below it concave.
    DSPATCH_PORTABLE double inflection() const { return std::sqrt(1.5) / sharpness; }

    /// Newton's method cannot overshoot from 0 on the concave part, nor from g on the convex part.
    /// Where both have a root, the bow goes on as it was.
    DSPATCH_PORTABLE double solve(double c, double g) const {
        for (int attempt = 0; attempt < 2; ++attempt) {
            const bool slips = isSlipping == (attempt == 0);
            double v = slips ? g : 0;
            for (int round = 0; round < 60 && (v > inflection()) == slips; ++round) {
                const Side side = leftSide(c, v);
                if (side.slope <= 0)
                    break;
                const double step = (g - side.value) / side.slope;
                v += step;
                if (std::abs(step) <= 1e-9 * v)
                    return v;
            }
        }
        return std::min(g, inflection());
    }
};

/// A body that solves NESS's bow itself, since its motion is not at hand.
class Rubbing {
public:
    static constexpr const char* extensionName = "dspatch.rubbing";

    virtual void rub(const dspatch_place& place, const BowLaw& law) noexcept = 0;

protected:
    ~Rubbing() = default;
};

/// The law within a node, which its `excite` brings up to date. Null if it is of another type.
SpringLaw* springLawOf(const dspatch_descriptor& type, void* self);
ContactLaw* contactLawOf(const dspatch_descriptor& type, void* self);
BowLaw* bowLawOf(const dspatch_descriptor& type, void* self);

} // namespace dspatch::nodes
