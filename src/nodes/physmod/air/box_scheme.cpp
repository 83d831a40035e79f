#include "nodes/physmod/air/box_scheme.hpp"

namespace dspatch::nodes::air {

BoxScheme::BoxScheme(const BoxModel& made)
    : model(made), rows(made.nodes(0)), columns(made.nodes(1)), layers(made.nodes(2)),
      stride(padded(columns)), pull{std::pow(made.courant(0), 2), std::pow(made.courant(1), 2),
                                    std::pow(made.courant(2), 2)},
      tau(made.spec.viscousLength / (made.spec.speed * made.k)), leftPull(stride, pull[1]),
      rightPull(leftPull) {
    leftPull[0] = rightPull[columns - 1] = 0;
    rightPull[0] = leftPull[columns - 1] = 2 * pull[1];
    factors.fill({Buffer(stride), Buffer(stride)});
}

void BoxScheme::setWalls(const Admittances& admittances, bool areOpen) noexcept {
    for (std::size_t kind = 0; kind < factors.size(); ++kind)
        for (std::size_t column = 0; column < columns; ++column) {
            const std::array sides{kind % 3, sideOf(column, columns), kind / 3};
            double g = 0;
            for (const std::size_t axis : {0, 1, 2})
                g += sides[axis] == 0 ? 0 : admittances[2 * axis + sides[axis] - 1] * model.courant(axis);
            const bool isHeld = areOpen && (kind != 0 || sides[1] != 0);
            factors[kind].gain[column] = isHeld ? 0 : 1 / (1 + g);
            factors[kind].keep[column] = isHeld ? 0 : (1 - g) / (1 + g);
        }
}

} // namespace dspatch::nodes::air
