// Strings and bars: one body with two tables.
#include "base/vector_math.hpp"
#include "nodes/physmod/materials.hpp"
#include "nodes/physmod/string/nodes.hpp"
#include "nodes/physmod/string/surface.hpp"

namespace dspatch::nodes {
namespace {

constexpr Param sizeParam(const char* name, double initial, const char* help) {
    return {.name = name,
            .unit = Unit::metres,
            .range = {1e-7, 1e6},
            .initial = initial,
            .change = Change::fixed,
            .help = help};
}

constexpr Param pitchParam(double initial, const char* help) {
    return {.name = "pitch",
            .unit = Unit::hertz,
            .range = {0.1, 1e5},
            .initial = initial,
            .change = Change::fixed,
            .help = help};
}

constexpr Choice farEndParam{"boundary2", "same supported clamped free sliding", "How the end at 1 is held."};
constexpr Choice lineGridParam{"grid", "exact ness",
                               "ness has NESS's positions, gains and end nodes, for its very samples."};

template <typename T>
class Line : public Node<T> {
public:
    using Weights = LinePoint;

    void reset() {
        strand->reset();
        ringOut.reset();
    }

    void locate(const Place& place, Weights& point) const { point = strand->locate(place); }

    Yields predict(BlockOf<T> block, std::size_t frame) noexcept {
        const Yields yields = isSteady && frame > 0 ? Yields::same : follow(block, frame);
        strand->step();
        return yields;
    }

    Motion read(const Weights& point) const { return strand->read(point); }
    void push(const Weights& point, double newtons) { strand->push(point, newtons); }
    void displace(const Weights& point, double metres) { strand->shift(point.index, point.read, metres); }
    double yield(const Weights& readAt, const Weights& pushedAt) const {
        return strand->yield(readAt, pushedAt);
    }
    double energy() const { return strand->energy(); }

    /// A surface is made for the first that asks.
    void* extension(std::string_view name) {
        if (name == Strand::extensionName)
            return &*strand;
        if (name == Surface::extensionName && !surface)
            surface.emplace(*strand);
        if (name == OwnForces::extensionName && surface)
            return static_cast<OwnForces*>(&*surface);
        return name == Surface::extensionName ? &*surface : nullptr;
    }

    bool isQuiet() {
        const std::span<const double> level = strand->newest();
        return strand->isStill ||
               ringOut.hasEnded(vec::peakDifference(level, strand->u.now), vec::peak(level));
    }

    /// "grid" gives the number of nodes; "displacement" each of them; "tension" that, in newtons.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const auto nodes = static_cast<std::size_t>(strand->model.cells) + 1;
        const std::size_t count = topic == "displacement"                 ? nodes
                                  : topic == "grid" || topic == "tension" ? 1
                                                                          : 0;
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] = topic == "grid"      ? static_cast<double>(nodes)
                        : topic == "tension" ? strand->model.spec.tension
                                             : strand->u.next[i];
        return count;
    }

protected:
    /// Fills in what strings and bars have in common.
    static void readEndsAndLoss(SetupOf<T> setup, StringSpec& spec, End first, LineRule nessRule) {
        const int far = setup.template choice<"boundary2", int>();
        spec.ends = {first, far == 0 ? first : static_cast<End>(far - 1)};
        spec.t60 = readDecayTimes(setup);
        spec.coarsen = setup.template number<"coarsen">();
        spec.rule = setup.template choice<"grid", int>() == 0 ? LineRule::exact : nessRule;
    }

    static StringModel tuned(SetupOf<T> setup, const StringSpec& spec, Tuner tuner) {
        const double hertz = setup.template number<"pitch">();
        if (hertz > setup.rate() / 8)
            setup.template fail<"pitch">(
                "the pitch is too high for this rate; raise the rate, or oversample");
        const std::optional<StringModel> model = tuneString(spec, setup.rate(), hertz, tuner);
        if (!model)
            setup.template fail<"pitch">(
                "its stiffness alone puts it above that pitch; make it longer or thinner");
        return *model;
    }

    void build(SetupOf<T> setup, const StringModel& model, std::size_t polarisations) {
        if (const std::optional<std::string> fault = model.findFault())
            setup.template fail<"length">(*fault);
        strand.emplace(model, polarisations);
        ringOut.allow(setup.template isOn<"sleep">());
        setup.describe({.dimensions = 1,
                        .polarisations = static_cast<std::uint32_t>(polarisations),
                        .impedance = impedance()});
        setup.costs(static_cast<double>(polarisations) * (20 + 0.5 * model.cells));
    }

    std::optional<Strand> strand;

private:
    /// As for the plate. The impedance of an endless string is twice its mass per length times the wave's
    /// speed.
    double impedance() const {
        constexpr double strikeTime = 2e-3, strikeFrequency = 1600, crest = 2.5;
        const StringModel& model = strand->model;
        const double speed = std::sqrt(model.cSquared + 2 * std::sqrt(model.kappaSquared) * strikeFrequency);
        return model.spec.mass * std::sqrt(2 * speed * model.spec.length / (crest * strikeTime));
    }

    Yields follow(BlockOf<T> block, std::size_t frame) {
        isSteady = block.areNumbersConstant();
        const double wantedDamping = block.template read<"damping">()[frame];
        double wantedBend = 0;
        if constexpr (T::table.find("bend") < T::table.entries.size())
            wantedBend = block.template read<"bend">()[frame];
        const Yields yields = wantedDamping == damping ? Yields::same : Yields::changed;
        if (yields == Yields::changed || wantedBend != bend) {
            damping = wantedDamping, bend = wantedBend;
            strand->retune(damping, std::min(std::exp2(bend / 12), strand->model.spec.headroom));
        }
        return yields;
    }

