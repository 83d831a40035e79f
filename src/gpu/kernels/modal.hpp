// The step of nodes/physmod/modal/oscillators.hpp. The force of stretching.hpp is a chain of matrix products,
// one a phase, with a thread for each result. What concerns a point is done by one whole block.
#pragma once

#include "gpu/kernels/thread.hpp"

#include <limits>

namespace dspatch::gpu::modal {

using nodes::modal::Auxiliary;
using nodes::modal::ModeFactors;

DSPATCH_DEVICE double dot(const double* one, Index oneStride, const double* other, Index otherStride,
                          Index count) {
    double sum = 0;
    for (Index i = 0; i < count; ++i)
        sum += one[i * oneStride] * other[i * otherStride];
    return sum;
}

/// The modes summed along v, for alpha, beta and chi.
DSPATCH_DEVICE void sumAlongV(const ModalState& s, const double* q, Index at) {
    const Index row = at / s.v.nodes, node = at % s.v.nodes, size = s.u.orders * s.v.nodes;
    double alpha = 0, beta = 0, chi = 0, n = 1;
    for (Index j = 0; j < s.v.orders; ++j, ++n) {
        const double amplitude = q[row * s.v.orders + j], part = amplitude * s.v.sines[j * s.v.nodes + node];
        alpha += part;
        beta += n * n * part;
        chi += n * amplitude * s.v.cosines[j * s.v.nodes + node];
    }
    const double m = row + 1;
    s.lines[at] = m * m * alpha, s.lines[size + at] = beta, s.lines[2 * size + at] = m * chi;
}

/// Three sets of lines summed along u, each with its own functions.
DSPATCH_DEVICE Sums<3> sumAlongU(const ModalState& s, Index count, const double* first, const double* second,
                                 const double* third, Index at) {
    const Index node = at / s.v.nodes, size = count * s.v.nodes;
    const double* line = s.lines + at % s.v.nodes;
    Sums<3> sums{};
    for (Index i = 0; i < count; ++i, line += s.v.nodes) {
        sums[0] += first[i * s.u.nodes + node] * line[0];
        sums[1] += second[i * s.u.nodes + node] * line[size];
        sums[2] += third[i * s.u.nodes + node] * line[2 * size];
    }
    return sums;
}

DSPATCH_DEVICE void advance(const State& body, Index mode) {
    const ModalState& s = body.modal;
    const ModeFactors& factors = s.factors[mode];
    double next = factors.ofNow * body.levels.now[mode] - factors.ofBefore * body.levels.before[mode];
    if (s.stretches()) {
        const double force = s.force[mode] = dot(s.lines + mode / s.v.orders * s.v.nodes, 1,
                                                 s.v.sines + mode % s.v.orders * s.v.nodes, 1, s.v.nodes);
        next -= s.isStable ? 0 : force * factors.inverseD;
    }
    body.levels.next[mode] = next;
}

/// A plate that does not stretch has only the last phase, and takes it first.
DSPATCH_DEVICE Index phaseFor(const ModalState& s, Index phase) {
    return s.stretches() ? phase : phase + ModalState::stretchingPhases - 1;
}

DSPATCH_DEVICE void step(const Thread& thread, const State& body, Index phase, Index item) {
    const ModalState& s = body.modal;
    const Index at = item * blockThreads + thread.index();
    if (at >= s.resultsOf(phase))
        return;
    const Index width = s.v.nodes, area = s.u.nodes * width, row = at / width, terms = s.terms;
    const Index ofU = terms * s.u.nodes, ofV = terms * width; // From one derivative to the next.
    switch (phase) {
    case 0:
        return sumAlongV(s, body.levels.now, at);
    case 1: {
        const Sums<3> bend = sumAlongU(s, s.u.orders, s.u.sines, s.u.sines, s.u.cosines, at);
        s.curvatures[at] = bend[0], s.curvatures[area + at] = bend[1], s.curvatures[2 * area + at] = bend[2];
        s.field[at] = bend[0] * bend[1] - bend[2] * bend[2];
        return;
    }
    case 2:
    case 7:
        s.lines[at] = dot((phase == 2 ? s.u.stresses : s.u.sines) + row * s.u.nodes, 1, s.field + at % width,
                          width, s.u.nodes);
        return;
    case 3:
        s.strain[at] = dot(s.lines + at / terms * width, 1, s.v.stresses + at % terms * width, 1, width);
        return;
    case 4:
        s.stress[at] = s.strength * dot(s.compliance + at, terms * terms, s.strain, 1, terms * terms);
        return;
    case 5:
        for (Index which = 0; which < 3; ++which) // Phi_vv, Phi_uu and Phi_uv.
            s.lines[which * ofV + at] = dot(s.stress + row * terms, 1,
                                            s.v.stresses + (which + 2) % 3 * ofV + at % width, width, terms);
        return;
    case 6: {
        const Sums<3> phi = sumAlongU(s, terms, s.u.stresses, s.u.stresses + 2 * ofU, s.u.stresses + ofU, at);
        s.field[at] = s.curvatures[at] * phi[0] + s.curvatures[area + at] * phi[1] -
                      2 * s.curvatures[2 * area + at] * phi[2];
        return;
    }
    default:
        advance(body, at);
    }
}

DSPATCH_DEVICE void disturb(ModalState& s) {
    s.isSlack = false;
    s.mostPotential = std::numeric_limits<double>::infinity();
}

/// For one thread.
DSPATCH_DEVICE void turn(ModalState& s, double strength) {
    if (s.strength != strength)
        disturb(s);
    s.strength = strength;
    if (s.isStable && !s.stretches())
        s.auxiliary.release();
}

DSPATCH_DEVICE void damp(const Thread& thread, ModalState& s, double extra) {
    for (Index at = thread.index(); at < s.size(); at += blockThreads) {
        ModeFactors factors(s.modes[at].omegaSquared, s.modes[at].sigma + extra, s.rate);
        if (s.modes[at].m == 0)
            factors.inverseD = factors.ofNow = factors.ofBefore = 0;
        s.factors[at] = factors;
        if (at == s.lowest)
            s.auxiliary.reserveKept = std::max(factors.ofBefore, 0.0);
    }
}

/// The products of some weights with the three levels, and with G / d if that is wanted.
template <typename Weight>
DSPATCH_DEVICE Sums<4> project(const Thread& thread, const State& body, bool wantsForce, Weight weightOf) {
    const ModalState& s = body.modal;
    Sums<4> sums{};
    for (Index at = thread.index(); at < s.size(); at += blockThreads) {
        const double weight = weightOf(at);
        sums[0] += weight * body.levels.next[at];
        sums[1] += weight * body.levels.now[at];
        sums[2] += weight * body.levels.before[at];
        sums[3] += wantsForce ? weight * s.force[at] * s.factors[at].inverseD : 0;
    }
    return sums;
}

/// Ends the free step of a plate that stretches.
DSPATCH_DEVICE void addStableForce(const Thread& thread, State& body) {
    ModalState& s = body.modal;
    Auxiliary auxiliary = s.auxiliary;
    const Sums<4> along = project(thread, body, true, [&](Index at) { return s.force[at]; });
    double own = 0;
    for (Index term = thread.index(); term < s.terms * s.terms; term += blockThreads)
        own += s.strain[term] * s.stress[term] / 2;
    const Sums<5> sums = total<5>(thread, {along[0], along[1], along[2], along[3], own});
    if (s.isStable && Auxiliary::isFelt(sums[4])) {
        const double scale = auxiliary.stretch(sums[4], {sums[0], sums[1], sums[2]}, sums[3]);
        for (Index at = thread.index(); at < s.size(); at += blockThreads)
            body.levels.next[at] += scale * (s.force[at] * s.factors[at].inverseD);
    } else if (s.isStable) {
        auxiliary.release();
    }
    if (thread.index() == 0) {
        s.auxiliary = auxiliary;
        s.mostPotential = std::max(s.mostPotential, sums[4]);
    }
}

DSPATCH_DEVICE void commit(const Thread& thread, State& body) {
    ModalState& s = body.modal;
    if (s.auxiliary.relief == 0)
        return;
    const Sums<4> along = total(thread, project(thread, body, false, [&](Index at) { return s.force[at]; }));
    if (thread.index() == 0)
        s.auxiliary.commit({along[0], along[1], along[2]});
}

/// Gives the weight of each mode at a point, from the sines of its place in shared memory.
struct Shape {
    DSPATCH_DEVICE Shape(const Thread& thread, const ModalState& s, const Probe& probe)
        : modes(s.modes), sines(thread.shared.point.sines.data()), split(s.u.orders + 1) {
        for (Index at = thread.index(); at <= split + s.v.orders; at += blockThreads)
            sines[at] = sinPi(at < split ? at * probe.read[0] : (at - split) * probe.read[1]);
        thread.syncBlock();
    }

