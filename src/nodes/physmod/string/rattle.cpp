// An island's rattles are solved in waves. Those of one wave share no node, so they can share a vector.
#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/string/nodes.hpp"
#include "nodes/physmod/string/rattle_solver.hpp"
#include "nodes/physmod/string/surface.hpp"

namespace dspatch::nodes {
namespace {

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
        contactExponent(1.5),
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
               "ness takes those on one node in turn, and with exponent 1 damps in the gap."}};

    void prepare(Setup setup) {
        rate = setup.rate();
        isNess = setup.choice<"solver", int>() == 1;
        placeEnds(setup);
        for (std::size_t j = 0; j < setup.bodyCount(); ++j)
            sides[j] = {j == 0 ? &first.point : &second.point, Surface::of(setup.body(j))};
        count = setup.bodyCount();
        setup.costs(100);
    }

    void reset() {
        Connection::reset();
        y = yBefore = fastest = 0;
        maySettle = false;
        company = 0;
    }

    bool isQuiet() {
        fastest = std::max(fastest, std::abs(y - yBefore));
        return maySettle = std::abs(y - yBefore) <= 1e-7 * fastest;
    }

    void tune(Block block, std::size_t frame) {
        mass = block.read<"mass">()[frame];
        give = 1 / (mass * rate * rate);
        spring = {block.read<"stiffness">()[frame], block.read<"exponent">()[frame]};
        drag = block.read<"damping">()[frame] * rate / 2;
        slack = block.read<"gap">()[frame];
        if (first.takeMove() | second.takeMove()) // NOLINT(*-implicit-bool-conversion): both must be asked.
            company = 0;
    }

    double energy() const {
        double sum = mass * std::pow((y - yBefore) * rate, 2) / 2;
        for (const Side& side : std::span(sides).first(count)) {
            const Motion u = side.point->read();
            sum += (spring.potential(std::abs(y - u.next) - slack) +
                    spring.potential(std::abs(yBefore - u.now) - slack)) /
                   2;
        }
        return sum;
    }

    static void actTogether(std::span<void* const> all) noexcept {
        if (std::ranges::any_of(all, [&](void* each) { return of(each).company != all.size(); }))
            sortIntoWaves(all);
        std::size_t waves = 0;
        bool anyRepeats = false;
        for (void* each : all) {
            Rattle& rattle = of(each);
            waves = std::max(waves, rattle.wave + 1);
            anyRepeats |= rattle.repeats;
            rattle.startStep();
        }
        // Those that share a node are solved again, each with the others' latest forces, until they agree.
        constexpr int mostSweeps = 200;
        for (int sweep = 0; sweep < mostSweeps; ++sweep) {
            bool hasChanged = false;
            for (std::size_t wave = 0; wave < waves; ++wave)
                hasChanged |= solveWave(all, wave, sweep > 0);
            if (!anyRepeats || !hasChanged)
                break;
        }
        for (void* each : all)
            of(each).finishStep();
    }

