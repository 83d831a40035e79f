#include "base/vector_math.hpp"
#include "nodes/physmod/loss.hpp"
#include "nodes/physmod/modal/design.hpp"
#include "nodes/physmod/modal/nodes.hpp"
#include "nodes/physmod/modal/oscillators.hpp"

#include <fmt/core.h>
#include <utility>

namespace dspatch::nodes::modal {
namespace {

using Sines = std::array<double, highestOrder + 1>;

/// sin(m pi u) for m up to `reach`; exactly zero on both edges.
void fillSines(double u, std::size_t reach, Sines& sines) {
    const double stepSine = std::sin(std::numbers::pi * std::min(u, 1 - u)),
                 stepCosine = std::cos(std::numbers::pi * u);
    double cosine = 1;
    sines[0] = 0;
    for (std::size_t m = 0; m < reach; ++m) {
        sines[m + 1] = sines[m] * stepCosine + cosine * stepSine;
        cosine = cosine * stepCosine - sines[m] * stepSine;
    }
}

class ModalPlate final : public Node<ModalPlate> {
public:
    static constexpr Table table{
        "modal_plate",
        "A thin plate that glides and crashes when it is hit hard, a body. Its edges are supported.",
        List{.name = "size",
             .unit = Unit::metres,
             .range = {1e-3, 1e3},
             .count = {2, 2},
             .change = Change::fixed,
             .help = "Its two sides."},
        Param{.name = "thickness",
              .unit = Unit::metres,
              .range = {1e-7, 1},
              .initial = 0.001,
              .change = Change::fixed,
              .help = "A thinner plate is lower, crashes sooner, and has more modes."},
        materialParam,
        youngParam,
        poissonParam,
        densityParam,
        t60Param,
        List{.name = "loss",
             .unit = "1/s",
             .range = {0, 1e9},
             .count = {2, 2},
             .initial = {1, 0.1},
             .change = Change::fixed,
             .help = "If written, in place of t60: energy decays at the first times sqrt(f / lowest f), plus "
                     "the second."},
        dampingParam,
        Param{.name = "nonlinearity",
              .range = {0, 1e6},
              .initial = 1,
              .help = "Scales the stiffening; 0 is a linear plate, which costs far less."},
        Param{.name = "highest",
              .unit = Unit::hertz,
              .range = {1e-3, 1e7},
              .initial = 8000,
              .change = Change::fixed,
              .help = "Modes above this, or above 0.45 of the rate, are left out."},
        Param{.name = "modes",
              .range = {1, mostModes},
              .initial = mostModes,
              .change = Change::fixedWhole,
              .help = "Keeps only so many of the lowest."},
        Param{.name = "stress_terms",
              .range = {2, 24},
              .initial = 12,
              .change = Change::fixedWhole,
              .help = "Along each side. Modes of up to half as many half waves stiffen fully."},
        Choice{
            "basis", "exact ness",
            "ness has NESS's cut stress functions, and its modes: sharp, and up to the limit of stability."},
        Choice{"solver", "stable ness", "ness is explicit, and blows up under a hard strike."},
        sleepParam};

    /// A weight for each mode follows it.
    struct alignas(64) Weights {
        double* data() { return reinterpret_cast<double*>(this + 1); }
        const double* data() const { return reinterpret_cast<const double*>(this + 1); }
    };

    void prepare(Setup setup) {
        const std::vector<double> size = setup.list<"size">();
        const Sheet sheet{readMaterial(setup), setup.number<"thickness">(), {size[0], size[1]}};
        const auto basis = setup.choice<"basis", Basis>();
        modes = chooseModes(setup, sheet, basis);
        reach = reachOf(modes);

        const Kernels kernels = Kernels::best();
        std::vector<Order> coupled(modes.size());
        std::ranges::transform(modes, coupled.begin(), &Mode::coupled);
        Stretching stretching(sheet, coupled, stressCompliance(sheet, setup.whole<"stress_terms">(), basis),
                              kernels.lanes);
        const std::vector<double> sigmas = decayRates(setup, sheet);
        design = {sheet,
                  basis,
                  setup.whole<"stress_terms">(),
                  setup.choice<"solver", Solver>() == Solver::stable,
                  setup.rate(),
                  modes,
                  {},
                  sigmas};
        std::vector<Oscillators::Tuning> tunings;
        for (const Mode& mode : modes) {
            // The step sounds sharp, so it is given the omega that comes out right.
            const double limit = 2 * setup.rate();
            const double omega = basis == Basis::ness ? mode.omega : limit * std::sin(mode.omega / limit);
            tunings.push_back({stretching.slotOf(mode.coupled), omega * omega, sigmas[slots.size()]});
            design.omegaSquared.push_back(omega * omega);
            slots.push_back(tunings.back().slot);
        }
        const std::size_t products = stretching.strips * stretching.curvatures.rowCount() *
                                     (stretching.nodes + stretching.curvatures.columns);
        setup.costs(100 + static_cast<double>(stretching.size) +
                    (setup.most<"nonlinearity">() > 0 ? 4 * static_cast<double>(products) : 0));
        oscillators.emplace(kernels, std::move(stretching), std::move(tunings), sheet.mass() / 4,
                            setup.rate(), setup.choice<"solver", Solver>());
        maySleep = setup.isOn<"sleep">();
        ringOut.allow(maySleep);
        setup.describe({.dimensions = 2,
                        .impedance = impedanceOf(sheet),
                        .extraPointBytes = oscillators->size() * sizeof(double)});
    }

