#include "nodes/dsp/common.hpp"
#include "nodes/dsp/kernels.hpp"

namespace dspatch::nodes {
namespace {

struct Gain final : Node<Gain> {
    static constexpr Table table{"gain", "Scales a signal.", signalIn, signalOut,
                                 Param{.name = "gain",
                                       .unit = Unit::ratio,
                                       .initial = 1,
                                       .help = "The factor; a negative one inverts."}};

    void process(Block block) noexcept {
        vec::scale(block.read<"in">(), block.read<"gain">(), block.output<"out">());
    }
};

struct Mix final : Node<Mix> {
    static constexpr Table table{
        "mix", "Adds any number of signals.", JointIn{"in", "The signals."}, signalOut,
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the sum."}};

    void process(Block block) noexcept {
        vec::scale(block.read<"in">(), block.read<"gain">(), block.output<"out">());
    }
};

struct Multiply final : Node<Multiply> {
    static constexpr Table table{"multiply", "Multiplies two signals.", AudioIn{"a", "One signal."},
                                 AudioIn{"b", "The other."}, signalOut};

    void process(Block block) noexcept {
        vec::scale(block.read<"a">(), block.read<"b">(), block.output<"out">());
    }
};

class Pan final : public Node<Pan> {
public:
    static constexpr Table table{
        "pan",
        "Places a signal between two channels, at equal power.",
        signalIn,
        AudioOut{"left", "The left channel."},
        AudioOut{"right", "The right channel."},
        Param{.name = "position", .range = {-1, 1}, .help = "From left, -1, to right, 1."}};

    void prepare(Setup setup) { setup.costs(0.5); }

    // The angle is (position + 1) / 8 of a cycle. A steady one takes the same path, for the same bits.
    void process(Block block) noexcept {
        const Signal in = block.read<"in">(), position = block.read<"position">();
        const std::array outputs{block.output<"left">(), block.output<"right">()};
        const bool isStale = position.isConstant() && std::exchange(steady, position[0]) != position[0];
        for (std::size_t side = 0; side < 2; ++side) {
            constexpr std::array<double, 2> turn{-0.125, 0.125};
            constexpr double eighth = 0.125, one = 1;
            const auto gainsInto = [&](std::span<double> gains, Signal amp) {
                vec::multiply(position, vec::constant(turn[side]), gains);
                kernels::sine(gains.data(), vec::constant(eighth), amp, gains);
            };
            if (isStale)
                gainsInto(std::span(steadyGains[side]).first(1), vec::constant(one));
            if (position.isConstant() || in.isSilent())
                vec::scale(in, vec::constant(steadyGains[side][0]), outputs[side]);
            else
                gainsInto(outputs[side].write(), in);
        }
    }

private:
    double steady = infinity;
    std::array<std::array<double, DSPATCH_PADDING>, 2> steadyGains{};
};

class Waveshaper final : public Node<Waveshaper> {
public:
    static constexpr Table table{
        "waveshaper",
        "Bends a signal. Put it in an oversampled circuit to keep aliases down.",
        signalIn,
        signalOut,
        Param{.name = "drive",
              .unit = Unit::ratio,
              .initial = 1,
              .help = "Scales the signal before the curve."},
        Choice{"shape", "tanh clip cubic fold", "The curve; each has slope 1 at 0 and stays within -1 to 1."},
        List{.name = "curve",
             .count = {0, 65536},
             .change = Change::fixed,
             .help = "Or a curve of your own: outputs for even steps from -1 to 1."}};

    enum class Shape { tanh, clip, cubic, fold };

    void prepare(Setup setup) {
        shape = setup.choice<"shape", Shape>();
        curve = setup.list<"curve">();
        if (setup.isGiven<"curve">() && (curve.size() < 2 || setup.isGiven<"shape">()))
            setup.fail<"curve">("a curve needs at least two values, and takes the place of shape");
        setup.costs(3);
    }

    void process(Block block) noexcept {
        const Signal in = block.read<"in">(), drive = block.read<"drive">();
        const bool isSteady = in.isSilent() || (in.isConstant() && drive.isConstant());
        const std::span<double> out = block.write<"out">().first(isSteady ? 1 : block.frames());
        vec::multiply(in, drive, out);
        bend(out);
        if (isSteady)
            block.output<"out">().hold(out[0]);
    }

private:
    void bend(std::span<double> values) const {
        const auto apply = [&](auto function) { std::ranges::transform(values, values.begin(), function); };
        if (!curve.empty())
            return apply([&](double x) {
                const double place =
                    (std::clamp(x, -1.0, 1.0) + 1) / 2 * static_cast<double>(curve.size() - 1);
                const std::size_t index = std::min(static_cast<std::size_t>(place), curve.size() - 2);
                return std::lerp(curve[index], curve[index + 1], place - static_cast<double>(index));
            });
        switch (shape) {
        case Shape::tanh:
            return kernels::tanh(values.data(), values);
        case Shape::clip:
            return vec::clamp(vec::view(values.data(), values.size()), -1, 1, values);
        case Shape::cubic:
            return apply([](double x) { return x = std::clamp(x, -1.5, 1.5), x - 4 * x * x * x / 27; });
        case Shape::fold:
            return apply(
                [](double x) { return std::abs(x) <= 1 ? x : 1 - std::abs(std::remainder(x - 1, 4)); });
        }
    }

    Shape shape{};
    std::vector<double> curve;
};

} // namespace

void addMixing(Registry& registry) {
    registry.add<Gain, Mix, Multiply, Pan, Waveshaper>();
}

} // namespace dspatch::nodes
