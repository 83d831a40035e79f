// One mass that the mouth's pressure blows open. With dp the mouth's pressure less the mouthpiece's,
//
//     y_tt + damping y_t + omega^2 y = area (dp + urge) / mass
//     flow = width max(y + gap, 0) sign(dp) sqrt(2 |dp| / rho) + area y_t
//
// The step is implicit, and a quadratic in sqrt |dp|.
#pragma once

#include "nodes/physmod/brass/column.hpp"

#include <algorithm>
#include <utility>

namespace dspatch::nodes::brass {

struct Embouchure {
    double hertz, area, mass, damping, gap, width;
};

class Lip {
public:
    void reset() { y = yBefore = 0; }

    /// Between the column's `predict` and `commit`.
    void blow(AirColumn& column, const Embouchure& lips, double pressure, double urge = 0) {
        const double rate = column.rate, omega = 2 * std::numbers::pi * lips.hertz, squared = omega * omega;
        // The lip's speed is free + give dp.
        const double inverse = 1 / (2 * rate + lips.damping + squared / rate);
        const double give = lips.area / lips.mass * inverse;
        const double free = (2 * (y - yBefore) * rate * rate - squared * yBefore) * inverse + give * urge;
        const double jet = lips.width * std::max(y + lips.gap, 0.0) * std::sqrt(2 / column.air.density);

        const double z = column.mouthImpedance(), scale = 1 / (1 + z * lips.area * give);
        const double d1 = z * jet * scale,
                     d2 = (pressure - column.mouthPressure() - z * lips.area * free) * scale;
        const double root = (std::sqrt(d1 * d1 + 4 * std::abs(d2)) - d1) / 2;
        const double speed = free + give * std::copysign(root * root, d2);
        yBefore = std::exchange(y, yBefore + 2 * speed / rate);
        column.blow(jet * std::copysign(root, d2) + lips.area * speed);
    }

    double displacement() const { return y; }

private:
    double y = 0, yBefore = 0;
};

} // namespace dspatch::nodes::brass
