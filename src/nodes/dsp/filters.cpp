#include "nodes/dsp/common.hpp"
#include "nodes/dsp/kernels.hpp"

namespace dspatch::nodes {
namespace {

constexpr Param cutoffParam{.name = "freq",
                            .unit = Unit::hertz,
                            .range = {0, largest},
                            .initial = 1000,
                            .help = "The cutoff or centre; it stops just under half the rate."};
constexpr Param qParam{.name = "q",
                       .range = {1e-3, 1e6},
                       .initial = std::numbers::sqrt2 / 2,
                       .help = "The sharpness; the default is Butterworth's."};
constexpr Param updateParam{
    .name = "update",
    .range = {1, 1e6},
    .initial = 1,
    .change = Change::fixedWhole,
    .help =
        "Reads its parameters every so many samples, counted from its start; more is cheaper in a sweep."};

/// T has `tune(Block, frame)`, `run(Block, from, to)` and `silence(Block)`.
/// Updates and the flushing of a spent state fall on counts of its own samples, wherever blocks are cut.
template <typename T, std::size_t Order>
class Filter : public Node<T> {
public:
    void prepare(SetupOf<T> setup) {
        period = 1 / setup.rate();
        if constexpr (T::table.find("update") < T::table.entries.size())
            updatePeriod = setup.template whole<"update">();
        setup.costs(T::cost);
    }

    void reset() {
        state = {};
        sinceUpdate = sinceFlush = 0;
    }

    void process(BlockOf<T> block) noexcept {
        T& self = *static_cast<T*>(this);
        const std::size_t frames = block.frames();
        std::size_t update = sinceUpdate == 0 ? 0 : updatePeriod - sinceUpdate,
                    flush = flushPeriod - sinceFlush;
        sinceUpdate = (sinceUpdate + frames) % updatePeriod;
        sinceFlush = (sinceFlush + frames) % flushPeriod;
        if (block.template read<"in">().isSilent() && state == std::array<double, Order>{}) {
            if (update < frames && updatePeriod > 1)
                self.tune(block, frames - (sinceUpdate == 0 ? updatePeriod : sinceUpdate));
            return self.silence(block);
        }
        const std::size_t stride = block.areNumbersConstant() ? frames : updatePeriod;
        for (std::size_t from = 0; from < frames;) {
            if (from == update) {
                self.tune(block, from);
                update += stride;
            }
            const std::size_t to = std::min({frames, update, flush});
            self.run(block, from, to);
            if ((from = to) == flush) {
                flush += flushPeriod;
                if (std::ranges::all_of(state, [](double value) { return std::abs(value) < negligible; }))
                    state = {};
            }
        }
    }

protected:
    /// The frequency that the bilinear transform brings to `hertz`.
    double prewarp(double hertz) const {
        return std::tan(std::numbers::pi * std::clamp(hertz * period, 1e-9, 0.4999));
    }

    double period = 0;
    std::array<double, Order> state{};

private:
    static constexpr std::size_t flushPeriod = 1024;
    std::size_t updatePeriod = 1, sinceUpdate = 0, sinceFlush = 0;
};

constexpr std::size_t mostStages = 8;

template <typename T>
class DirectForm : public Filter<T, 2 + 2 * mostStages> {
public:
    static constexpr double cost = 2.2;

    void run(BlockOf<T> block, std::size_t from, std::size_t to) {
        const Signal in = block.template read<"in">();
        const std::size_t step = in.isConstant() ? 0 : 1;
        kernels::filter(coefficients, std::span(this->state).first(2 + 2 * stages), in.data() + from * step,
                        step, block.template write<"out">().subspan(from, to - from));
    }

    static void silence(BlockOf<T> block) { block.template silence<"out">(); }

protected:
    kernels::Biquad coefficients;
    std::size_t stages = 1;
};

class Biquad final : public DirectForm<Biquad> {
public:
    static constexpr Table table{
        "biquad",
        "A second-order filter. For fast sweeps at high q, svf is smoother.",
        signalIn,
        signalOut,
        Choice{"mode", "lowpass highpass bandpass notch allpass peak lowshelf highshelf", "The response."},
        cutoffParam,
        qParam,
        Param{.name = "gain",
              .unit = Unit::ratio,
              .range = {1e-6, 1e6},
              .initial = 1,
              .help = "Of a peak or shelf."},
        Param{.name = "stages",
              .range = {1, mostStages},
              .initial = 1,
              .change = Change::fixedWhole,
              .help = "How many of them in a row."},
        updateParam};

    enum class Mode { lowpass, highpass, bandpass, notch, allpass, peak, lowshelf, highshelf };

