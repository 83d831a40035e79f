// The air of a box, in motion.
//
// The grid runs a level behind. A step's sweep makes P, which is simultaneous with the u+ of the sheets in
// it, so the slabs and the sheets can work side by side. P+ is found only at the points that are read.
#pragma once

#include "base/large_body.hpp"
#include "base/spin.hpp"
#include "nodes/physmod/air/deposits.hpp"
#include "nodes/physmod/air/shell.hpp"

#include <deque>
#include <memory>

namespace dspatch::nodes::air {

class Embedding;

class Air final : public LargeBody {
public:
    static constexpr const char* extensionName = "dspatch.air";

    struct Weights {
        std::size_t count;
        std::array<BoxNode, 8> node;
        std::array<double, 8> weight;
    };

    Air(const BoxModel& model, bool hasOpenWalls) : scheme(model), areWallsOpen(hasOpenWalls) {
        scheme.setWalls(walls, areWallsOpen);
    }

    BoxScheme scheme;

    /// [user thread] The sheets that nodes would put in it, of this plan and of any other.
    std::vector<const Embedding*> guests;
    /// [user thread] It lasts as long as the air, which may be inspected after the shell's node has gone.
    Shell& makeShell(const Circle& circle, Interval layers) {
        return madeShells.emplace_back(scheme, circle, layers);
    }
    std::vector<Conflict> findConflicts(std::span<const void* const> attachments) const override;
    void allocate(std::size_t threads) override;
    std::vector<double> partCosts() const override;
    double cost() const;

    void reset();
    void locate(const Place& place, Weights& point) const;
    /// These two come before `start`, and hold for one step.
    void admit(Shell& shell) { comingShells.add(shell); }
    void admit(Embedding& embedding);
    Yields start(const Admittances& wanted);
    void runPart(std::size_t part) noexcept override;

    /// P+, P and P-.
    Motion potentialAt(BoxNode node);
    Motion read(const Weights& point);
    void push(const Weights& point, double amount);
    void displace(const Weights& point, double amount);
    double yield(const Weights& readAt, const Weights& pushedAt) const;

    double energy() const;
    bool hasRungOut(RingOut& ringOut);
    bool isAllocated() const { return memory != nullptr; }
    bool isStill() const { return !hasStirred.load(std::memory_order_relaxed); }

    /// For a sheet's repair: a layer of this step's level, which is computed first if need be.
    struct Layer {
        double *y, *v;
    };
    Layer layerAt(std::size_t layer);
    void stir() { hasStirred.store(true, std::memory_order_relaxed); }

private:
    /// A layer's new Y takes the place of the old Y below it, which the sweep has just used up. A slab's
    /// first and last layers must last for its neighbours, so two spare layers take turns with them.
    struct Slab {
        Interval layers;
        std::array<double*, 2> spares{};
        Chore sweep;
    };

    struct Release {
        std::size_t alignment;
        void operator()(double* doubles) const { ::operator delete (doubles, std::align_val_t{alignment}); }
    };

    void sweep(const Slab& slab) noexcept;
    LayerView viewOf(const std::vector<double*>& from, std::size_t layer) const;
    std::size_t indexOf(BoxNode node) const { return node[0] * scheme.stride + node[1]; }
    /// What P+ gains for a unit of a point's force.
    double sourceGain(BoxNode node) const;
    /// A point's displacement for a unit of P.
    double readScale() const;

    bool areWallsOpen;
    Admittances walls{};

    std::unique_ptr<double, Release> memory{nullptr, {}};
    std::size_t memorySize = 0;
    std::vector<double*> v, y, oldY; ///< By layer.
    std::deque<Slab> slabs;
    std::vector<Slab*> slabOf;
    Deposits due, coming; ///< For P, and for P+.
    double strongestDeposit = 0;
    std::atomic<bool> hasStirred{false};

    std::deque<Shell> madeShells;
    Shells shells, comingShells;
    const Embedding *embeddings = nullptr, *comingEmbeddings = nullptr;
};

} // namespace dspatch::nodes::air
