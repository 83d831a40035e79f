// A rattle has a law for each side, between the body and a small body of its own, the mass. While those feel
// nothing else, an island's rattles are solved side by side in vectors instead.
#include "base/own_forces.hpp"
#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/power_law.hpp"
#include "nodes/physmod/string/nodes.hpp"
#include "nodes/physmod/string/rattle_solver.hpp"
#include "nodes/physmod/string/strand.hpp"

namespace dspatch::nodes {
namespace {

/// A free mass, as a body whose one point is itself.
struct Bead {
    double next = 0, now = 0, before = 0;
    double give = 0;
};

constexpr dspatch_body_calls beadCalls{
    [](const void*, const Place*, void*) {},
    nullptr,
    [](const void* self, const void*) {
        const Bead& bead = *static_cast<const Bead*>(self);
        return Motion{bead.next, bead.now, bead.before};
    },
    [](void* self, const void*, double force) {
        static_cast<Bead*>(self)->next += static_cast<Bead*>(self)->give * force;
    },
    [](const void* self, const void*, const void*) { return static_cast<const Bead*>(self)->give; },
    nullptr,
    nullptr,
    nullptr,
    nullptr};

class Rattle final : public Connection<Rattle> {
public:
    static constexpr Table table{
        "rattle",
        "A loose mass, held to one point or between two by springs that have a gap.",
        forceOut,
        energyOut,
        Bodies{"bodies", {1, 2}, "One body, or two, which may be the same."},
        firstAt,
        secondAt,
        Param{.name = "mass",
              .unit = Unit::kilograms,
              .range = {1e-9, 1e9},
              .initial = 0.002,
              .help = "Its mass."},
        Param{.name = "stiffness",
              .unit = "N/m^exponent",
              .range = {0, 1e100},
              .initial = 1e7,
              .help = "The force is this times the stretch beyond the gap, to the exponent."},
        Param{.name = "exponent",
              .range = {1, 20},
              .initial = 1.5,
              .help = "1 is a linear spring; more hardens as it is pressed."},
        Param{.name = "damping",
              .unit = "N s/m^exponent",
              .range = {0, 1e100},
              .initial = 1,
              .help = "A damper of this times the stretch to the exponent less 1."},
        Param{.name = "gap",
              .unit = Unit::metres,
              .range = {0, 1e6},
              .help = "How far it moves each way unheld."},
        interpolateParam,
        Choice{"solver", "exact ness",
               "ness acts in turn, after all else, and with exponent 1 damps in the gap."}};

    void prepare(Setup setup) {
        rate = setup.rate();
        isNess = setup.choice<"solver", int>() == 1;
        placeEnds(setup);
        count = setup.bodyCount();
        hasOneBody = count == 2 && &setup.body(0) == &setup.body(1);
        for (std::size_t j = 0; j < count && !isNess; ++j)
            setup.addLaw(j == 0 ? first.point : second.point, &centre);
        for (std::size_t j = 0; j < count; ++j)
            shortcuts[j].strand = extensionOf<Strand>(setup.body(j));
        setup.costs(200);
    }

    void reset() {
        Connection::reset();
        bead = {.give = bead.give};
        fastest = 0;
        maySettle = false;
        company = 0;
    }

    bool isQuiet() {
        const double speed = std::abs(bead.next - bead.now);
        fastest = std::max(fastest, speed);
        return maySettle = speed <= 1e-7 * fastest;
    }

    void tune(Block block, std::size_t frame) {
        mass = block.read<"mass">()[frame];
        if (const double give = 1 / (mass * rate * rate); std::exchange(bead.give, give) != give)
            centre.moveTo({});
        spring = {block.read<"stiffness">()[frame], block.read<"exponent">()[frame]};
        drag = block.read<"damping">()[frame] * rate / 2;
        slack = block.read<"gap">()[frame];
        isRetuned = true;
        if (!std::max(first.takeMove(), second.takeMove()))
            return;
        company = 0;
        for (std::size_t j = 0; j < count; ++j)
            if (Shortcut& shortcut = shortcuts[j]; shortcut.strand != nullptr) {
                const LinePoint& at = shortcut.at =
                    shortcut.strand->locate(j == 0 ? first.where() : second.where());
                shortcut.own = at.read[0] * at.push[0] + at.read[1] * at.push[1];
            }
    }

