// The open end, as a passive network: the air's mass Lr, across a resistance R1 in series with Cr and 1 / G.
#pragma once

#include "nodes/physmod/brass/shape.hpp"

#include <cmath>
#include <complex>
#include <numbers>

namespace dspatch::nodes::brass {

class Bell {
public:
    /// `volume` is that of the last node. Without loss, R1 and G are zero.
    Bell(const Air& air, double openArea, double volume, double k, bool isLossy) : area(openArea) {
        const double radius = std::sqrt(area / std::numbers::pi), wave = air.density * air.speed;
        r1 = isLossy ? wave : 0;
        g = isLossy ? 1 / (0.505 * wave) : 0;
        cr = 1.111 * radius / air.stiffness();
        lr = 0.613 * air.density * radius;
        const double m = (1 + r1 * g) / 2, shunt = g / 2 + cr / k;
        z1 = 1 / (2 * (m + r1 * cr / k));
        z2 = 2 * z1 * (r1 * cr / k - m);
        z3 = k / (4 * lr) + shunt * z1;
        z4 = g / 2 - cr / k + shunt * z2;
        push = k / (2 * lr);
        gain = 1 / (volume / (air.stiffness() * k) + area * z3);
    }

    void reset() { vr = pr = 0; }

    /// Pascals in a step, for a flow of 1 m^3/s into the node.
    double yield() const { return gain; }
    double predict(double p, double inflow) const {
        return p + gain * (inflow - area * (2 * z3 * p + vr + z4 * pr));
    }

    void commit(double next, double p) {
        vr += push * (next + p);
        pr = z2 * pr + z1 * (next + p);
    }

    double energy() const { return area * (lr * vr * vr + cr * pr * pr) / 2; }

    /// Flow over pressure, at the complex frequency s.
    std::complex<double> admittance(std::complex<double> s) const {
        return area * (1.0 / (s * lr) + 1.0 / (r1 + 1.0 / (g + s * cr)));
    }

private:
    double area, r1, g, cr, lr;
    double z1, z2, z3, z4, push, gain;
    double vr = 0, pr = 0; ///< The speed in Lr, and the pressure on Cr.
};

} // namespace dspatch::nodes::brass
