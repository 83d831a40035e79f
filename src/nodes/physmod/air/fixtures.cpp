// What stands in an air box: sheets, and the shells of drums.
#include "nodes/physmod/air/embedding.hpp"
#include "nodes/physmod/air/nodes.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::air {
namespace {

constexpr List centreParam{.name = "centre",
                           .unit = Unit::metres,
                           .range = {-1e6, 1e6},
                           .count = {3, 3},
                           .initial = {0, 0, 0},
                           .change = Change::fixed,
                           .help = "Where its middle is, from the middle of the box."};

template <typename T>
class Fixture : public Node<T> {
public:
    void reset() {
        for (Embedding& embedding : embeddings)
            embedding.reset();
    }

    Activity begin(BlockOf<T>) noexcept { return Activity::passive; }

    void lead(BlockOf<T>, std::size_t) noexcept {
        if (shell != nullptr)
            air->admit(*shell);
        for (Embedding& embedding : embeddings)
            embedding.engage();
    }

protected:
    /// The box may stand anywhere among the bodies.
    std::vector<Sheet*> findBodies(SetupOf<T> setup) {
        std::vector<Sheet*> sheets;
        for (std::size_t index = 0; index < setup.bodyCount(); ++index) {
            const dspatch_body& body = setup.body(index);
            if (auto* sheet = extensionOf<Sheet>(body))
                sheets.push_back(sheet);
            else if (extensionOf<Air>(body) == nullptr)
                setup.template fail<"bodies">("only a nonlinear_plate or a membrane can lie in an airbox; "
                                              "with nonlinearity: 0 either is linear");
            else
                air = extensionOf<Air>(body);
        }
        if (sheets.size() + 1 != setup.bodyCount())
            setup.template fail<"bodies">("one of its bodies, and only one, must be an airbox");
        const std::vector<double> given = setup.template list<"centre">();
        centre = {given[0], given[1]};
        height = given[2];
        return sheets;
    }

    void embed(SetupOf<T> setup, Sheet& sheet, double link, double leastRadius = 0) {
        const std::array<double, 2>& size = sheet.model.spec.size;
        for (const auto& fault :
             {box().findOverhang(centre, {size[0] / 2, size[1] / 2}), box().findLinkFault(link)})
            if (fault)
                setup.template fail<"centre">(*fault);
        const Embedding& made = embeddings.emplace_back(static_cast<T*>(this), sheet, *air, centre,
                                                        static_cast<std::size_t>(link), leastRadius);
        if (made.columns.empty())
            setup.template warn<"bodies">(fmt::format("its plate or membrane lies between the air's nodes, "
                                                      "which are {:.3g} m apart, so it moves no air",
                                                      box().spacing[0]));
        setup.costs(made.cost() * static_cast<double>(embeddings.size()));
    }

    const BoxModel& box() const { return air->scheme.model; }

    Air* air = nullptr;
    Shell* shell = nullptr;
    std::array<double, 2> centre{};
    double height = 0;

private:
    std::deque<Embedding> embeddings;
};

struct Embed final : Fixture<Embed> {
    static constexpr Table table{
        "embed",
        "Lays a nonlinear_plate or a membrane flat in an airbox. It drives the air, and the air loads it.",
        Bodies{"bodies", {2, 2}, "The plate or membrane, and the airbox."}, centreParam};

    void prepare(Setup setup) {
        Sheet& sheet = *findBodies(setup)[0];
        embed(setup, sheet, box().linkAt(height));
    }
};

struct DrumShell final : Fixture<DrumShell> {
    static constexpr Table table{
        "drum_shell",
        "A rigid upright tube in an airbox. Its heads, if it has any, close its ends exactly.",
        Bodies{"bodies", {1, 3}, "The airbox, then the top head and the bottom head, if there are any."},
        centreParam,
        Param{.name = "radius",
              .unit = Unit::metres,
              .range = {0, 1e6},
              .change = Change::fixed,
              .help = "0 takes the top head's."},
        Param{.name = "height",
              .unit = Unit::metres,
              .range = {0, 1e6},
              .initial = 0.2,
              .change = Change::fixed,
              .help = "From end to end, to the nearest cell of the air."}};

    void prepare(Setup setup) {
        const std::vector<Sheet*> heads = findBodies(setup);
        double radius = setup.number<"radius">();
        if (radius == 0 && (heads.empty() || heads[0]->model.spec.outline != Outline::disc))
            setup.fail<"radius">("with no round head it needs a radius");
        radius = radius != 0 ? radius : heads[0]->model.spec.size[0] / 2;
        if (const std::optional<std::string> fault = box().findOverhang(centre, {radius, radius}))
            setup.fail<"centre">(*fault);

        // Its ends are links, as sheets are, and its layers are those between them.
        const double cell = box().spacing[2], layers = std::round(setup.number<"height">() / cell);
        const double bottom = box().linkAt(height - layers * cell / 2), top = bottom + layers;
        if (const double fewest = heads.size() == 2 ? 2 : 1; layers < fewest)
            setup.fail<"height">(fmt::format("it must be at least {:.3g} m high", fewest * cell));
        if (bottom < -1 || top > box().cells[2])
            setup.fail<"centre">(*box().findLinkFault(bottom < -1 ? bottom : top));
        for (std::size_t head = 0; head < heads.size(); ++head)
            embed(setup, *heads[head], head == 0 ? top : bottom, radius);

        // An end that comes within a quarter of a cell of the floor or the ceiling is sealed to it.
        const double gap = box().cells[2] * cell / 2 - setup.number<"height">() / 2 - cell / 4;
        const double first = height + gap < 0 ? 0 : bottom + 1,
                     last = height - gap > 0 ? box().cells[2] : top;
        shell = &air->makeShell({centre, radius},
                                {static_cast<std::size_t>(first), static_cast<std::size_t>(last + 1)});
    }
};

} // namespace

void addFixtures(Registry& registry) {
    registry.add<Embed, DrumShell>();
}

} // namespace dspatch::nodes::air
