// One step of Newton's method for the touches that are active on a string:
//
//     (I + M diag(F')) step = free - r - M F
//
// A few touches, the usual case, are kept in registers. Any number are kept in a Workspace, sorted and
// banded.
#pragma once

#include "nodes/physmod/string/band.hpp"
#include "nodes/physmod/string/touch.hpp"

namespace dspatch::nodes {

/// What Newton's method knows of one touch.
struct Iterate {
    double r, force; ///< After a step, the force has been carried along its slope.
    double change;   ///< Of the force, in the last step.
    PowerLaw::Secant elastic;
};

template <std::size_t Size>
struct FewTouches : DenseShape<Size> {
    using Matrix = std::array<std::array<double, Size>, Size>;

    std::array<Iterate, Size> iterates;
    std::array<double, Size> steps;
    Matrix yields, jacobian;
};

struct Workspace : BandShape {
    explicit Workspace(std::size_t most)
        : iterates(most), steps(most), rowEnds(most), matrices(2 * Band::roomFor(most)),
          yields(matrices.data()), jacobian(matrices.data() + Band::roomFor(most)) {}

    void arrange(std::span<Touch*> touches) noexcept {
        size = touches.size(), ends = rowEnds.data();
        for (std::size_t i = 1; i < size; ++i) // Nearly in order already.
            for (std::size_t j = i; j > 0 && touches[j]->reach.first < touches[j - 1]->reach.first; --j)
                std::swap(touches[j], touches[j - 1]);
        for (std::size_t i = 0, end = 0; i < size; ++i) {
            end = std::max(end, i + 1);
            while (end < std::min(size, i + Band::widest) &&
                   touches[end]->reach.first <= touches[i]->reach.last)
                ++end;
            rowEnds[i] = end;
        }
    }

    std::vector<Iterate> iterates;
    std::vector<double> steps;
    std::vector<std::size_t> rowEnds;
    std::vector<double> matrices;
    Band yields, jacobian;
};

template <typename Room>
void loadTouches(Room& room, Touch* const* touches, double gain) noexcept {
    room.forEach([&](std::size_t i) {
        const Touch& touch = *touches[i];
        room.iterates[i] = {touch.r, touch.force, 0, {}};
        room.yields[i][i] = gain * touch.reach.own + touch.give;
        room.forEachAfter(i, [&](std::size_t j) {
            const Reach &one = touch.reach, &other = touches[j]->reach;
            const double scale = gain * touch.side * touches[j]->side;
            const double there = room.yields[i][j] = one.overlaps(other) ? scale * one.feels(other) : 0;
            room.yields[j][i] =
                (one.isPlain && other.isPlain) || !one.overlaps(other) ? there : scale * other.feels(one);
        });
    });
}

template <typename Room>
void storeTouches(const Room& room, Touch* const* touches) noexcept {
    room.forEach([&](std::size_t i) {
        touches[i]->r = room.iterates[i].r;
        touches[i]->force = room.iterates[i].force;
        touches[i]->change = room.iterates[i].change;
    });
}

/// Each iterate's `elastic` must be that at its r.
template <typename Room>
void takeNewtonStep(Room& room, Touch* const* touches) noexcept {
    const auto forceOf = [&](std::size_t i) {
        return room.iterates[i].elastic.force + touches[i]->drag * room.iterates[i].r;
    };
    const auto slopeOf = [&](std::size_t i) { return room.iterates[i].elastic.slope + touches[i]->drag; };
    room.forEach([&](std::size_t i) {
        room.steps[i] = touches[i]->free - room.iterates[i].r - room.yields[i][i] * forceOf(i);
        room.jacobian[i][i] = 1 + room.yields[i][i] * slopeOf(i);
    });
    room.forEach([&](std::size_t i) {
        room.forEachAfter(i, [&](std::size_t j) {
            room.steps[i] -= room.yields[i][j] * forceOf(j);
            room.steps[j] -= room.yields[j][i] * forceOf(i);
            room.jacobian[i][j] = room.yields[i][j] * slopeOf(j);
            room.jacobian[j][i] = room.yields[j][i] * slopeOf(i);
        });
    });
    solveBanded(room, room.jacobian, room.steps);
    room.forEach([&](std::size_t i) {
        Iterate& iterate = room.iterates[i];
        const double force = forceOf(i) + slopeOf(i) * room.steps[i];
        iterate = {iterate.r + room.steps[i], force, force - iterate.force, iterate.elastic};
    });
}

} // namespace dspatch::nodes
