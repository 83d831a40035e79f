// Solves the force laws of an island, together where they feel one another.
#pragma once

#include "base/own_forces.hpp"
#include "runtime/instance.hpp"

namespace dspatch::runtime {

/// Each law answers for itself alone: f_i = g_i(p_i), where p_i = free_i + sum over j != i of M_ij f_j is
/// where it would be with no force of its own, and M is the yield between laws.
///
/// Bodies that solve forces of their own take turns with the laws until they agree. Last, a type that acts
/// together is given those of its nodes whose laws feel nothing else, in place of being asked for each.
class Coupling {
public:
    /// [user thread] Gives the index by which the attachment's laws are switched on.
    std::size_t add(const Instance& attachment);
    /// [user thread] After the last `add`.
    void finish();

    void engage(std::size_t attachment, bool isEngaged) noexcept;
    bool isEmpty() const noexcept { return laws.empty() && gatherings.empty(); }
    void solve(bool yieldsChanged) noexcept;

    // For a device, which solves them itself. Laws are numbered in the order added.
    /// Says whether it did.
    bool regroupIfStale(bool yieldsChanged) noexcept;
    std::size_t lawCount() const noexcept { return laws.size(); }
    std::size_t engagedCount() const noexcept { return order.size(); }
    std::size_t attachmentOf(std::size_t law) const noexcept { return laws[law].attachment; }
    /// To each law of its cluster.
    void writeYields(std::size_t law, std::span<double> row) const noexcept;

    template <typename Visit>
    void forEachCluster(Visit visit) const noexcept {
        std::size_t first = 0;
        for (const std::size_t end : clusterEnds) {
            visit(std::span(order.data() + first, end - first));
            first = end;
        }
    }

private:
    /// Larger clusters, which are long chains of neighbours, are only swept.
    static constexpr int largestDense = 32;

    struct Neighbour {
        std::size_t law = 0;
        double yield = 0;
    };

    struct Law {
        const dspatch_attachment_calls* calls = nullptr;
        void* self = nullptr;
        std::size_t index = 0;
        Instance::Law points;
        std::size_t attachment = 0;
        bool hasOwnForces = false; ///< One of its bodies has.
        bool isEngaged = false;
        bool hasCompany =
            false; ///< It feels another node's law, even an idle one, since blocks decide what is idle.
        std::vector<std::size_t> candidates = {}; ///< Later laws on one of its bodies.
        std::vector<Neighbour> neighbours = {};   ///< Never grows past what was reserved.
        double ownYield = 0;
        std::size_t place = 0; ///< In its cluster.
        Motion free{};
        double force = 0;
        double next = 0;                ///< Where the step left it.
        double earlier = 0, change = 0; ///< Its force before the last turn, and what that added.
        Response response{};
        /// Its row of the cluster's LU factors, the slope that they are for, and where its equation went.
        std::array<double, largestDense> factors{};
        double factoredSlope = 0;
        std::size_t pivotRow = 0;
    };

    /// The attachments of a type that acts together.
    struct Gathering {
        decltype(dspatch_descriptor::act_together) act = nullptr;
        std::vector<std::pair<std::size_t, void*>> members = {};
        std::vector<void*> engaged = {}; ///< Never grows past what was reserved.
    };

    static void apply(Law& law, double next, double force) noexcept;
    void gather() noexcept;
    void solveLaws() noexcept;
    bool solveOwnForces() noexcept;
    void takeTurns() noexcept;
    void regroup() noexcept;
    void solveTogether(std::span<const std::size_t> cluster) noexcept;
    void takeNewtonStep(std::span<const std::size_t> cluster) noexcept;
    Motion withoutOwnForce(const Law& law) const noexcept;
    Response respond(const Law& law) const noexcept;

    std::vector<Law> laws;
    std::vector<std::size_t> firstLawOf{0};
    std::vector<std::size_t> order; ///< The engaged laws, cluster by cluster.
    std::vector<std::size_t> clusterEnds;
    std::vector<Gathering> gatherings;
    std::vector<OwnForces*> ownForces;
    std::vector<bool> isAttachmentEngaged;
    bool isStale = true;
    int slowRounds = 0; ///< In this step, those in which Newton's method did not gain.
};

} // namespace dspatch::runtime