    Activity begin(Block block) noexcept {
        const bool isStill = first.isSteady(block) && second.isSteady(block) && block.areNumbersConstant();
        return sparing(Connection::begin(block), Spared::exciteAfterFirstFrame, isNess && isStill);
    }

    /// NESS's has no law, so its mass can wait until it is loaded.
    void excite(Block block, std::size_t frame) noexcept {
        Connection::excite(block, frame);
        if (!isNess)
            predictBead();
    }

    /// w is the body less the mass.
    Response respond(std::size_t, Motion w, double yield) const {
        const double above = spring.force(w.before - slack), below = spring.force(-w.before - slack);
        const double depth = std::abs(w.now) - slack;
        const double damper = drag * (depth > 0 ? std::pow(depth, spring.exponent - 1) : looseDrag());
        const PowerLaw::Secant law =
            solveContact(w.next - w.before, yield, [&](double r) -> PowerLaw::Secant {
                const PowerLaw::Secant up = spring.secant(w.before - slack, above, r),
                                       down = spring.secant(-w.before - slack, below, -r);
                return {up.force - down.force + damper * r, up.slope + down.slope + damper};
            }).law;
        return {-law.force, -law.slope / (1 + yield * law.slope)};
    }

    void accept(std::size_t law, Motion, double force) { applied = law == 0 ? force : applied; }

    double energy() const {
        double sum = mass * std::pow((bead.next - bead.now) * rate, 2) / 2;
        for (std::size_t j = 0; j < count; ++j) {
            const Motion u = side(j).read();
            for (const double stretch : {bead.next - u.next, bead.now - u.now})
                sum += spring.potential(std::abs(stretch) - slack) / 2;
        }
        return sum;
    }

    static void actTogether(std::span<void* const> all) noexcept {
        if (!isArranged(all))
            arrange(all);
        for (void* each : all.first(of(all[0]).batchCount))
            of(each).batch->solve();
    }

private:
    /// A point on a string or bar, which is read without a call.
    struct Shortcut {
        Strand* strand = nullptr;
        LinePoint at{};
        double own = 0; ///< Its yield to itself, over the gain.
    };

    /// Rattles that do not feel one another.
    struct Batch {
        RattleLanes lanes;
        std::array<Rattle*, RattleLanes::capacity> members;
        std::size_t count = 0, pairCount = 0;
        RattleLanes::Kernel kernel = RattleLanes::Kernel::best();

        [[gnu::flatten]] void solve() {
            for (std::size_t lane = 0; lane < count; ++lane)
                members[lane]->load(lanes, lane);
            kernel.solve(lanes);
            for (std::size_t lane = 0; lane < count; ++lane)
                members[lane]->unload(lanes, lane);
        }
    };

    static Rattle& of(void* self) { return *static_cast<Rattle*>(self); }
    const Point& side(std::size_t j) const { return j == 0 ? first.point : second.point; }
    double looseDrag() const { return spring.exponent == 1 && (isNess || slack == 0) ? 1 : 0; }

    /// Bodies that have been put to sleep take the mass with them.
    [[gnu::noinline]] void settle() {
        const auto isAtRest = [&](std::size_t j) {
            return j >= count || (side(j).read().now == 0 && side(j).read().before == 0);
        };
        if (isAtRest(0) && isAtRest(1))
            bead.next = bead.now = fastest = 0;
        maySettle = false;
    }

    void predictBead() {
        if (maySettle)
            settle();
        bead = {2 * bead.next - bead.now, bead.next, bead.now, bead.give};
    }

    bool feels(const Rattle& other) const {
        for (std::size_t i = 0; i < count; ++i)
            for (std::size_t j = 0; j < other.count; ++j)
                if (side(i).yieldTo(other.side(j)) != 0)
                    return true;
        return false;
    }

    static bool isArranged(std::span<void* const> all) {
        const void* last = nullptr;
        bool isSame = true;
        for (void* each : all) {
            isSame &= of(each).previous == last && of(each).company == all.size();
            last = each;
        }
        return isSame;
    }

