#include "nodes/physmod/modal/oscillators.hpp"

#include "base/vector_math.hpp"

#include <cmath>
#include <utility>

namespace dspatch::nodes::modal {

Oscillators::Oscillators(const Kernels& unit, Stretching nonLinearity, std::vector<Tuning> modes,
                         double modalMass, double sampleRate, Solver method)
    : kernels(unit), stretching(std::move(nonLinearity)), tunings(std::move(modes)), mass(modalMass),
      rate(sampleRate), solver(method), ofNow(size()), ofBefore(size()), inverseD(size()), levels(3 * size()),
      force(size()) {
    setDamping(0);
    reset();
}

void Oscillators::reset() {
    if (!std::exchange(isStill, true))
        std::ranges::fill(levels, 0);
    before = levels.data();
    now = before + size();
    next = now + size();
    auxiliary.reset();
    isSlack = false;
}

void Oscillators::setDamping(double extra) {
    for (const Tuning& mode : tunings) {
        const ModeFactors factors(mode.omegaSquared, mode.sigma + extra, rate);
        ofNow[mode.slot] = factors.ofNow;
        ofBefore[mode.slot] = factors.ofBefore;
        inverseD[mode.slot] = factors.inverseD;
    }
    auxiliary.reserveKept = std::max(ofBefore[tunings[0].slot], 0.0); // As the lowest mode's energy.
}

void Oscillators::slackenIfFaint() {
    isSlack = isSlack || mass * std::exchange(mostPotential, 0) < 1e-7 * energy();
}

void Oscillators::disturb() {
    isStill = isSlack = false;
    mostPotential = infinity;
}

void Oscillators::predict(double strength) {
    if (isStill)
        return;
    next = std::exchange(before, std::exchange(now, next));
    if (std::exchange(lastStrength, strength) != strength)
        disturb();
    const double potential =
        strength > 0 && !isSlack ? kernels.stretch(stretching, now, strength, force.data()) : 0;
    mostPotential = std::max(mostPotential, potential);
    kernels.advance(ofNow.data(), now, ofBefore.data(), before, next, size());
    if (solver == Solver::stable)
        addStableForce(potential);
    else if (potential != 0)
        kernels.addProduct(-1, force.data(), inverseD.data(), next, size());
}

void Oscillators::addStableForce(double potential) {
    if (!Auxiliary::isFelt(potential))
        return auxiliary.release();
    const double scale = auxiliary.stretch(potential, read(force.data()), overD(force.data(), force.data()));
    kernels.addProduct(scale, force.data(), inverseD.data(), next, size());
}

void Oscillators::push(const double* point, double newtons) {
    if (newtons == 0)
        return;
    disturb();
    const double acceleration = newtons / mass;
    kernels.addProduct(acceleration, point, inverseD.data(), next, size());
    if (isTaut())
        kernels.addProduct(-acceleration * auxiliary.relief * overD(point, force.data()), force.data(),
                           inverseD.data(), next, size());
}

double Oscillators::yield(const double* one, const double* other) const {
    const double lost =
        isTaut() ? auxiliary.relief * overD(one, force.data()) * overD(other, force.data()) : 0;
    return (overD(one, other) - lost) / mass;
}

void Oscillators::commit() {
    if (isTaut())
        auxiliary.commit(read(force.data()));
}

void Oscillators::displace(const double* point, double metres) {
    const double norm = vec::dot({point, size()}, point);
    if (norm == 0 || metres == 0)
        return;
    disturb();
    for (const Tuning& mode : tunings)
        next[mode.slot] += metres * point[mode.slot] / norm;
}

double Oscillators::energy() const {
    double twice = auxiliary.twiceEnergy();
    for (const Tuning& mode : tunings)
        twice += twiceEnergyOf(mode.omegaSquared, rate, next[mode.slot], now[mode.slot]);
    return mass * twice / 2;
}

} // namespace dspatch::nodes::modal