    DSPATCH_DEVICE double operator()(Index at) const {
        return sines[modes[at].m] * sines[split + modes[at].n];
    }

    const ModalState::Mode* modes;
    double* sines;
    Index split;
};

DSPATCH_DEVICE Reading read(const Thread& thread, const State& body, const Probe& probe) {
    const ModalState& s = body.modal;
    const double relief = s.auxiliary.relief;
    const Sums<4> sums = total(thread, project(thread, body, relief != 0, Shape(thread, s, probe)));
    return {{sums[0], sums[1], sums[2]}, std::sqrt(relief / s.mass) * sums[3]};
}

DSPATCH_DEVICE void shift(const Thread& thread, State& body, const Probe& probe, double amount,
                          bool isForce) {
    ModalState& s = body.modal;
    const Shape shape(thread, s, probe);
    const double relief = isForce ? s.auxiliary.relief : 0;
    double own = 0;
    if (!isForce || relief != 0) {
        for (Index at = thread.index(); at < s.size(); at += blockThreads)
            own += shape(at) * (isForce ? s.force[at] * s.factors[at].inverseD : shape(at));
        own = total<1>(thread, {own})[0];
    }
    for (Index at = thread.index(); at < s.size(); at += blockThreads)
        if (isForce)
            body.levels.next[at] += amount / s.mass * s.factors[at].inverseD *
                                    (relief != 0 ? shape(at) - relief * own * s.force[at] : shape(at));
        else if (own != 0)
            body.levels.next[at] += amount * shape(at) / own;
    if (thread.index() == 0)
        disturb(s);
    thread.syncBlock(); // The next point has other sines.
}

DSPATCH_DEVICE double energy(const Thread& thread, const State& body) {
    const ModalState& s = body.modal;
    double twice = 0;
    for (Index at = thread.index(); at < s.size(); at += blockThreads)
        twice += nodes::modal::twiceEnergyOf(s.modes[at].omegaSquared, s.rate, body.levels.next[at],
                                             body.levels.now[at]);
    return s.mass * (total<1>(thread, {twice})[0] + s.auxiliary.twiceEnergy()) / 2;
}

} // namespace dspatch::gpu::modal