    bool isSteady = false;
    double damping = 0, bend = 0;
    std::optional<Surface> surface;
    RingOut ringOut;
};

class String final : public Line<String> {
public:
    static constexpr Table table{
        "string",
        "A stiff string, a body. Give it a pitch or a tension; with both, its mass is made to suit.",
        sizeParam("length", 0.65, "From end to end."),
        pitchParam(110, "Its lowest partial. A free end counts as tied to a bridge."),
        Param{.name = "tension",
              .unit = Unit::newtons,
              .range = {0, 1e12},
              .initial = 80,
              .change = Change::fixed,
              .help = "The pull on it, if given."},
        sizeParam("diameter", 0.0005, "Gives its stiffness and mass. For a wound string, that of the core."),
        materialParam,
        youngParam,
        densityParam,
        Param{.name = "linear_density",
              .unit = "kg/m",
              .range = {1e-12, 1e9},
              .initial = 0.0015,
              .change = Change::fixed,
              .help = "The mass of a metre, in place of what diameter and density give."},
        t60Param,
        dampingParam,
        Param{.name = "bend",
              .unit = "semitones",
              .range = {-48, 24},
              .help = "Changes the tension, and so the pitch."},
        Param{.name = "bend_limit",
              .unit = "semitones",
              .range = {0, 24},
              .change = Change::fixed,
              .help = "The highest bend. If not given: the highest in the score, or 2 for a wire."},
        Choice{"boundary", "supported clamped free sliding",
               "How its ends are held. A bridge ties a free one."},
        farEndParam,
        Param{.name = "polarisations",
              .range = {1, 2},
              .initial = 1,
              .change = Change::fixedWhole,
              .help = "With 2 it is heard and bowed sideways, and pressed in the second."},
        coarsenParam,
        lineGridParam,
        sleepParam};

    void prepare(Setup setup) {
        const Material material = readMaterial(setup);
        const double radius = setup.number<"diameter">() / 2, area = std::numbers::pi * radius * radius;
        StringSpec spec{.length = setup.number<"length">(),
                        .tension = setup.number<"tension">(),
                        .mass = setup.isGiven<"linear_density">() ? setup.number<"linear_density">()
                                                                  : material.density * area,
                        .rigidity = material.young * area * radius * radius / 4,
                        .headroom = std::exp2(highestBend(setup) / 12)};
        readEndsAndLoss(setup, spec, setup.choice<"boundary", End>(), LineRule::nessString);
        const bool hasTension = setup.isGiven<"tension">(),
                   hasPitch = setup.isGiven<"pitch">() || !hasTension;
        if (hasTension && hasPitch && setup.isGiven<"linear_density">())
            setup.fail<"pitch">(
                "tension and linear_density already fix the pitch; leave one of the three out");
        build(setup,
              hasPitch ? tuned(setup, spec, hasTension ? Tuner::mass : Tuner::tension)
                       : StringModel(spec, setup.rate()),
              setup.whole<"polarisations">());
    }

private:
    static double highestBend(Setup setup) {
        const double most = setup.most<"bend">();
        const double limit = setup.isGiven<"bend_limit">() ? setup.number<"bend_limit">()
                             : std::isinf(most)            ? 2
                                                           : std::max(most, 0.0);
        setup.limit<"bend">(limit);
        return limit;
    }
};

class Bar final : public Line<Bar> {
public:
    static constexpr Table table{
        "bar",
        "A bar of rectangular section, a body.",
        sizeParam("length", 0.3, "From end to end."),
        pitchParam(440, "Cuts it to the length that has this lowest partial, if given."),
        sizeParam("width", 0.03, "Adds mass, and leaves the pitch."),
        sizeParam("thickness", 0.005, "In the direction that it moves. A thicker bar is higher."),
        materialParam,
        youngParam,
        densityParam,
        t60Param,
        dampingParam,
        Choice{"boundary", "free supported clamped sliding", "How its ends are held."},
        farEndParam,
        coarsenParam,
        lineGridParam,
        sleepParam};

    void prepare(Setup setup) {
        const Material material = readMaterial(setup);
        const double thickness = setup.number<"thickness">(), area = setup.number<"width">() * thickness;
        StringSpec spec{.length = setup.number<"length">(),
                        .mass = material.density * area,
                        .rigidity = material.young * area * thickness * thickness / 12};
        constexpr std::array ends{End::free, End::supported, End::clamped, End::sliding};
        readEndsAndLoss(setup, spec, ends.at(setup.choice<"boundary", std::size_t>()), LineRule::nessBar);
        if (material.young == 0)
            setup.fail<"young">("a bar has no tension, so it needs a stiffness");
        if (setup.isGiven<"pitch">() && setup.isGiven<"length">())
            setup.fail<"pitch">("the pitch gives the length; leave one of the two out");
        build(setup,
              setup.isGiven<"pitch">() ? tuned(setup, spec, Tuner::length) : StringModel(spec, setup.rate()),
              1);
        if (spec.rule == LineRule::nessBar) {
            strand->gainScale = thickness / strand->model.spacing;
            strand->retune(0, 1);
        }
    }
};

} // namespace

void addLines(Registry& registry) {
    registry.add<String, Bar>();
}

} // namespace dspatch::nodes
