// Solves all that touches one string in a step. With M the yield between touches,
//
//     r + M F(r) = free
//
// Newton's method runs on the few that are active. Those that share a node with them are watched, and join
// when they are pushed into contact.
#pragma once

#include "nodes/physmod/string/band.hpp"
#include "nodes/physmod/string/touch.hpp"

namespace dspatch::nodes {

/// NESS's guitar stops early, and applies the force of the iterate before its last.
struct NessIteration {
    int limit = 20;
    double tolerance = 1e-12;
};

class Contacts {
public:
    explicit Contacts(Strand& string);

    /// Each holds for the next `solve`.
    void add(Touch& touch) noexcept;
    void add(Barrier& barrier) noexcept;
    void imitate(NessIteration iteration) noexcept { ness = iteration; }

    /// Pushes the string, and leaves `r` and `force` in each touch.
    void solve() noexcept;

private:
    struct Link {
        Touch* near;
        const Touch* active;
        double yield;
    };

    bool activate(Touch& touch) noexcept;
    void findActive() noexcept;
    void arrange() noexcept;
    void watch(Barrier& barrier, const Touch& touch) noexcept;
    /// Moves the watched touches by the active ones' forces. Gives the sum of the squares of their steps.
    double moveWatched() noexcept;
    bool admitWatched() noexcept;
    /// Leaves the corrections in `steps`, and each force carried along its slope to the new r.
    void takeNewtonStep() noexcept;

    void start(Touch& touch, double ownYield) const noexcept;
    void converge() noexcept;
    void iterateAsNess() noexcept;

    Strand& strand;
    Levels u;
    std::optional<NessIteration> ness;

    // None of these grows past what was reserved. What does not fit is left out of the step.
    std::vector<Barrier*> barriers;
    std::vector<Touch*> active, watched;
    std::vector<Link> links;
    std::vector<std::uint32_t> lowNodes;
    std::vector<std::size_t> reach;
    std::vector<double> steps;
    Band yields, jacobian;
};

} // namespace dspatch::nodes
