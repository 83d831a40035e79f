#include "nodes/physmod/air/nodes.hpp"
#include "nodes/physmod/air/sheet.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::air {
namespace {

constexpr List sidesParam{.name = "size",
                          .unit = Unit::metres,
                          .range = {1e-4, 1e6},
                          .count = {0, 2},
                          .change = Change::fixed,
                          .help = "The two sides of a rectangle."};
constexpr Param radiusParam{.name = "radius",
                            .unit = Unit::metres,
                            .range = {1e-4, 1e6},
                            .initial = 0.2,
                            .change = Change::fixed,
                            .help = "It is a disc, unless it has a size."};
constexpr Param nonlinearityParam{.name = "nonlinearity",
                                  .range = {0, 1e6},
                                  .initial = 1,
                                  .help = "Scales what stretching does; 0 is linear, and much cheaper."};
constexpr Choice solverParam{"solver", "explicit implicit",
                             "implicit is NESS's scheme: a few times dearer, and only for stretch: free."};
constexpr Choice sheetGridParam{"grid", "exact ness", "ness has NESS's cells, rim and positions."};

constexpr Param withInitial(Param param, double initial, const char* help) {
    param.initial = initial;
    param.help = help;
    return param;
}

constexpr Param thicknessParam{
    .name = "thickness", .unit = Unit::metres, .range = {1e-7, 1}, .change = Change::fixed};
constexpr Param tensionParam{.name = "tension", .unit = Unit::newtonsPerMetre, .range = {0, 1e12}};
constexpr const char* tensionHelp =
    "The pull on each metre of its rim. Its grid is made for the highest that "
    "the score asks; a wire may double it.";
constexpr const char* stretchHelp = "free lets the rim draw in; held does not, so the pitch glides further; "
                                    "uniform keeps only that glide, and is cheap.";

/// An ordinary strike stretches a drum head far beyond its own tension. A plate is held by its stiffness.
double tensionWhenStruck(const SheetModel& model, double nonlinearity) {
    constexpr double force = 200;
    const double stretched =
        nonlinearity * model.spec.material.young * model.spec.thickness * force * force / model.area();
    const bool isMembrane = model.spec.tension * model.area() > 1e3 * model.rigidity;
    return model.spec.tension + (isMembrane ? std::cbrt(stretched) : 0);
}

template <typename T>
class SheetNode : public Node<T> {
public:
    using Weights = Sheet::Weights;

    void reset() {
        sheet->reset();
        ringOut.reset();
    }

    void locate(const Place& place, Weights& point) const { sheet->locate(place, point); }

    Yields predict(BlockOf<T> block, std::size_t frame) noexcept {
        return sheet->start({block.template read<"damping">()[frame], block.template read<"tension">()[frame],
                             block.template read<"nonlinearity">()[frame]});
    }

    Motion read(const Weights& point) const { return sheet->read(point); }
    void push(const Weights& point, double newtons) { sheet->push(point, newtons); }
    void displace(const Weights& point, double metres) { sheet->displace(point, metres); }
    double yield(const Weights& readAt, const Weights& pushedAt) const {
        return sheet->yield(readAt, pushedAt);
    }
    void commit() { sheet->commit(); }
    double energy() const { return sheet->energy(); }
    bool isQuiet() { return sheet->hasRungOut(ringOut); }

    void* extension(std::string_view name) {
        if (name == LargeBody::extensionName)
            return static_cast<LargeBody*>(sheet.get());
        return name == Sheet::extensionName ? sheet.get() : nullptr;
    }

    /// "grid" gives the nodes on each side; "displacement" every node, the second side running fastest.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const SheetModel& model = sheet->model;
        const std::size_t width = model.counted(1), first = model.firstCounted();
        const std::size_t count = topic == "grid"           ? 2
                                  : topic == "displacement" ? model.counted(0) * width
                                                            : 0;
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] = topic == "grid" ? static_cast<double>(model.counted(i))
                                        : sheet->heightAt({first + i / width, first + i % width});
        return count;
    }

protected:
    void build(SetupOf<T> setup, const Material& material, Rim rim, Stretch stretch) {
        const SheetModel model(readSpec(setup, material, rim), setup.rate());
        if (const std::optional<std::string> fault = model.findFault())
            model.spec.outline == Outline::disc ? setup.template fail<"radius">(*fault)
                                                : setup.template fail<"size">(*fault);
        const bool isImplicit = setup.template choice<"solver", int>() == 1;
        if (isImplicit && stretch != Stretch::free)
            setup.template fail<"solver">("the implicit solver needs stretch: free");

        const StressSolver* solver = nullptr;
        if (setup.template most<"nonlinearity">() == 0)
            setup.template limit<"nonlinearity">(0);
        else if (stretch != Stretch::uniform && material.young > 0)
            solver = &shareSolver(setup, model);
        sheet = isImplicit ? Sheet::makeImplicit(model, solver) : Sheet::makeExplicit(model, solver, stretch);
        ringOut.allow(setup.template isOn<"sleep">());
        setup.describe(
            {.dimensions = 2,
             .impedance = sheetImpedance(model.rigidity, model.massPerArea,
                                         tensionWhenStruck(model, setup.template number<"nonlinearity">()),
                                         model.area(), 1)});
        setup.costs(sheet->cost());
    }

