#include "base/large_body.hpp"
#include "base/vector_math.hpp"
#include "nodes/builtin.hpp"
#include "nodes/physmod/plate/energy.hpp"
#include "nodes/physmod/plate/taps.hpp"

#include <utility>

namespace dspatch::nodes {
namespace {

class Plate final : public Node<Plate> {
public:
    static constexpr Table table{
        "plate",
        "A rectangular plate, a body. With young: 0 and a tension it is a membrane.",
        List{.name = "size",
             .unit = Unit::metres,
             .range = {1e-4, 1e6},
             .count = {2, 2},
             .change = Change::fixed,
             .help = "Its two sides."},
        Param{.name = "thickness",
              .unit = Unit::metres,
              .range = {1e-7, 1},
              .initial = 0.002,
              .change = Change::fixed,
              .help = "A thicker plate is higher, and cheaper to run."},
        materialParam,
        youngParam,
        poissonParam,
        densityParam,
        Param{.name = "tension",
              .unit = Unit::newtonsPerMetre,
              .range = {0, 1e12},
              .change = Change::fixed,
              .help = "The pull on each metre of its edges."},
        t60Param,
        dampingParam,
        Choice{"boundary", "clamped supported free corners",
               "How its edges are held; corners is free but for those."},
        coarsenParam,
        Choice{"grid", "exact ness",
               "ness has NESS's cell sizes, positions and edge nodes, for its very samples."},
        sleepParam};

    struct Weights {
        std::size_t count;
        std::array<PlateSweep::Slot, 4> slots;
        std::array<double, 4> read, push;
    };

    void prepare(Setup setup) {
        const std::vector<double> size = setup.list<"size">();
        const PlateModel& made = model.emplace(PlateSpec{readMaterial(setup),
                                                         setup.number<"thickness">(),
                                                         setup.number<"tension">(),
                                                         {size[0], size[1]},
                                                         readDecayTimes(setup),
                                                         setup.choice<"boundary", Boundary>(),
                                                         setup.number<"coarsen">(),
                                                         setup.choice<"grid", GridRule>()},
                                               setup.rate());
        if (const std::optional<std::string> fault = made.findFault())
            setup.fail<"size">(*fault);
        sweep = PlateSweep(made);
        storage.resize(3 * stride());
        ringOut.allow(setup.isOn<"sleep">());
        setDamping(0);
        setup.describe({.dimensions = 2,
                        .impedance = sheetImpedance(made.rigidity, made.massPerArea, made.spec.tension,
                                                    size[0], size[1])});
        setup.costs(60 + static_cast<double>(sweep.levelSize()));
    }

    void reset() {
        if (!std::exchange(isStill, true))
            std::ranges::fill(storage, 0);
        before = storage.data();
        now = before + stride();
        next = now + stride();
        ringOut.reset();
    }

    void locate(const Place& place, Weights& point) const {
        const PlateModel::Spread spread = model->spread(place);
        point = {spread.count, {}, spread.read, spread.push};
        for (std::size_t i = 0; i < spread.count; ++i)
            point.slots[i] = sweep.slotOf(spread.nodes[i]);
    }

    Yields predict(Block block, std::size_t frame) noexcept {
        const double wanted = block.read<"damping">()[frame];
        const Yields yields = wanted == damping ? Yields::same : Yields::changed;
        if (yields == Yields::changed)
            setDamping(wanted);
        if (!isStill) {
            next = std::exchange(before, std::exchange(now, next));
            sweep.step(before, now, next);
        }
        return yields;
    }

    Motion read(const Weights& point) const {
        const auto termOf = [&](std::size_t i) -> Motion {
            const std::size_t at = point.slots[i].index;
            return {point.read[i] * next[at], point.read[i] * now[at], point.read[i] * before[at]};
        };
        Motion motion = point.count > 0 ? termOf(0) : Motion{};
        for (std::size_t i = 1; i < point.count; ++i) {
            const Motion term = termOf(i);
            motion = {motion.next + term.next, motion.now + term.now, motion.before + term.before};
        }
        return motion;
    }

    void push(const Weights& point, double newtons) { shift(point, point.push, gain * newtons); }
    void displace(const Weights& point, double metres) { shift(point, point.read, metres); }

    double yield(const Weights& readAt, const Weights& pushedAt) const {
        double sum = 0;
        for (std::size_t i = 0; i < readAt.count; ++i)
            for (std::size_t j = 0; j < pushedAt.count; ++j)
                sum +=
                    readAt.slots[i].index == pushedAt.slots[j].index ? readAt.read[i] * pushedAt.push[j] : 0;
        return gain * sum;
    }

    double energy() const { return isStill ? 0 : plateEnergy(*model, &sweep, next, now); }

    bool isQuiet() {
        const std::span<const double> level(next, sweep.levelSize());
        return isStill || ringOut.hasEnded(vec::peakDifference(level, now), vec::peak(level));
    }

    void* extension(std::string_view name) {
        if (name == PlateModel::extensionName)
            return &*model;
        return name == LargeBody::extensionName ? &whole : nullptr;
    }

    /// "grid" gives the nodes on each side; "displacement" every node, the second side running fastest.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const std::size_t width = model->nodes(1);
        const std::size_t count = topic == "grid" ? 2 : topic == "displacement" ? model->nodes(0) * width : 0;
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] = topic == "grid" ? static_cast<double>(model->nodes(i))
                                        : next[sweep.indexOf({i / width, i % width})];
        return count;
    }

private:
    /// Levels that lie a multiple of 4 KiB apart would stall loads behind unrelated stores.
    std::size_t stride() const { return (sweep.levelSize() + 511) / 512 * 512 + 168; }

    void setDamping(double extra) {
        damping = extra;
        const double s0 = model->loss.s0 + extra;
        sweep.setLoss(*model, s0);
        gain = plateGain(*model, s0);
    }

    void shift(const Weights& point, const std::array<double, 4>& weights, double metres) {
        isStill = isStill && metres == 0;
        for (std::size_t i = 0; i < point.count; ++i)
            point.slots[i].add(next, weights[i] * metres);
    }

    std::optional<PlateModel> model;
    PlateSweep sweep;
    Buffer storage;
    double *before = nullptr, *now = nullptr, *next = nullptr;
    double gain = 0; ///< Metres at an inner node for a newton on it.
    double damping = 0;
    bool isStill = true; ///< Every level is zero.
    RingOut ringOut;
    LargeBody whole; ///< With no parts, so that plates predict side by side.
};

} // namespace

void addPlate(Registry& registry) {
    registry.add<Plate>();
}

} // namespace dspatch::nodes
