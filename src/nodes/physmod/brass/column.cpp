#include "nodes/physmod/brass/column.hpp"

#include <algorithm>
#include <utility>

namespace dspatch::nodes::brass {
namespace {

/// The steps that the loss filter remembers, and one more.
constexpr std::uint32_t remembered = (1U << (nessOrder + 2)) - 1;

} // namespace

std::vector<Cell> AirColumn::inOneRow(const Tubes& tubes) {
    std::vector<Cell> row = tubes.line;
    row.resize(placesFor(row.size()));
    for (const Tubes::Valve& valve : tubes.valves) {
        row.insert(row.end(), valve.bypass.begin(), valve.bypass.end());
        row.resize(placesFor(row.size()));
    }
    return row;
}

AirColumn::AirColumn(Tubes cut, const Air& inside, double wallLoss, Mouth end, double sampleRate)
    : tubes(std::move(cut)), air(inside), loss(wallLoss), mouth(end), rate(sampleRate),
      isFiltered(tubes.grid == Grid::ness && loss > 0),
      halfDerivative(loss * std::sqrt(2 * (tubes.grid == Grid::ness ? std::trunc(rate) : rate))),
      cells(inOneRow(tubes)), shares(cells.size()), volumes(cells.size()),
      waves(cells.size(), isFiltered ? nessTaps() : spreadTaps(rate)),
      bell(air, tubes.bellArea, tubes.line.back().halves[1], 1 / rate, loss > 0),
      mouthYield(mouth == Mouth::open ? 0 : air.stiffness() / (rate * cells[0].halves[0])) {
    for (std::size_t i = 0; i < cells.size(); ++i) {
        tuneCell(i, cells[i].length > 0 ? 1 : 0);
        if (i > 0 && cells[i - 1].length > 0 && cells[i].length > 0)
            tuneInnerNode(i);
    }
    volumes[0] = cells[0].halves[0];
    volumes[tubes.line.size()] = tubes.line.back().halves[1];
    std::size_t entry = placesFor(tubes.line.size());
    for (const Tubes::Valve& valve : tubes.valves) {
        tuneValve(valves.emplace_back(Valve{valve.fork, valve.join, entry, entry + valve.bypass.size()}));
        entry = valves.back().bypass().end;
    }
}

void AirColumn::reset() {
    if (!std::exchange(isStill, true))
        waves.reset();
    bell.reset();
    mouthBefore = bellBefore = 0;
    for (Valve& valve : valves) {
        valve.shortShut = valve.bypassShut = 0;
        valve.recent = {};
        valve.isBypassStill = true;
    }
}

// rho u_t + 2 r u + 2 s D u + S p_x = 0, with r = 1.5 eta pi / S and s = sqrt(rho eta pi / S).
void AirColumn::tuneCell(std::size_t i, double share) {
    const Waves::Field& u = waves.flow;
    shares[i] = share;
    if (share == 0) {
        u.keep[i] = u.memory[i] = u.drive[i] = 0;
        return;
    }
    const double drag = air.viscosity * std::numbers::pi / (share * cells[i].area),
                 inertia = air.density * rate;
    const double r = 1.5 * loss * drag, s = halfDerivative * std::sqrt(air.density * drag);
    const double inverse = 1 / (inertia + r + s);
    u.keep[i] = (inertia - r - s) * inverse;
    u.memory[i] = 2 * s * inverse;
    u.drive[i] = cells[i].area / cells[i].length * inverse;
}

// volume p_t / (rho c^2) + 2 theta wall D p = share (the net inflow), where wall is length times sqrt(area).
void AirColumn::tuneNode(std::size_t node, double volume, double wall, double share) {
    const double g = halfDerivative * air.conduction * wall;
    const double inverse = volume > 0 ? 1 / (volume * (rate / air.stiffness()) + g) : 0;
    volumes[node] = volume;
    waves.pressure.memory[node] = 2 * g * inverse;
    waves.pressure.drive[node] = share * inverse;
}

void AirColumn::tuneInnerNode(std::size_t node) {
    const double before = cells[node - 1].halves[1], after = cells[node].halves[0];
    const double volume = tubes.grid == Grid::ness ? (before + after) * (shares[node - 1] + shares[node]) / 2
                                                   : before * shares[node - 1] + after * shares[node];
    tuneNode(node, volume, std::sqrt(volume * cells[node].length), std::max(shares[node - 1], shares[node]));
}

void AirColumn::tuneValve(const Valve& valve) {
    for (std::size_t i = 0; i < valve.neck(); ++i) {
        tuneCell(valve.fork + i, valve.opening);
        tuneCell(valve.entry + i, 1 - valve.opening);
        tuneCell(valve.exit - 1 - i, 1 - valve.opening);
    }
    for (std::size_t i = 1; i <= valve.neck(); ++i) {
        if (i < valve.neck())
            tuneInnerNode(valve.fork + i);
        tuneInnerNode(valve.entry + i);
        tuneInnerNode(valve.exit - i);
    }
    const auto tuneJunction = [&](std::size_t node, std::size_t bypassCell, std::size_t bypassHalf) {
        double volume = 0, wall = 0;
        for (const auto& [cell, half] :
             {std::pair(node - 1, std::size_t{1}), {node, 0}, {bypassCell, bypassHalf}}) {
            const double part = shares[cell] * cells[cell].halves[half];
            volume += part;
            wall += std::sqrt(part * cells[cell].length / 2);
        }
        tuneNode(node, volume, wall, 1);
    };
    tuneJunction(valve.fork, valve.entry, 0);
    tuneJunction(valve.join, valve.exit - 1, 1);
}

bool AirColumn::predict() {
    bool hasMoved = false;
    for (Valve& valve : valves) {
        // So small an opening would overflow the loss in it.
        const double wanted = std::exchange(valve.wanted, 1), opening = wanted > 1e-100 ? wanted : 0;
        if (std::exchange(valve.opening, opening) != opening) {
            tuneValve(valve);
            hasMoved = true;
        }
    }
    wasStill = isStill;
    if (isStill)
        return hasMoved;

    const double* u = waves.flow.value;
    for (Valve& valve : valves) {
        const double q = valve.opening;
        valve.owed = {(1 - q) * (u[valve.fork] - u[valve.entry]),
                      (1 - q) * (u[valve.exit - 1] - u[valve.join - 1]),
                      -q * u[valve.entry + valve.neck() - 1], q * u[valve.exit - valve.neck()]};
    }
    const std::size_t last = tubes.line.size();
    mouthBefore = pressureAt(0);
    bellBefore = pressureAt(last);
    const double atMouth = mouth == Mouth::open ? 0 : mouthBefore - mouthYield * actual(waves.flow, 0);
    const double atBell = bell.predict(bellBefore, actual(waves.flow, last - 1));

    sweep();

    waves.raise(0, atMouth - pressureAt(0));
    waves.raise(last, atBell - pressureAt(last));
    for (const Valve& valve : valves) {
        const std::array nodes{valve.fork, valve.join, valve.entry + valve.neck(), valve.exit - valve.neck()};
        for (std::size_t i = 0; i < (nodes[2] == nodes[3] ? 2 : 4); ++i) // Necks that meet have one share.
            if (valve.owed[i] != 0)
                waves.raise(nodes[i], waves.pressure.drive[nodes[i]] * valve.owed[i]);
    }
    return hasMoved;
}

void AirColumn::sweep() {
    Waves::Stretch moving{0, placesFor(tubes.line.size())};
    for (const Valve& valve : valves) {
        if (valve.isBypassStill)
            continue;
        if (valve.entry != moving.end)
            waves.sweep(std::exchange(moving, valve.bypass()));
        moving.end = valve.bypass().end;
    }
    waves.sweep(moving);
    waves.endStep();
}

void AirColumn::commit() {
    if (isStill)
        return;
    bell.commit(pressureAt(tubes.line.size()), bellBefore);
    ++clock;
    for (Valve& valve : valves)
        connect(valve);
}

/// Hands the junctions' final pressures to the branches.
void AirColumn::connect(Valve& valve) {
    const double* p = waves.pressure.value;
    valve.shortShut = (valve.shortShut << 1 | (valve.opening == 0 ? 1 : 0)) & remembered;
    valve.bypassShut = (valve.bypassShut << 1 | (valve.opening == 1 ? 1 : 0)) & remembered;
    if (isFiltered) {
        valve.recent[0][clock % 32] = pressureAt(valve.fork);
        valve.recent[1][clock % 32] = pressureAt(valve.join);
    }
    if (valve.opening < 1) {
        valve.isBypassStill = false;
        waves.raise(valve.entry, p[valve.fork] - missed(valve, 0, valve.bypassShut) - p[valve.entry]);
        waves.raise(valve.exit, p[valve.join] - missed(valve, 1, valve.bypassShut) - p[valve.exit]);
    } else if (!valve.isBypassStill && tubes.grid == Grid::exact) { // The sound that is shut in is dropped.
        waves.clear(valve.bypass());
        valve.isBypassStill = true;
    } else if (!valve.isBypassStill && valve.bypassShut != remembered) {
        empty(valve.entry, valve.entry + valve.neck());
        empty(valve.exit - valve.neck(), valve.exit);
        if (valve.exit - valve.entry == 2 * valve.neck())
            empty(valve.entry, valve.exit);
    }
    if (valve.opening > 0 && valve.shortShut != 0) {
        const Waves::Field& u = waves.flow;
        u.value[valve.fork] -= u.drive[valve.fork] * missed(valve, 0, valve.shortShut);
        u.value[valve.join - 1] += u.drive[valve.join - 1] * missed(valve, 1, valve.shortShut);
    } else if (valve.opening == 0 && valve.shortShut != remembered) {
        empty(valve.fork, valve.join);
    }
}

/// In NESS a branch's end has a history of its own, which is zero for the steps when it was shut. This is
/// what its A[p] lacks of the junction's.
double AirColumn::missed(const Valve& valve, std::size_t end, Steps shut) const {
    double sum = 0;
    for (std::size_t age = 0; isFiltered && age <= nessOrder && shut >> age != 0; ++age)
        if ((shut >> age & 1) != 0)
            sum += waves.taps[age] * valve.recent[end][(clock - age) % 32];
    return sum;
}

/// Makes all that lies between two nodes zero.
void AirColumn::empty(std::size_t firstNode, std::size_t lastNode) {
    for (std::size_t i = firstNode; i < lastNode; ++i) {
        waves.flow.value[i] = isFiltered ? waves.past(waves.flow, i) : 0;
        if (i > firstNode)
            waves.pressure.value[i] = isFiltered ? waves.past(waves.pressure, i) : 0;
    }
}

void AirColumn::raise(std::size_t node, double pascals) {
    isStill = isStill && pascals == 0;
    waves.raise(node, pascals);
}

double AirColumn::yieldAt(std::size_t node) const {
    if (node == 0 || node == tubes.line.size())
        return node == 0 ? mouthYield : bell.yield();
    // A filtered node would need A[flow], of which it keeps no history.
    return isFiltered ? 0 : waves.pressure.drive[node];
}

void AirColumn::inject(std::size_t node, double flow) {
    raise(node, yieldAt(node) * flow);
}

void AirColumn::displace(std::size_t node, double pascals) {
    isStill = isStill && pascals == 0;
    waves.pressure.value[node] += volumes[node] > 0 ? pascals : 0;
}

double AirColumn::peak() const {
    double highest = 0;
    for (std::size_t node = 0; node < cells.size(); ++node)
        highest = std::max(highest, volumes[node] > 0 ? std::abs(pressureAt(node)) : 0);
    return highest;
}

double AirColumn::energy() const {
    double twice = 0;
    for (std::size_t i = 0; i < cells.size(); ++i) {
        twice += volumes[i] * pressureAt(i) * pressureAt(i) / air.stiffness();
        if (shares[i] == 0)
            continue;
        const double next = actual(waves.flow, i),
                     now = next - waves.flow.drive[i] * (pressureAt(i) - pressureAt(i + 1));
        twice += air.density * cells[i].length * shares[i] / cells[i].area * next * now;
    }
    return twice / 2 + bell.energy();
}

} // namespace dspatch::nodes::brass