    void prepare(Setup setup) {
        Filter::prepare(setup);
        mode = setup.choice<"mode", Mode>();
        stages = setup.whole<"stages">();
        setup.costs(cost * static_cast<double>(stages));
    }

    // The bilinear transform of an analogue response in s, where s = i at the filter's frequency.
    void tune(Block block, std::size_t frame) {
        const std::array wanted{block.read<"freq">()[frame], block.read<"q">()[frame],
                                block.read<"gain">()[frame]};
        if (std::exchange(tuning, wanted) == wanted)
            return;
        const double k = prewarp(wanted[0]);
        const auto digital = [k](Quadratic p) -> Quadratic {
            return {p[0] + (p[1] + p[2] * k) * k, 2 * (p[2] * k * k - p[0]), p[0] - (p[1] - p[2] * k) * k};
        };
        const auto [numerator, denominator] = analogue(1 / wanted[1], wanted[2]);
        const Quadratic b = digital(numerator), a = digital(denominator);
        const double scale = 1 / a[0];
        coefficients = {b[0] * scale, b[1] * scale, b[2] * scale, a[1] * scale, a[2] * scale};
    }

private:
    using Quadratic = std::array<double, 3>; ///< From the highest power down.

    std::pair<Quadratic, Quadratic> analogue(double width, double gain) const {
        const Quadratic poles{1, width, 1};
        if (mode < Mode::peak) {
            const std::array<Quadratic, 5> zeros{
                {{0, 0, 1}, {1, 0, 0}, {0, width, 0}, {1, 0, 1}, {1, -width, 1}}};
            return {zeros[static_cast<std::size_t>(mode)], poles};
        }
        const double a = std::sqrt(gain), middle = std::sqrt(a) * width;
        if (mode == Mode::peak)
            return {{1, width * a, 1}, {1, width / a, 1}};
        if (mode == Mode::lowshelf)
            return {{a, a * middle, gain}, {a, middle, 1}};
        return {{gain, a * middle, a}, {1, middle, a}};
    }

    Mode mode{};
    std::array<double, 3> tuning{-1};
};

/// Two trapezoidal integrators in a loop. Their states do not depend on the tuning, so it may move freely.
class Svf final : public Filter<Svf, 2> {
public:
    static constexpr double cost = 8;
    static constexpr Table table{
        "svf",
        "A state-variable filter, which stays smooth and stable however fast it is swept.",
        signalIn,
        AudioOut{"low", "The low-pass output."},
        AudioOut{"band", "The band-pass output, with gain 1 at its centre."},
        AudioOut{"high", "The high-pass output."},
        cutoffParam,
        qParam,
        updateParam};

    void tune(Block block, std::size_t frame) {
        const std::array wanted{block.read<"freq">()[frame], block.read<"q">()[frame]};
        if (std::exchange(tuning, wanted) == wanted)
            return;
        g = prewarp(wanted[0]);
        width = 1 / wanted[1];
        relief = 1 / (1 + g * (g + width));
    }

    void run(Block block, std::size_t from, std::size_t to) {
        const Signal in = block.read<"in">();
        const std::span low = block.write<"low">(), band = block.write<"band">(),
                        high = block.write<"high">();
        auto [first, second] = state;
        for (std::size_t i = from; i < to; ++i) {
            const double top = ((in[i] - second) - (g + width) * first) * relief, middle = g * top + first,
                         bottom = g * middle + second;
            first = middle + g * top;
            second = bottom + g * middle;
            low[i] = bottom, band[i] = width * middle, high[i] = top;
        }
        state = {first, second};
    }

    static void silence(Block block) {
        block.silence<"low">();
        block.silence<"band">();
        block.silence<"high">();
    }

private:
    std::array<double, 2> tuning{-1};
    double g = 0, width = 0, relief = 0;
};

class DcBlocker final : public DirectForm<DcBlocker> {
public:
    static constexpr Table table{"dc_blocker", "Removes a steady offset with a first-order high-pass filter.",
                                 signalIn, signalOut,
                                 Param{.name = "freq",
                                       .unit = Unit::hertz,
                                       .range = {0, largest},
                                       .initial = 10,
                                       .change = Change::fixed,
                                       .help = "The cutoff."}};

    void prepare(Setup setup) {
        Filter::prepare(setup);
        const double k = prewarp(setup.number<"freq">());
        coefficients = {1 / (1 + k), -1 / (1 + k), 0, (k - 1) / (1 + k), 0};
    }

    static void tune(Block, std::size_t) {}
};

} // namespace

void addFilters(Registry& registry) {
    registry.add<Biquad, Svf, DcBlocker>();
}

} // namespace dspatch::nodes
