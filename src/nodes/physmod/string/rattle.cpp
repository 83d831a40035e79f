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
        if (!std::max(first.takeMove(), second.takeMove()))
            return;
        company = 0;
        for (std::size_t j = 0; j < count; ++j)
            if (Shortcut& shortcut = shortcuts[j]; shortcut.strand != nullptr)
                shortcut.at = shortcut.strand->locate((j == 0 ? first.where() : second.where()));
    }

    void excite(Block block, std::size_t frame) noexcept {
        Connection::excite(block, frame);
        // Bodies that have been put to sleep take the mass with them.
        const auto isAtRest = [&](std::size_t j) {
            return j >= count || (side(j).read().now == 0 && side(j).read().before == 0);
        };
        if (std::exchange(maySettle, false) && isAtRest(0) && isAtRest(1))
            bead.next = bead.now = fastest = 0;
        bead = {2 * bead.next - bead.now, bead.next, bead.now, bead.give};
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

    /// NESS's may share nodes, so they go in waves, each after those that it feels.
    static void actTogether(std::span<void* const> all) noexcept {
        if (std::ranges::any_of(all, [&](void* each) { return of(each).company != all.size(); }))
            sortIntoWaves(all);
        for (std::size_t wave = 0, done = 0; done < all.size(); ++wave)
            done += solveWave(all, wave);
    }

private:
    /// A point on a string or bar, which is read without a call.
    struct Shortcut {
        Strand* strand = nullptr;
        LinePoint at{};
    };

    static Rattle& of(void* self) { return *static_cast<Rattle*>(self); }
    const Point& side(std::size_t j) const { return j == 0 ? first.point : second.point; }
    double looseDrag() const { return spring.exponent == 1 && (isNess || slack == 0) ? 1 : 0; }

    bool feels(const Rattle& other) const {
        for (std::size_t i = 0; i < count; ++i)
            for (std::size_t j = 0; j < other.count; ++j)
                if (side(i).yieldTo(other.side(j)) != 0)
                    return true;
        return false;
    }

    static void sortIntoWaves(std::span<void* const> all) {
        for (std::size_t i = 0; i < all.size(); ++i) {
            Rattle& rattle = of(all[i]);
            rattle.company = all.size();
            rattle.wave = 0;
            for (void* earlier : all.first(i))
                if (rattle.feels(of(earlier)))
                    rattle.wave = std::max(rattle.wave, of(earlier).wave + 1);
        }
    }

    /// Gives how many there were.
    static std::size_t solveWave(std::span<void* const> all, std::size_t wave) {
        RattleLanes lanes;                                // NOLINT(*-member-init)
        std::array<Rattle*, RattleLanes::capacity> batch; // NOLINT(*-member-init)
        std::size_t total = 0;
        for (auto next = all.begin(); next != all.end();) {
            std::size_t size = 0;
            for (; next != all.end() && size < batch.size(); ++next)
                if (Rattle& rattle = of(*next); rattle.wave == wave) {
                    rattle.load(lanes, size);
                    batch[size++] = &rattle;
                }
            if (size > 0)
                batch[0]->solver(lanes, size);
            for (std::size_t lane = 0; lane < size; ++lane)
                batch[lane]->unload(lanes, lane);
            total += size;
        }
        return total;
    }

    void load(RattleLanes& lanes, std::size_t lane) const {
        // Two sides on one node feel each other as they do through the mass.
        const double across = hasOneBody && !isNess ? first.point.yieldTo(second.point) : 0;
        lanes.exponent[lane] = spring.exponent;
        lanes.gap[lane] = slack;
        lanes.give[lane] = bead.give + across;
        lanes.looseDrag[lane] = looseDrag();
        for (std::size_t j = 0; j < 2; ++j) {
            RattleLanes::Side& out = lanes.sides[j];
            const bool isThere = j < count;
            const auto& [strand, at] = shortcuts[j];
            const Motion u = strand != nullptr ? strand->read(at)
                             : isThere         ? side(j).read()
                                               : Motion{bead.next, bead.now, bead.before};
            out.before[lane] = bead.before - u.before;
            out.now[lane] = bead.now - u.now;
            out.free[lane] = (bead.next - bead.before) - (u.next - u.before);
            out.yield[lane] = strand != nullptr ? strand->yield(at, at) - across
                              : isThere         ? side(j).yieldTo(side(j)) - across
                                                : 0;
            out.stiffness[lane] = isThere ? spring.stiffness : 0;
            out.drag[lane] = isThere ? drag : 0;
        }
    }

    void unload(const RattleLanes& lanes, std::size_t lane) {
        applied = lanes.sides[0].force[lane];
        for (std::size_t j = 0; j < count; ++j)
            if (const auto& [strand, at] = shortcuts[j]; strand != nullptr)
                strand->push(at, lanes.sides[j].force[lane]);
            else
                side(j).push(lanes.sides[j].force[lane]);
        bead.next -= bead.give * (applied + lanes.sides[1].force[lane]);
    }

    RattleLanes::Solver solver = RattleLanes::bestSolver();
    double rate = 0;
    bool isNess = false, hasOneBody = false;
    std::size_t count = 0;
    PowerLaw spring;
    double mass = 0, drag = 0, slack = 0;
    Bead bead;
    std::array<Shortcut, 2> shortcuts;
    dspatch_body beadBody{&bead, &beadCalls, 0, 0, 1, 1};
    Point centre{beadBody};
    double fastest = 0;
    bool maySettle = false;

    std::size_t company = 0; ///< How many there were when its wave was chosen; 0 when it has moved since.
    std::size_t wave = 0;
};

} // namespace

void addRattle(Registry& registry) {
    registry.add<Rattle>();
}

} // namespace dspatch::nodes