private:
    static SheetSpec readSpec(SetupOf<T> setup, const Material& material, Rim rim) {
        const std::vector<double> sides = setup.template list<"size">();
        if (sides.size() == 1)
            setup.template fail<"size">("a size is two sides; a disc has a radius");
        if (!sides.empty() && setup.template isGiven<"radius">())
            setup.template fail<"radius">("it has both a radius and a size; give one");
        const double diameter = 2 * setup.template number<"radius">(),
                     tension = setup.template number<"tension">();
        const double mostTension =
            std::isinf(setup.template most<"tension">()) ? 2 * tension : setup.template most<"tension">();
        setup.template limit<"tension">(mostTension);
        return {material,
                setup.template number<"thickness">(),
                tension,
                mostTension,
                sides.empty() ? Outline::disc : Outline::rectangle,
                sides.empty() ? std::array{diameter, diameter} : std::array{sides[0], sides[1]},
                readDecayTimes(setup),
                rim,
                setup.template number<"coarsen">(),
                setup.template choice<"grid", GridRule>()};
    }

    static const StressSolver& shareSolver(SetupOf<T> setup, const SheetModel& model) {
        const SheetGrid grid(model);
        const double edgeWeight = std::max(model.rimWeight(), 1.0);
        std::string key = fmt::format("{} {} {} {} ", grid.rows, grid.columns, grid.aspect, edgeWeight);
        for (const double live : std::span(grid.live(), grid.count()))
            key += live != 0 ? '1' : '0';
        return setup.share(key, [&] { return StressSolver(grid, edgeWeight); });
    }

    std::unique_ptr<Sheet> sheet;
    RingOut ringOut;
};

struct NonlinearPlate final : SheetNode<NonlinearPlate> {
    static constexpr Table table{
        "nonlinear_plate",
        "A gong or thunder sheet, a body: a plate that glides and crashes when it is hit hard.",
        sidesParam,
        radiusParam,
        withInitial(thicknessParam, 0.001, "A thinner plate crashes sooner, and is dearer to run."),
        materialParam,
        youngParam,
        poissonParam,
        densityParam,
        withInitial(tensionParam, 0, tensionHelp),
        t60Param,
        dampingParam,
        nonlinearityParam,
        Choice{"boundary", "clamped supported", "How its rim is held."},
        Choice{"stretch", "free held uniform", stretchHelp},
        solverParam,
        coarsenParam,
        sheetGridParam,
        sleepParam};

    void prepare(Setup setup) {
        build(setup, readMaterial(setup), setup.choice<"boundary", Rim>(),
              setup.choice<"stretch", Stretch>());
    }
};

struct Membrane final : SheetNode<Membrane> {
    static constexpr List t60{.name = "t60",
                              .unit = t60Param.unit,
                              .range = t60Param.range,
                              .count = t60Param.count,
                              .initial = {1, 0.3},
                              .change = Change::fixed,
                              .help = t60Param.help};
    static constexpr Table table{
        "membrane",
        "A drum head, a body: its pitch starts high and falls when it is hit hard. It is Mylar by default.",
        sidesParam,
        radiusParam,
        withInitial(thicknessParam, 0.00025, "A thicker head is lower."),
        withInitial(youngParam, 3.5e9, "Young's modulus."),
        withInitial(poissonParam, 0.38, "Poisson's ratio."),
        withInitial(densityParam, 1400, "Density."),
        withInitial(tensionParam, 3000, tensionHelp),
        t60,
        dampingParam,
        nonlinearityParam,
        Choice{"stretch", "held free uniform", stretchHelp},
        solverParam,
        coarsenParam,
        sheetGridParam,
        sleepParam};

    void prepare(Setup setup) {
        constexpr std::array stretches{Stretch::held, Stretch::free, Stretch::uniform};
        build(setup, {setup.number<"young">(), setup.number<"poisson">(), setup.number<"density">()},
              Rim::supported, stretches.at(setup.choice<"stretch", std::size_t>()));
    }
};

} // namespace

void addSheets(Registry& registry) {
    registry.add<NonlinearPlate, Membrane>();
}

} // namespace dspatch::nodes::air
