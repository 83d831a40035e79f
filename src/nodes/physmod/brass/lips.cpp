#include "base/libc_random.hpp"
#include "nodes/physmod/brass/lip.hpp"
#include "nodes/physmod/brass/modulation.hpp"
#include "nodes/physmod/brass/nodes.hpp"

namespace dspatch::nodes::brass {
namespace {

class Lips final : public Node<Lips> {
public:
    static constexpr Table table{
        "lips",
        "Blows a bore. The note settles near one of the bore's resonances, a little above the lips' own.",
        oneBore,
        Param{.name = "pressure",
              .unit = Unit::pascals,
              .range = {-1e7, 1e7},
              .help = "In the mouth; notes speak from about 2 kPa."},
        Param{.name = "freq",
              .unit = Unit::hertz,
              .range = {0, 1e6},
              .initial = 440,
              .help = "The lips' own resonance."},
        Param{.name = "area",
              .unit = "m^2",
              .range = {0, 1},
              .initial = 1.46e-5,
              .help = "On which the pressure acts."},
        Param{.name = "mass",
              .unit = Unit::kilograms,
              .range = {1e-12, 1e3},
              .initial = 5.37e-5,
              .help = "That moves."},
        Param{.name = "damping",
              .unit = "1/s",
              .range = {0, 1e9},
              .initial = 5,
              .help = "The rate at which they lose energy."},
        Param{.name = "gap",
              .unit = Unit::metres,
              .range = {-1, 1},
              .initial = 2.9e-4,
              .help = "Between them at rest."},
        Param{.name = "width",
              .unit = Unit::metres,
              .range = {0, 10},
              .initial = 0.02,
              .help = "Of the opening."},
        depthParam("vibrato", "Swings freq by this part of itself."),
        speedParam("vibrato_freq", 5.5),
        depthParam("tremolo", "Swings the pressure by this part of itself."),
        speedParam("tremolo_freq", 5.5),
        breathParam,
        seedParam,
        Choice{"modulation", "exact ness",
               "ness has the C library's noise, and takes a phase as frequency times time, so a change "
               "overshoots."}};

    void prepare(Setup setup) {
        column = &mouthpieceOf(setup);
        modulation = setup.choice<"modulation", Modulation>();
        seed = setup.whole<"seed">();
        for (Wobble* wobble : {&vibrato, &tremolo})
            wobble->prepare(modulation, setup.rate(), setup.maxFrames());
        hertz.resize(setup.maxFrames());
        pressures.resize(setup.maxFrames());
        setup.costs(50);
    }

    void reset() {
        lip.reset();
        vibrato.reset();
        tremolo.reset();
        random = {};
        age = 0;
        isBlowing = false;
    }

    bool isQuiet() const { return !isBlowing; }

    Activity begin(Block block) noexcept {
        const Signal freq = block.read<"freq">(), pressure = block.read<"pressure">(),
                     noise = block.read<"noise">();
        const Signal bend = vibrato.advance(block.read<"vibrato">(), block.read<"vibrato_freq">(), age);
        const Signal swell = tremolo.advance(block.read<"tremolo">(), block.read<"tremolo_freq">(), age);
        for (std::size_t i = 0; i < block.frames(); ++i, ++age) {
            const double breath = modulation == Modulation::ness ? 2 * random.uniform() - 1
                                  : noise[i] != 0 ? breathAt(seed, static_cast<std::uint64_t>(age))
                                                  : 0;
            hertz[i] = freq[i] * (1 + bend[i]);
            pressures[i] = pressure[i] * (1 + swell[i]) * (1 + noise[i] * breath);
        }
        return pressure.isSilent() ? Activity::passive : Activity::driving;
    }

    void excite(Block block, std::size_t frame) noexcept {
        if (column->wasAtRest())
            lip.reset();
        isBlowing = pressures[frame] != 0;
        lip.blow(*column,
                 {hertz[frame], block.read<"area">()[frame], block.read<"mass">()[frame],
                  block.read<"damping">()[frame], block.read<"gap">()[frame], block.read<"width">()[frame]},
                 pressures[frame]);
    }

private:
    AirColumn* column = nullptr;
    Lip lip;
    Modulation modulation{};
    Wobble vibrato, tremolo;
    LibcRandom random;
    std::uint64_t seed = 0;
    std::int64_t age = 0;
    std::vector<double> hertz, pressures;
    bool isBlowing = false;
};

} // namespace

void addLips(Registry& registry) {
    registry.add<Lips>();
}

} // namespace dspatch::nodes::brass
