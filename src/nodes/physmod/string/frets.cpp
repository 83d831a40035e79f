#include "nodes/physmod/point/connection.hpp"
#include "nodes/physmod/string/nodes.hpp"
#include "nodes/physmod/string/surface.hpp"

namespace dspatch::nodes {
namespace {

class alignas(64) Frets final : public Node<Frets> {
public:
    static constexpr std::uint32_t mostFrets = 4096;
    static constexpr Table table{
        "frets",
        "Frets and a board under a string or bar. The nut is at 0, and the string rests at a height of 0.",
        energyOut,
        oneBody,
        Param{.name = "count",
              .range = {0, 120},
              .initial = 20,
              .change = Change::fixedWhole,
              .help = "That many frets, a semitone apart."},
        List{.name = "positions",
             .range = {0, 1},
             .count = {0, mostFrets},
             .change = Change::fixed,
             .help = "Frets at these fractions of the length, in place of count."},
        List{.name = "height",
             .unit = Unit::metres,
             .range = {-1e3, 1e3},
             .count = {1, mostFrets},
             .initial = {-0.001},
             .change = Change::fixed,
             .help = "Of every fret; of the first and the last, with the rest in line; or of each."},
        List{.name = "board",
             .unit = Unit::metres,
             .range = {-1e6, 1e6},
             .count = {0, 3},
             .change = Change::fixed,
             .help = "A board at the height b0 + b1 x + b2 x^2. Each 5 mm of it is as stiff as a fret."},
        contactStiffness(1e10, Change::fixed),
        contactExponent(1.5, Change::fixed),
        contactLoss(10, Change::fixed),
        Choice{"solver", "exact ness_guitar", "ness_guitar stops early, for all that touches this string."},
        iterationsParam,
        toleranceParam};

    void prepare(Setup setup) {
        surface = Surface::of(setup.body());
        if (surface == nullptr)
            setup.fail<"body">("frets go under a string or a bar; for another body use a contact");
        if (setup.choice<"solver", int>() == 1)
            ness = readIteration(setup);
        givesEnergy = setup.isRead<"energy">();
        const StringModel& model = surface->strand.model;
        const PowerLaw spring{setup.number<"stiffness">(), setup.number<"exponent">()};
        powers = PowerTable(spring.exponent);
        std::vector<Barrier::Obstacle> obstacles = boardOf(setup.list<"board">(), model, spring);
        addFrets(setup, model, {spring, powers}, obstacles);
        pushesAtRest = std::ranges::any_of(obstacles, [](const auto& each) { return each.height > 0; });
        barrier = Barrier(std::move(obstacles), model.lastNode(), setup.number<"loss">() * setup.rate() / 2);
        setup.costs(100 + 0.2 * model.cells);
    }

    void reset() {
        barrier.reset();
        barrier.startsLevel = ness.has_value();
    }

    bool isQuiet() const { return !pushesAtRest; }

    Activity begin(Block block) noexcept {
        energies = givesEnergy ? block.write<"energy">().data() : nullptr;
        return sparing(pushesAtRest ? Activity::driving : Activity::passive, Spared::exciteAfterFirstFrame);
    }

    void excite(Block block, std::size_t frame) noexcept {
        if (frame > 0)
            return;
        surface->join(barrier, block.frames());
        if (ness)
            surface->contacts().imitate(*ness);
    }

    void correct(Block, std::size_t frame) noexcept {
        surface->settle(frame);
        barrier.startsLevel = false;
        if (energies != nullptr)
            energies[frame] = barrier.energy(surface->strand.vertical());
    }

private:
    /// On NESS's grid each node has a fret's stiffness, whatever its length.
    std::vector<Barrier::Obstacle> boardOf(std::vector<double> terms, const StringModel& model,
                                           PowerLaw spring) const {
        std::vector<Barrier::Obstacle> nodes;
        if (terms.empty())
            return nodes;
        terms.resize(3);
        spring.stiffness *= model.spec.rule == LineRule::exact ? model.spacing / 0.005 : 1;
        for (std::ptrdiff_t l = 1; l < model.lastNode(); ++l) {
            const double x = static_cast<double>(l) / model.cells;
            nodes.push_back({{l, l, {1}}, terms[0] + terms[1] * x + terms[2] * x * x, {spring, powers}});
        }
        return nodes;
    }

    /// A string that is pinned at t between two nodes sounds as if pinned at t + t (1 - t), since the grid
    /// cuts the corner of its kink. This undoes that, as far as stiffness does not round the kink anyway.
    static double inTune(double coordinate, const StringModel& model) {
        if (model.spec.rule != LineRule::exact)
            return coordinate;
        const double t = coordinate - std::floor(coordinate);
        const double limp =
            model.cSquared / (model.cSquared + 4 * model.kappaSquared / std::pow(model.spacing, 2));
        return coordinate + limp * (1 - std::sqrt(1 - t) - t);
    }

    static void addFrets(Setup setup, const StringModel& model, FastSpring spring,
                         std::vector<Barrier::Obstacle>& obstacles) {
        std::vector<double> positions = setup.list<"positions">();
        if (setup.isGiven<"positions">() && setup.isGiven<"count">())
            setup.fail<"count">("positions already gives the frets; leave one of the two out");
        for (std::size_t fret = 1; !setup.isGiven<"positions">() && fret <= setup.whole<"count">(); ++fret)
            positions.push_back(1 - std::exp2(-static_cast<double>(fret) / 12));
        const std::vector<double> heights = setup.list<"height">();
        const bool hasEach = heights.size() == positions.size();
        if (!hasEach && heights.size() > 2)
            setup.fail<"height">(fmt::format("there are {} frets, so give one height, two or {}, not {}",
                                             positions.size(), positions.size(), heights.size()));
        for (std::size_t fret = 0; fret < positions.size(); ++fret) {
            const double span = positions.back() - positions.front();
            const double along = span != 0 ? (positions[fret] - positions.front()) / span : 0;
            obstacles.push_back({model.linearAt(inTune(positions[fret] * model.cells, model)),
                                 hasEach ? heights[fret] : heights[0] + (heights.back() - heights[0]) * along,
                                 spring});
        }
    }

    Surface* surface = nullptr;
    PowerTable powers;
    Barrier barrier;
    std::optional<NessIteration> ness;
    bool pushesAtRest = false, givesEnergy = false;
    double* energies = nullptr;
};

} // namespace

void addFrets(Registry& registry) {
    registry.add<Frets>();
}

} // namespace dspatch::nodes
