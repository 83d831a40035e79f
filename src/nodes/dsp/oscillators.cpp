// Waves with jumps or corners are the plain wave, plus what a low-pass filter would change near each of them.
// That follows any sweep without tables per pitch. It is flat to 0.35 of the rate, and aliases stay 85 dB
// down.
#include "base/sinc.hpp"
#include "nodes/dsp/oscillator.hpp"

namespace dspatch::nodes {
namespace {

using kernels::Residuals;
using Shape = kernels::Wave::Shape;

Residuals makeResiduals() {
    constexpr std::size_t reach = Residuals::reach, perSample = Residuals::perSample;
    const auto response = [](double index) { return windowedSinc(index / perSample, 0.87, reach, 8.5); };
    Residuals made;
    double later = 0;
    for (std::size_t i = reach * perSample; i-- > 0;) { // Simpson's rule, inwards from the end.
        const double here = response(static_cast<double>(i));
        made.step[i] = made.step[i + 1] + later + 4 * response(static_cast<double>(i) + 0.5) + here;
        later = here;
    }
    const double scale = -0.5 / made.step[0];
    for (double& value : made.step)
        value *= scale;
    for (std::size_t i = reach * perSample; i-- > 0;)
        made.corner[i] = made.corner[i + 1] - (made.step[i] + made.step[i + 1]) / (2 * perSample);
    return made;
}

template <typename T, Shape Form>
class BandLimited : public Oscillator<T> {
public:
    void prepare(SetupOf<T> setup) {
        this->period = 1 / setup.rate();
        residuals = &setup.share("residuals", makeResiduals);
        setup.costs(Form == Shape::saw ? 1.5 : 2.5);
    }

    void shape(BlockOf<T> block, std::span<double> out) const {
        const Signal offset = block.template read<"phase">();
        kernels::Wave wave{
            Form, block.template read<"freq">(), offset, block.template read<"amp">(), offset, this->period};
        if constexpr (Form == Shape::square)
            wave.width = block.template read<"width">();
        kernels::bandLimit(wave, *residuals, out);
    }

private:
    const Residuals* residuals = nullptr;
};

struct Saw final : BandLimited<Saw, Shape::saw> {
    static constexpr Table table{"saw",     "A band-limited sawtooth, which falls from 1 to -1.",
                                 signalOut, freqParam,
                                 ampParam,  phaseParam};
};

struct Square final : BandLimited<Square, Shape::square> {
    static constexpr Table table{"square",
                                 "A band-limited pulse wave, with no DC at any width.",
                                 signalOut,
                                 freqParam,
                                 ampParam,
                                 phaseParam,
                                 Param{.name = "width",
                                       .unit = Unit::ratio,
                                       .range = {0, 1},
                                       .initial = 0.5,
                                       .help = "The part of a cycle that is high."}};
};

struct Triangle final : BandLimited<Triangle, Shape::triangle> {
    static constexpr Table table{"triangle", "A band-limited triangle, in phase with a sine.",
                                 signalOut,  freqParam,
                                 ampParam,   phaseParam};
};

struct Sine final : Oscillator<Sine> {
    static constexpr Table table{
        "sine", "A sine wave, which starts at phase 0.", signalOut, freqParam, ampParam, phaseParam};

    void prepare(Setup setup) {
        period = 1 / setup.rate();
        setup.costs(0.9);
    }

    static void shape(Block block, std::span<double> out) {
        kernels::sine(out.data(), block.read<"phase">(), block.read<"amp">(), out);
    }
};

} // namespace

void addOscillators(Registry& registry) {
    registry.add<Sine, Saw, Square, Triangle>();
}

} // namespace dspatch::nodes
