// The modes in time. With d = fs^2 + sigma fs, and G the force of stretching.hpp,
//
//     d q+ = (2 fs^2 - omega^2) q - (fs^2 - sigma fs) q- - G + (force) / (modal mass)
//
// The stable step puts g (psi+ + psi-) / 2 in place of G, where g = G / sqrt(2 V), and psi follows sqrt(2 V)
// by psi+ = psi- + g.(q+ - q-) / 2. That is linear in q+, and keeps the energy whatever g is.
#pragma once

#include "nodes/physmod/modal/step.hpp"
#include "nodes/physmod/modal/stretching.hpp"

namespace dspatch::nodes::modal {

enum class Solver { stable, ness };

class Oscillators {
public:
    struct Tuning {
        std::size_t slot = 0;
        double omegaSquared = 0;
        double sigma = 0; ///< The rate of decay, in 1/s.
    };

    Oscillators(const Kernels& unit, Stretching nonLinearity, std::vector<Tuning> modes, double modalMass,
                double sampleRate, Solver method);

    std::size_t size() const { return stretching.size; }
    bool isAtRest() const { return isStill; }
    /// Whether yields follow the state.
    bool isTaut() const { return auxiliary.relief != 0; }
    std::span<const double> newest() const { return {next, size()}; }
    const double* previous() const { return now; }

    void reset();
    void setDamping(double extra);
    /// Leaves G out until the next force, if since the last call there was none and V stayed 70 dB under the
    /// energy.
    void slackenIfFaint();

    // A time step. A point is `size()` weights.
    void predict(double strength);
    Motion read(const double* point) const { return kernels.project(point, next, now, before, size()); }
    void push(const double* point, double newtons);
    double yield(const double* one, const double* other) const;
    void commit();

    void displace(const double* point, double metres);
    double energy() const;

private:
    void disturb();
    void addStableForce(double potential);
    /// x.(y / d)
    double overD(const double* x, const double* y) const {
        return kernels.weigh(x, y, inverseD.data(), size());
    }

    Kernels kernels;
    Stretching stretching;
    std::vector<Tuning> tunings;
    double mass, rate;
    Solver solver;
    Buffer ofNow, ofBefore, inverseD; ///< Zero where no mode is.
    Buffer levels, force;
    double *before = nullptr, *now = nullptr, *next = nullptr;
    bool isStill = true, isSlack = false;
    double mostPotential = 0, lastStrength = 0;
    Auxiliary auxiliary;
};

} // namespace dspatch::nodes::modal
