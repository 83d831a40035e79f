// The host's side of kernels/modal.hpp. Its quadrature has evenly spaced nodes along the whole of each side.
#include "base/large_body.hpp"
#include "gpu/body.hpp"
#include "nodes/physmod/modal/design.hpp"
#include "nodes/physmod/modal/stress.hpp"

namespace dspatch::gpu {
namespace {

namespace theory = nodes::modal;

class ModalPlate final : public Body {
public:
    explicit ModalPlate(const Twin& original)
        : Body(original, Kind::modal), design(*extensionOf<theory::Design>(original.body)),
          dampingEntry(entryNamed("damping")), strengthEntry(entryNamed("nonlinearity")) {
        ModalState& s = layout.modal;
        for (const theory::Mode& mode : design.modes) {
            s.u.orders = std::max(s.u.orders, static_cast<Index>(std::max(mode.shape[0], mode.coupled[0])));
            s.v.orders = std::max(s.v.orders, static_cast<Index>(std::max(mode.shape[1], mode.coupled[1])));
        }
        s.u.nodes = 2 * s.u.orders + 1;
        s.v.nodes = 2 * s.v.orders + 1;
        s.terms = static_cast<Index>(design.stressTerms);
        s.lowest = slotOf(design.modes[0]);
        s.mass = design.sheet.mass() / 4;
        s.rate = design.rate;
        s.isStable = design.isStable;
        copies.resize(2 * std::size_t{s.size()});
        layout.fieldCount = 3 * std::size_t{s.size()};
        carve([&](auto*& /*array*/, std::size_t count) { doubleCount += count; });
    }

private:
    Index slotOf(const theory::Mode& mode) const {
        return static_cast<Index>((mode.coupled[0] - 1) * layout.modal.v.orders + mode.coupled[1] - 1);
    }

    /// Gives each array of the layout, with its length in doubles.
    template <typename Give>
    void carve(Give give) {
        ModalState& s = layout.modal;
        const std::size_t size = s.size(), area = std::size_t{s.u.nodes} * s.v.nodes,
                          terms = std::size_t{s.terms} * s.terms;
        give(layout.fields, layout.fieldCount);
        for (ModalState::Side* side : {&s.u, &s.v}) {
            give(side->sines, std::size_t{side->orders} * side->nodes);
            give(side->cosines, std::size_t{side->orders} * side->nodes);
            give(side->stresses, std::size_t{3} * s.terms * side->nodes);
        }
        give(s.modes, size * sizeof(ModalState::Mode) / sizeof(double));
        give(s.factors, size * sizeof(theory::ModeFactors) / sizeof(double));
        give(s.compliance, terms * terms);
        give(s.force, size);
        give(s.lines, std::size_t{3} * std::max(s.u.orders, s.terms) * s.v.nodes);
        give(s.curvatures, 3 * area);
        give(s.field, area);
        give(s.strain, terms);
        give(s.stress, terms);
    }

    template <typename T>
    bool put(const T* to, const std::vector<T>& values) const {
        return device()->put(const_cast<T*>(to), values.data(), values.size() * sizeof(T));
    }

    bool putTables(const ModalState::Side& side) const {
        const auto tabulate = [&](std::size_t rows, auto valueAt) {
            std::vector<double> table;
            for (std::size_t row = 0; row < rows; ++row)
                for (Index node = 0; node < side.nodes; ++node)
                    table.push_back(valueAt(row, std::numbers::pi * (node + 0.5) / side.nodes));
            return table;
        };
        const auto sine = [](std::size_t row, double angle) {
            return std::sin(static_cast<double>(row + 1) * angle);
        };
        const auto cosine = [](std::size_t row, double angle) {
            return std::cos(static_cast<double>(row + 1) * angle);
        };
        const auto stress = [&](std::size_t row, double angle) {
            return theory::quadratureWeight(row % design.stressTerms, row / design.stressTerms, angle,
                                            2 * std::size_t{side.orders}, side.nodes);
        };
        return put(side.sines, tabulate(side.orders, sine)) &&
               put(side.cosines, tabulate(side.orders, cosine)) &&
               put(side.stresses, tabulate(3 * design.stressTerms, stress));
    }

    /// 2 gamma R, since the kernel's strain is half of B.
    std::vector<double> findCompliance() const {
        const std::size_t side = design.stressTerms, terms = side * side;
        const double scale = 2 * theory::gammaOf(design.sheet);
        std::vector<double> matrix(terms * terms);
        for (const theory::ComplianceBlock& block : stressCompliance(design.sheet, side, design.basis)) {
            const double* value = block.matrix.data();
            for (const theory::Order& one : block.terms)
                for (const theory::Order& other : block.terms)
                    matrix[(other[0] * side + other[1]) * terms + one[0] * side + one[1]] = scale * *value++;
        }
        return matrix;
    }

    bool install(double* start) override {
        carve([&]<typename T>(T*& array, std::size_t count) {
            array = reinterpret_cast<T*>(std::exchange(start, start + count));
        });
        const ModalState& s = layout.modal;
        layout.levels = {layout.fields, layout.fields + s.size(), layout.fields + 2 * std::size_t{s.size()}};
        std::vector<ModalState::Mode> modes(s.size());
        for (std::size_t i = 0; i < design.modes.size(); ++i) {
            const theory::Mode& mode = design.modes[i];
            modes[slotOf(mode)] = {static_cast<Index>(mode.shape[0]), static_cast<Index>(mode.shape[1]),
                                   design.omegaSquared[i], design.sigma[i]};
        }
        return putTables(s.u) && putTables(s.v) && put(s.modes, modes) && put(s.compliance, findCompliance());
    }

    void findProbe(const Place& place, Probe& probe) const override {
        probe.read = {place.at[0], place.at[1]};
    }

    double tune(Params params, bool) noexcept override {
        if (std::exchange(damping, params[dampingEntry]) != params[dampingEntry])
            retune();
        return strength = params[strengthEntry];
    }

    void retune() noexcept override { tape->add({.kind = Op::Kind::damp, .body = number, .value = damping}); }
    bool hasSlack() const noexcept override { return design.isStable && strength > 0; }

    double energyOf(const State& live) noexcept override {
        const std::size_t size = live.modal.size();
        download(copies.data(), live.levels.next, size);
        download(copies.data() + size, live.levels.now, size);
        double twice = live.modal.auxiliary.twiceEnergy();
        for (std::size_t i = 0; i < design.modes.size(); ++i) {
            const Index slot = slotOf(design.modes[i]);
            twice +=
                theory::twiceEnergyOf(design.omegaSquared[i], design.rate, copies[slot], copies[size + slot]);
        }
        return live.modal.mass * twice / 2;
    }

    void readDisplacement(const State& live, std::span<double> values) noexcept override {
        download(copies.data(), live.levels.next, live.modal.size());
        for (std::size_t i = 0; i < values.size(); ++i)
            values[i] = copies[slotOf(design.modes[i])];
    }

    const theory::Design& design;
    std::size_t dampingEntry, strengthEntry;
    double damping = 0, strength = 0;
    std::vector<double> copies;
};

} // namespace

std::unique_ptr<Body> makeModalPlate(const Twin& twin) {
    return std::make_unique<ModalPlate>(twin);
}

} // namespace dspatch::gpu
