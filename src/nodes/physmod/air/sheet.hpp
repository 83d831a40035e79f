// A sheet in motion: what its two schemes share.
#pragma once

#include "base/large_body.hpp"
#include "nodes/physmod/air/sheet_kernels.hpp"
#include "nodes/physmod/air/stress_solver.hpp"

#include <memory>

namespace dspatch::nodes::air {

class Embedding;

/// What resists stretching: the sheet alone, its rim too, or only a tension that is the same everywhere.
enum class Stretch { free, held, uniform };

/// With J the yield of a node, C the air's coupling and V the energy of stretching, a step solves
///
///     (1 + C) u+ = (the linear update) + (the air's load) + J (forces) - J grad V
///
/// `start` only turns the levels over. The work is its one part, so that it runs beside other bodies.
class Sheet : public LargeBody {
public:
    static constexpr const char* extensionName = "dspatch.sheet";

    struct Weights {
        std::size_t count;
        std::array<std::size_t, 4> index;
        std::array<double, 4> weight;
    };

    struct Tuning {
        double damping = 0, tension = 0, nonlinearity = 1;
        bool operator==(const Tuning&) const = default;
    };

    /// The solver is null if it is never needed.
    static std::unique_ptr<Sheet> makeExplicit(const SheetModel& model, const StressSolver* solver,
                                               Stretch stretch);
    static std::unique_ptr<Sheet> makeImplicit(const SheetModel& model, const StressSolver* solver);

    const SheetModel model;
    const SheetGrid grid;

    /// [user thread] The nodes that would put it in air, of this plan and of any other.
    std::vector<const void*> embedders;
    std::vector<Conflict> findConflicts(std::span<const void* const> attachments) const override;
    std::vector<double> partCosts() const override {
        return {cost() + (embedders.empty() ? 0 : 10 * static_cast<double>(grid.count()))};
    }
    virtual double cost() const = 0;

    void reset();
    void locate(const Place& place, Weights& point) const;
    /// Before `start`, for one step.
    void immerse(Embedding& embedding, bool isAirStill);
    Yields start(const Tuning& wanted);
    void runPart(std::size_t part) noexcept override;
    Motion read(const Weights& point);
    void push(const Weights& point, double newtons);
    void displace(const Weights& point, double metres);
    virtual double yield(const Weights& readAt, const Weights& pushedAt) const;
    virtual void commit() {}

    double energy() const;
    bool hasRungOut(RingOut& ringOut) const;
    double heightAt(GridNode node) const { return model.isLive(node) ? levels.next[grid.indexOf(node)] : 0; }

protected:
    Sheet(const SheetModel& made, const StressSolver* stressSolver, std::size_t ownFields);

    /// Turns `levels.next` from the right side above, less its last term, into u+.
    virtual void solve() = 0;
    virtual void restart() = 0;
    virtual double stretchEnergy() const = 0;
    /// For a point that is read before the solve.
    virtual void foresee() {}
    virtual void notePush(const Weights& /*point*/, double /*metres*/) {}
    virtual void noteDisplacement() {}

    double* ownField(std::size_t index) { return fields[sharedFields + index]; }
    /// x = K^-1 f
    void solveStress(const double* f, double* x);
    void solveStress(const float* f, float* x);
    double mix(double a, const double* x, double b, const double* y, double* out) const {
        return kernels.mix(grid, a, x, b, y, out);
    }
    /// out += scale x
    void add(double scale, const double* x, double* out) const {
        kernels.exact.addScaled(grid, out, scale, x, out);
    }
    void copy(const double* from, double* to) const { std::copy_n(from, grid.count(), to); }
    void clear(double* field) const { std::fill_n(field, grid.count(), 0); }
    static void spread(const Weights& point, double amount, double* field);
    static double gather(const Weights& point, const double* field);
    double solveCost() const;
    /// The part of its energy that a slow motion keeps over a step.
    double energyKept() const { return std::max(-step.past, 0.0); }

    /// Conjugate gradients on (1 + C + stiffening M K^-1 M) x = b, given x and its `residual`. If there is a
    /// `stress`, it gains K^-1 M of what x does; if not, that term is left out.
    void refine(double* x, double* stress);
    /// x = (1 + C)^-1 x
    void relieveOfAir(double* x);
    /// The same for `levels.next`, which holds the embedding's guess.
    void relieveNextOfAir();

    const SheetKernels kernels = SheetKernels::best();
    const StressKernels solves = StressKernels::best();
    const StressSolver* solver;
    Levels levels;
    double *work = nullptr, *residual = nullptr, *search = nullptr, *searchStress = nullptr;
    /// For work in single precision. They are null where the grid is too large for that.
    struct {
        float *now = nullptr, *work = nullptr, *stress = nullptr;
    } quick;
    double* kicks = nullptr; ///< What forces have done that is not yet in `levels.next`.
    bool hasKicks = false;
    /// u+ is `levels.next` less `lag` times this.
    const double* lagging = nullptr;
    double lag = 0;

    Embedding* air = nullptr;
    double gain = 0;      ///< J, in metres for a newton.
    double stiffness = 0; ///< grad V = stiffness M(u, K^-1 M(u, u)), with a free rim.
    bool hasChangingYields = false;

private:
    static constexpr std::size_t sharedFields = 8;
    enum class Stage { started, predicted, solved };

    void tune();
    void predict();
    void stiffen(bool isQuick);

    FieldStore<double> fields;
    FieldStore<float> quickFields;
    Lines<double> exactScratch;
    Lines<float> quickScratch;
    Embedding* comingAir = nullptr;
    Tuning tuning;
    LinearStep step;
    Stage stage = Stage::solved;
    bool isForeseen = false;
    bool isStill = true; ///< Every field is zero.
};

} // namespace dspatch::nodes::air
