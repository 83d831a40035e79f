#include "nodes/physmod/air/air.hpp"
#include "nodes/physmod/air/nodes.hpp"
#include "nodes/physmod/point/spot.hpp"

namespace dspatch::nodes::air {
namespace {

class AirBox final : public Node<AirBox> {
public:
    static constexpr Table table{
        "airbox",
        "A box of air, a body. A force on it is a flow in m^3/s, and its velocity is the pressure in "
        "pascals.",
        List{.name = "size",
             .unit = Unit::metres,
             .range = {1e-4, 1e6},
             .count = {3, 3},
             .change = Change::fixed,
             .help = "Its sides along x, y and z, which is up."},
        List{.name = "absorption",
             .range = {0, 1},
             .count = {1, 6},
             .initial = {1},
             .help =
                 "How much of a head-on sound's energy the walls take; 0 is rigid. One number, or six: the "
                 "lower and upper wall along x, y and z."},
        Choice{"walls", "solid open", "open walls hold the pressure at zero, and absorb nothing."},
        Param{.name = "speed_of_sound",
              .unit = Unit::metresPerSecond,
              .range = {1e-3, 1e6},
              .initial = 343,
              .change = Change::fixed,
              .help = "The cost goes as the inverse cube of this."},
        Param{.name = "density",
              .unit = "kg/m^3",
              .range = {1e-6, 1e6},
              .initial = 1.2,
              .change = Change::fixed,
              .help = "Denser air loads a plate more."},
        Param{.name = "viscous_length",
              .unit = Unit::metres,
              .range = {0, 1},
              .initial = 1e-6,
              .change = Change::fixed,
              .help = "The air's own loss: 1um takes 0.15 dB a metre at 10 kHz."},
        coarsenParam,
        Choice{"grid", "exact ness", "ness has NESS's cells, positions, leaks and units."},
        sleepParam};

    using Weights = Air::Weights;

    void prepare(Setup setup) {
        const std::vector<double> size = setup.list<"size">();
        const BoxModel model({{size[0], size[1], size[2]},
                              setup.number<"speed_of_sound">(),
                              setup.number<"density">(),
                              setup.number<"viscous_length">(),
                              setup.number<"coarsen">(),
                              setup.choice<"grid", GridRule>()},
                             setup.rate());
        if (const std::optional<std::string> fault = model.findFault())
            setup.fail<"size">(*fault);
        wallCount = setup.list<"absorption">().size();
        if (wallCount != 1 && wallCount != 6)
            setup.fail<"absorption">(
                "\"absorption\" is one number for all walls, or one for each of the six");
        air = std::make_unique<Air>(model, setup.choice<"walls", int>() == 1);
        ringOut.allow(setup.isOn<"sleep">());
        // A flow that rises and falls in 2 ms gives rho (pi / 2 ms) / (4 pi r) of pressure at a distance r.
        const double distance = std::hypot(size[0], size[1], size[2]) / 4;
        setup.describe({.dimensions = 3, .impedance = 4 * 2e-3 * distance / model.spec.density});
        setup.costs(100 + sweepCost(air->scheme));
    }

    void reset() {
        air->reset();
        ringOut.reset();
    }

    void locate(const Place& place, Weights& point) const { air->locate(place, point); }

    Yields predict(Block block, std::size_t frame) noexcept {
        Admittances admittances{};
        for (std::size_t wall = 0; wall < admittances.size(); ++wall) {
            const double reflection = std::sqrt(1 - block.read<"absorption">(wall % wallCount)[frame]);
            admittances[wall] = (1 - reflection) / (1 + reflection);
        }
        return air->start(admittances);
    }

    Motion read(const Weights& point) const { return air->read(point); }
    void push(const Weights& point, double flow) { air->push(point, flow); }
    void displace(const Weights& point, double amount) { air->displace(point, amount); }
    double yield(const Weights& readAt, const Weights& pushedAt) const {
        return air->yield(readAt, pushedAt);
    }
    double energy() const { return air->energy(); }
    bool isQuiet() { return air->hasRungOut(ringOut); }

    void* extension(std::string_view name) {
        if (name == LargeBody::extensionName)
            return static_cast<LargeBody*>(air.get());
        return name == Air::extensionName ? air.get() : nullptr;
    }

    /// "grid" gives the nodes on each side; "displacement" the potential at each, by layer, then x, then y.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const BoxScheme& grid = air->scheme;
        const std::size_t layerSize = grid.rows * grid.columns;
        const std::size_t count = topic == "grid" ? 3 : topic == "displacement" ? grid.layers * layerSize : 0;
        if (topic == "displacement" && !values.empty() && !air->isStill())
            air->catchUp();
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] =
                topic == "grid" ? static_cast<double>(grid.model.nodes(i))
                : air->isStill()
                    ? 0
                    : air->potentialAt({i % layerSize / grid.columns, i % grid.columns, i / layerSize}).next;
        return count;
    }

private:
    std::unique_ptr<Air> air;
    std::size_t wallCount = 1;
    RingOut ringOut;
};

class Microphone final : public Node<Microphone> {
public:
    static constexpr Table table{
        "microphone",
        "Listens to the pressure at a point of an airbox.",
        AudioOut{"out", "The signal."},
        Bodies{.name = "body", .help = "The airbox."},
        placeParam("at", {0.71, 0.23, 0.87}, Change::movable, "Where, in fractions of the box."),
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the signal."},
        Switch{"calibrate", true, "Makes 200 Pa (140 dB) full scale; false gives pascals."},
        interpolateParam};

    void prepare(Setup setup) {
        const Air* air = extensionOf<Air>(setup.body());
        if (air == nullptr)
            setup.fail<"body">("a microphone needs an airbox; listen to any other body with a pickup");
        spot.prepare(setup);
        const BoxSpec& box = air->scheme.model.spec;
        scale = setup.rate() * (box.rule == GridRule::ness ? box.density : 1) /
                (setup.isOn<"calibrate">() ? 200 : 1);
        setup.costs(200);
    }

    Activity begin(Block block) noexcept {
        out = block.write<"out">().data();
        return Activity::passive;
    }

    void listen(Block block, std::size_t frame) noexcept {
        spot.follow(block, frame);
        const Motion potential = spot.point.read();
        out[frame] = scale * (potential.next - potential.now) * block.read<"gain">()[frame];
    }

private:
    Spot<"at"> spot;
    double scale = 1;
    double* out = nullptr;
};

} // namespace

void addAirBox(Registry& registry) {
    registry.add<AirBox, Microphone>();
}

} // namespace dspatch::nodes::air