    void reset() {
        oscillators->reset();
        ringOut.reset();
        wasTaut = true;
    }

    void locate(const Place& place, Weights& point) const {
        Sines alongX, alongY; // NOLINT(*-member-init)
        fillSines(place.at[0], reach[0], alongX);
        fillSines(place.at[1], reach[1], alongY);
        std::fill_n(point.data(), oscillators->size(), 0);
        for (std::size_t i = 0; i < modes.size(); ++i)
            point.data()[slots[i]] = alongX[modes[i].shape[0]] * alongY[modes[i].shape[1]];
    }

    Yields predict(Block block, std::size_t frame) noexcept {
        const double wanted = block.read<"damping">()[frame];
        const bool isRetuned = std::exchange(damping, wanted) != wanted;
        if (isRetuned)
            oscillators->setDamping(wanted);
        oscillators->predict(block.read<"nonlinearity">()[frame]);
        const bool isTaut = oscillators->isTaut();
        return std::exchange(wasTaut, isTaut) || isTaut || isRetuned ? Yields::changed : Yields::same;
    }

    Motion read(const Weights& point) const { return oscillators->read(point.data()); }
    void push(const Weights& point, double newtons) { oscillators->push(point.data(), newtons); }
    void displace(const Weights& point, double metres) { oscillators->displace(point.data(), metres); }
    void commit() { oscillators->commit(); }
    double energy() const { return oscillators->energy(); }

    double yield(const Weights& readAt, const Weights& pushedAt) const {
        return oscillators->yield(readAt.data(), pushedAt.data());
    }

    bool isQuiet() {
        if (maySleep && !oscillators->isAtRest())
            oscillators->slackenIfFaint();
        const std::span<const double> level = oscillators->newest();
        return oscillators->isAtRest() ||
               ringOut.hasEnded(vec::peakDifference(level, oscillators->previous()), vec::peak(level));
    }

    void* extension(std::string_view name) { return name == Design::extensionName ? &design : nullptr; }

    /// "frequencies" gives each mode's in theory, lowest first; "displacement" each one's amplitude in
    /// metres.
    std::size_t inspect(std::string_view topic, std::span<double> values) const {
        const std::size_t count = topic == "frequencies" || topic == "displacement" ? modes.size() : 0;
        for (std::size_t i = 0; i < std::min(count, values.size()); ++i)
            values[i] = topic == "frequencies" ? modes[i].omega / (2 * std::numbers::pi)
                                               : oscillators->newest()[slots[i]];
        return count;
    }

private:
    static std::vector<Mode> chooseModes(Setup setup, const Sheet& sheet, Basis basis) {
        constexpr double tau = 2 * std::numbers::pi;
        if (sheet.material.young == 0)
            setup.fail<"young">("it needs stiffness; a membrane is a \"plate\" with a tension");
        const bool isCapped = basis == Basis::exact || setup.isGiven<"highest">();
        const double limit = std::min(basis == Basis::ness ? 2 * setup.rate() : 0.45 * tau * setup.rate(),
                                      isCapped ? tau * setup.number<"highest">() : infinity);
        std::vector<Mode> chosen =
            listModes(sheet, basis, limit, setup.whole<"modes">() + (setup.isGiven<"modes">() ? 0 : 1));
        if (chosen.empty())
            setup.fail<"size">(
                fmt::format("its lowest mode is at {:.5g} Hz, above the limit of {:.5g} Hz; make it "
                            "larger or thinner",
                            sheet.stiffness() * sheet.wavenumberSquared({1, 1}) / tau, limit / tau));
        if (chosen.size() > mostModes || std::ranges::max(reachOf(chosen)) > highestOrder)
            setup.fail<"size">(
                fmt::format("it has over {} modes, or over {} half waves along a side; are its sides "
                            "in millimetres? If not, lower \"highest\" or give \"modes\"",
                            mostModes, highestOrder));
        return chosen;
    }

    std::vector<double> decayRates(Setup setup, const Sheet& sheet) const {
        if (setup.isGiven<"loss">() && setup.isGiven<"t60">())
            setup.fail<"loss">(R"("loss" and "t60" both set its decay; keep one)");
        const std::vector<double> law = setup.list<"loss">();
        const double kappa = sheet.stiffness();
        const Loss loss(readDecayTimes(setup), 0, kappa * kappa);
        std::vector<double> rates;
        rates.reserve(modes.size());
        for (const Mode& mode : modes)
            rates.push_back(setup.isGiven<"loss">()
                                ? (law[0] * std::sqrt(mode.omega / modes[0].omega) + law[1]) / 2
                                : loss.s0 + loss.s1 * mode.omega / kappa);
        return rates;
    }

    /// That of a "plate" with the same sheet, so that pickups on the two are as loud.
    static double impedanceOf(const Sheet& sheet) {
        const double endless = 8 * sheet.stiffness() * sheet.material.density * sheet.thickness;
        return std::sqrt(sheet.mass() * endless / 5e-3);
    }

    Design design;
    std::vector<Mode> modes;
    std::vector<std::size_t> slots;
    Order reach{};
    std::optional<Oscillators> oscillators;
    double damping = 0;
    bool wasTaut = false, maySleep = false;
    RingOut ringOut;
};

} // namespace

void addBody(Registry& registry) {
    registry.add<ModalPlate>();
}

} // namespace dspatch::nodes::modal
