#include "nodes/builtin.hpp"
#include "nodes/physmod/point/spot.hpp"

#include <cmath>

namespace dspatch::nodes {
namespace {

class Pickup final : public Node<Pickup> {
public:
    static constexpr Table table{
        "pickup",
        "Listens to a point of a body.",
        AudioOut{"out", "The signal."},
        oneBody,
        placeParam("at", {0.71, 0.23, 0.67}, Change::movable, "Where, in fractions of the body."),
        Choice{"quantity", "velocity displacement pressure energy",
               "pressure is the change over two samples, times the rate; energy is the whole body's, in "
               "joules."},
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the signal."},
        Switch{"calibrate", true, "Brings an ordinary strike on any body near -12 dB; false gives SI units."},
        interpolateParam,
        polarisationParam};

    enum class Quantity { velocity, displacement, pressure, energy };

    void prepare(Setup setup) {
        spot.prepare(setup);
        quantity = setup.choice<"quantity", Quantity>();
        scale = quantity == Quantity::velocity || quantity == Quantity::pressure ? setup.rate() : 1;
        if (setup.isOn<"calibrate">() && quantity != Quantity::energy) {
            constexpr double level = 0.25, ordinaryForce = 200, ordinaryTime = 1.5e-3;
            const double speed = ordinaryForce / setup.body().impedance;
            scale *= level / (quantity == Quantity::displacement ? speed * ordinaryTime
                              : quantity == Quantity::pressure   ? 2 * speed
                                                                 : speed);
        }
        setup.costs(quantity == Quantity::energy ? 1e4 : 10);
    }

    void reset() { latest = loudest = 0; }

    /// A body that has stopped away from its rest would click if it were put back.
    bool isQuiet() const { return quantity != Quantity::displacement || std::abs(latest) <= 1e-7 * loudest; }

    Activity begin(Block block) noexcept {
        out = block.write<"out">().data();
        isSteady = spot.isSteady(block);
        return Activity::passive;
    }

    void listen(Block block, std::size_t frame) noexcept {
        if (!isSteady || frame == 0)
            spot.follow(block, frame);
        latest = measure();
        loudest = std::max(loudest, std::abs(latest));
        out[frame] = scale * latest * block.read<"gain">()[frame];
    }

private:
    double measure() const {
        if (quantity == Quantity::energy)
            return spot.point.bodyEnergy();
        const Motion u = spot.point.read();
        return quantity == Quantity::displacement
                   ? u.next
                   : u.next - (quantity == Quantity::velocity ? u.now : u.before);
    }

    Spot<"at"> spot;
    Quantity quantity{};
    bool isSteady = false;
    double scale = 1, latest = 0, loudest = 0;
    double* out = nullptr;
};

} // namespace

void addPickups(Registry& registry) {
    registry.add<Pickup>();
}

} // namespace dspatch::nodes
