// The host's side of kernels/plate.hpp.
#include "base/large_body.hpp"
#include "gpu/body.hpp"
#include "nodes/physmod/plate/energy.hpp"

namespace dspatch::gpu {
namespace {

class Plate final : public Body {
public:
    explicit Plate(const Twin& original)
        : Body(original, Kind::plate), model(*extensionOf<nodes::PlateModel>(original.body)),
          size(model.nodes(0) * model.nodes(1)), dampingEntry(entryNamed("damping")), copies(2 * size) {
        const nodes::Boundary boundary = model.spec.boundary;
        layout.plate = {static_cast<Index>(model.nodes(0)), static_cast<Index>(model.nodes(1)),
                        boundary == nodes::Boundary::free || boundary == nodes::Boundary::corners,
                        tuningFor(0)};
        doubleCount = layout.fieldCount = 3 * size;
    }

private:
    PlateState::Tuning tuningFor(double damping) const {
        const double s0 = model.loss.s0 + damping;
        PlateState::Tuning tuning{{}, plateGain(model, s0)};
        for (Index side = 0; side < tuning.taps.size(); ++side)
            tuning.taps[side] = tapsOf(model, s0,
                                       {nodeOnSide(side / 3, static_cast<Index>(model.nodes(0))),
                                        nodeOnSide(side % 3, static_cast<Index>(model.nodes(1)))},
                                       0);
        return tuning;
    }

    bool install(double* start) override {
        layout.fields = start;
        layout.levels = {start, start + size, start + 2 * size};
        return true;
    }

    void findProbe(const Place& place, Probe& probe) const override {
        const nodes::PlateModel::Spread spread = model.spread(place);
        for (; probe.count < spread.count; ++probe.count) {
            const Index i = probe.count;
            probe.node[i] = static_cast<Index>(spread.nodes[i][0] * model.nodes(1) + spread.nodes[i][1]);
            probe.read[i] = spread.read[i];
            probe.push[i] = spread.push[i];
        }
    }

    double tune(Params params, bool haveYieldsChanged) noexcept override {
        if (haveYieldsChanged)
            storeTuning(tuningFor(params[dampingEntry]));
        return 0;
    }

    double energyOf(const State& live) noexcept override {
        download(copies.data(), live.levels.next, size);
        download(copies.data() + size, live.levels.now, size);
        return plateEnergy(model, nullptr, copies.data(), copies.data() + size);
    }

    void readDisplacement(const State& live, std::span<double> values) noexcept override {
        download(values.data(), live.levels.next, values.size());
    }

    const nodes::PlateModel& model;
    std::size_t size, dampingEntry;
    std::vector<double> copies;
};

} // namespace

std::unique_ptr<Body> makePlate(const Twin& twin) {
    return std::make_unique<Plate>(twin);
}

} // namespace dspatch::gpu
