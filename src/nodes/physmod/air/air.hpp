// The air of a box, in motion.
//
// The grid runs behind. With sheets in it, a step's sweep makes P, which is simultaneous with their u+, so
// that slabs and sheets can work side by side. Without them, steps are saved up and taken in one sweep. What
// the grid does not hold yet is found only at the points that are read.
#pragma once

#include "base/large_body.hpp"

#include "nodes/physmod/air/deposits.hpp"
#include "nodes/physmod/air/shell.hpp"
#include "nodes/physmod/air/sweeper.hpp"

#include <atomic>
#include <deque>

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
    std::vector<double> partCosts() const override { return grid->partCosts(); }

    void reset();
    void locate(const Place& place, Weights& point) const;
    /// These two come before `start`, and hold for one step.
    void admit(Shell& shell) { comingShells.add(shell); }
    void admit(Embedding& embedding);
    Yields start(const Admittances& wanted);
    bool isDue() const noexcept override { return isSweeping; }
    void runPart(std::size_t part) noexcept override { grid->runPart(part); }
    /// Brings the grid up to P at once, for a reader of all of it.
    void catchUp();

    /// P+, P and P-.
    Motion potentialAt(BoxNode node);
    Motion read(const Weights& point);
    void push(const Weights& point, double amount);
    void displace(const Weights& point, double amount);
    double yield(const Weights& readAt, const Weights& pushedAt) const;

    double energy();
    bool hasRungOut(RingOut& ringOut);

    bool isStill() const { return !hasStirred.load(std::memory_order_relaxed); }

    /// For a sheet's repair: a layer of this step's level, which is computed first if need be.
    struct Layer {
        double *y, *v;
    };
    Layer layerAt(std::size_t layer);
    void stir() { hasStirred.store(true, std::memory_order_relaxed); }

    /// A GPU may hold the grid. This object then has none, but still keeps the walls and the step's company.
    class Remote {
    public:
        virtual Layer layerAt(std::size_t layer) noexcept = 0;

    protected:
        ~Remote() = default;
    };
    Remote* remote = nullptr;
    const Shells& standingShells() const { return shells; }
    const Embedding* latestEmbedding() const { return embeddings; }
    /// Of a grid at P, by layer.
    double energyOf(const std::vector<double*>& y, const std::vector<double*>& v) const;
    /// What P+ gains for a unit of a point's force.
    double sourceGain(BoxNode node) const;
    /// A point's displacement for a unit of P.
    double readScale() const;

private:
    struct State {
        double y = 0, v = 0;
    };

    struct Memo {
        std::uint64_t stamp = 0; ///< Of its level and its node.
        State state;
    };

    void beginSweep();
    void stepRows(const LayerView& view, std::size_t layer, Interval rows, std::size_t step) const noexcept;
    /// At so many levels after the grid's.
    State stateAt(BoxNode node, std::size_t ahead);
    State stepNode(BoxNode node, std::size_t ahead);
    Deposits& depositsFor(std::uint64_t level) { return deposits[level % deposits.size()]; }
    Deposits& coming() { return depositsFor(gridLevel + savedSteps + 1); }
    std::size_t indexOf(BoxNode node) const { return scheme.indexOf(node); }

    bool areWallsOpen;
    Admittances walls{};

    std::unique_ptr<Sweeper> grid;
    std::uint64_t gridLevel = 0, sweptFrom = 0;
    std::size_t savedSteps = 0; ///< P is this many levels after the grid's.
    bool isSweeping = false;    ///< In this step.
    std::vector<Deposits> deposits;
    std::vector<Memo> memos;
    double strongestDeposit = 0;
    std::atomic<bool> hasStirred{false};

    std::deque<Shell> madeShells;
    Shells shells, comingShells;
    const Embedding *embeddings = nullptr, *comingEmbeddings = nullptr;
};

} // namespace dspatch::nodes::air