    /// NESS's may share nodes, so they go in waves, each after those that it feels. The first few rattles
    /// lend their batches.
    static void arrange(std::span<void* const> all) {
        std::size_t waves = 0;
        for (std::size_t i = 0; i < all.size(); ++i) {
            Rattle& rattle = of(all[i]);
            rattle.previous = i > 0 ? all[i - 1] : nullptr;
            rattle.company = all.size();
            rattle.isRetuned = true;
            rattle.wave = 0;
            for (void* earlier : all.first(i))
                if (rattle.feels(of(earlier)))
                    rattle.wave = std::max(rattle.wave, of(earlier).wave + 1);
            waves = std::max(waves, rattle.wave + 1);
        }
        std::size_t& batches = of(all[0]).batchCount = 0;
        for (std::size_t wave = 0; wave < waves; ++wave) {
            Batch* open = nullptr;
            for (const std::size_t sides : {2U, 1U})
                for (void* each : all) {
                    if (of(each).wave != wave || of(each).count != sides)
                        continue;
                    if (open == nullptr || open->count == RattleLanes::capacity) {
                        open = of(all[batches++]).batch.get();
                        open->count = open->pairCount = 0;
                    }
                    open->members[open->count++] = &of(each);
                    open->pairCount += sides - 1;
                }
        }
        for (void* each : all.first(batches)) {
            Batch& made = *of(each).batch;
            made.lanes.arrange(made.count, made.pairCount, made.kernel.width);
        }
    }

    [[gnu::noinline]] void loadLaw(RattleLanes& lanes, std::size_t lane) {
        isRetuned = false;
        for (std::size_t j = 0; j < count; ++j)
            lanes.setLaw(lane + j * lanes.second,
                         {spring.stiffness, drag, spring.exponent, slack, looseDrag() > 0});
    }

    void load(RattleLanes& lanes, std::size_t lane) {
        if (isRetuned)
            loadLaw(lanes, lane);
        if (isNess)
            predictBead();
        // Two sides on one node feel each other as they do through the mass.
        const double across = hasOneBody && !isNess ? first.point.yieldTo(second.point) : 0;
        const Bead y = bead;
        lanes.give[lane] = y.give + across;
        const auto loadSide = [&](std::size_t j) {
            const auto& [strand, at, own] = shortcuts[j];
            const Motion u = strand != nullptr ? strand->read(at) : side(j).read();
            const std::size_t row = lane + j * lanes.second;
            lanes.yield[row] = (strand != nullptr ? strand->gain * own : side(j).yieldTo(side(j))) - across;
            lanes.before[row] = y.before - u.before;
            lanes.now[row] = y.now - u.now;
            lanes.free[row] = (y.next - y.before) - (u.next - u.before);
        };
        loadSide(0);
        if (count == 2)
            loadSide(1);
    }

    void unload(const RattleLanes& lanes, std::size_t lane) {
        const auto unloadSide = [&](std::size_t j) {
            const double force = lanes.force[lane + j * lanes.second];
            const Shortcut& shortcut = shortcuts[j];
            shortcut.strand != nullptr ? shortcut.strand->push(shortcut.at, force) : side(j).push(force);
            return force;
        };
        applied = unloadSide(0);
        bead.next -= bead.give * (count == 2 ? applied + unloadSide(1) : applied);
    }

    // What every step reads.
    Bead bead;
    std::array<Shortcut, 2> shortcuts;
    const void* previous = nullptr; ///< In the list that was arranged.
    std::size_t company = 0;        ///< That list's length; 0 when it has moved since.
    std::size_t count = 0;
    bool isNess = false, hasOneBody = false, isRetuned = true, maySettle = false;

    double rate = 0;
    PowerLaw spring;
    double mass = 0, drag = 0, slack = 0;
    dspatch_body beadBody{&bead, &beadCalls, 0, 0, 1, 1};
    Point centre{beadBody};
    double fastest = 0;
    std::size_t wave = 0, batchCount = 0;
    std::unique_ptr<Batch> batch = std::make_unique<Batch>();
};

} // namespace

void addRattle(Registry& registry) {
    registry.add<Rattle>();
}

} // namespace dspatch::nodes