private:
    struct Side {
        const Point* point = nullptr;
        Surface* surface = nullptr;
        double force = 0;
    };

    static Rattle& of(void* self) { return *static_cast<Rattle*>(self); }

    bool feels(const Rattle& other) const {
        for (std::size_t i = 0; i < count; ++i)
            for (std::size_t j = 0; j < other.count; ++j)
                if ((this != &other || i != j) && sides[i].point->yieldTo(*other.sides[j].point) != 0)
                    return true;
        return false;
    }

    static void sortIntoWaves(std::span<void* const> all) {
        for (std::size_t i = 0; i < all.size(); ++i) {
            Rattle& rattle = of(all[i]);
            rattle.company = all.size();
            rattle.wave = 0;
            rattle.repeats = !rattle.isNess && rattle.feels(rattle);
            for (void* each : all.first(i))
                if (Rattle& earlier = of(each); rattle.feels(earlier)) {
                    rattle.wave = std::max(rattle.wave, earlier.wave + 1);
                    rattle.repeats = !rattle.isNess, earlier.repeats = !earlier.isNess;
                }
        }
    }

    static bool solveWave(std::span<void* const> all, std::size_t wave, bool isRepeat) {
        RattleLanes lanes; // NOLINT(*-member-init)
        std::array<Rattle*, RattleLanes::capacity> batch{};
        bool hasChanged = false;
        for (auto next = all.begin(); next != all.end();) {
            std::size_t size = 0;
            for (; next != all.end() && size < batch.size(); ++next)
                if (Rattle& rattle = of(*next); rattle.wave == wave && (rattle.repeats || !isRepeat)) {
                    rattle.load(lanes, size);
                    batch[size++] = &rattle;
                }
            if (size == 0)
                break;
            for (std::size_t lane = size; lane % 8 != 0; ++lane) {
                lanes.exponent[lane] = 1;
                lanes.gap[lane] = lanes.give[lane] = lanes.looseDrag[lane] = 0;
                clear(lanes.sides[0], lane), clear(lanes.sides[1], lane);
            }
            batch[0]->solver(lanes, size);
            for (std::size_t lane = 0; lane < size; ++lane)
                hasChanged |= batch[lane]->unload(lanes, lane);
        }
        return hasChanged;
    }

    static void clear(RattleLanes::Side& side, std::size_t lane) {
        side.before[lane] = side.now[lane] = side.free[lane] = side.yield[lane] = 0;
        side.stiffness[lane] = side.drag[lane] = 0;
    }

    void startStep() {
        for (Side& side : sides) {
            side.force = 0;
            if (side.surface != nullptr) // Frets and fingers come first.
                side.surface->settle();
        }
        // Bodies that have been put to sleep take the mass with them.
        const auto isAtRest = [](const Side& side) {
            const Motion u = side.point->read();
            return u.now == 0 && u.before == 0;
        };
        if (std::exchange(maySettle, false) && std::ranges::all_of(std::span(sides).first(count), isAtRest))
            y = yBefore = fastest = 0;
    }

    void load(RattleLanes& lanes, std::size_t lane) const {
        lanes.exponent[lane] = spring.exponent;
        lanes.gap[lane] = slack;
        lanes.give[lane] = give;
        lanes.looseDrag[lane] = spring.exponent == 1 && (isNess || slack == 0) ? 1 : 0;
        for (std::size_t j = 0; j < count; ++j) {
            RattleLanes::Side& out = lanes.sides[j];
            const Point& point = *sides[j].point;
            const Motion u = point.read();
            const double yield = point.yieldTo(point);
            out.before[lane] = yBefore - u.before;
            out.now[lane] = y - u.now;
            out.free[lane] = 2 * (y - yBefore) - (u.next - u.before) + yield * sides[j].force;
            out.yield[lane] = yield;
            out.stiffness[lane] = spring.stiffness;
            out.drag[lane] = drag;
        }
        if (count == 1)
            clear(lanes.sides[1], lane);
    }

    /// Says whether a force that must be found again has changed.
    bool unload(const RattleLanes& lanes, std::size_t lane) {
        bool hasChanged = false;
        for (std::size_t j = 0; j < count; ++j) {
            const double force = lanes.sides[j].force[lane],
                         change = force - std::exchange(sides[j].force, force);
            sides[j].point->push(change);
            hasChanged |= repeats && std::abs(change) > 1e-10 * std::abs(force);
        }
        return hasChanged;
    }

    void finishStep() {
        applied = sides[0].force;
        yBefore = std::exchange(y, 2 * y - yBefore - give * (sides[0].force + sides[1].force));
    }

    RattleLanes::Solver solver = RattleLanes::bestSolver();
    double rate = 0;
    bool isNess = false;
    std::array<Side, 2> sides;
    std::size_t count = 0;
    PowerLaw spring;
    double mass = 0, give = 0, drag = 0, slack = 0;
    double y = 0, yBefore = 0, fastest = 0;
    bool maySettle = false;

    std::size_t company = 0; ///< How many there were when its wave was chosen; 0 when it has moved since.
    std::size_t wave = 0;
    bool repeats = false;
};

} // namespace

void addRattle(Registry& registry) {
    registry.add<Rattle>();
}

} // namespace dspatch::nodes
