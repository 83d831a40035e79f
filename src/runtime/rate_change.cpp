// The borders of an oversampled circuit: Kaiser-windowed sinc filters with a delay of `reach` slow samples
// each. They are flat to 0.42 of the slow rate, and 100 dB down from 0.58.
#include "base/sinc.hpp"
#include "base/vector_math.hpp"
#include "runtime/structure_nodes.hpp"

#include <dspatch/node.hpp>

namespace dspatch::runtime {
namespace {

constexpr std::size_t reach = 24;
constexpr Param ratioParam{.name = "ratio", .change = Change::fixedWhole};

/// The filter's response, `t` slow samples from its centre.
double kernelAt(double t) {
    return windowedSinc(t, 1, reach, 11);
}

/// The block, after the samples that came before it.
class History {
public:
    void resize(std::size_t past, std::size_t frames) {
        kept = past;
        samples.resize(past + frames);
    }

    void clear() {
        std::ranges::fill(samples, 0);
        silentFor = kept;
    }

    /// Null if all of it is silent.
    const double* take(Signal in) {
        if (in.isSilent() && silentFor >= kept)
            return nullptr;
        silentFor = in.isSilent() ? silentFor + in.size() : 0;
        std::copy_n(samples.begin() + static_cast<std::ptrdiff_t>(lastSize), kept, samples.begin());
        lastSize = in.size();
        in.copyTo(std::span(samples).subspan(kept, lastSize));
        return samples.data();
    }

private:
    std::vector<double> samples;
    std::size_t kept = 0, lastSize = 0, silentFor = 0;
};

// Both run at the slow rate, so their fast port holds `ratio` samples for each frame of the block.
class RaiseRate final : public Node<RaiseRate> {
public:
    static constexpr Table table{"raise_rate", "", AudioOut{"out"}, AudioIn{"in"}, ratioParam};

    void prepare(Setup setup) {
        ratio = setup.whole<"ratio">();
        for (std::size_t phase = 0; phase < ratio; ++phase)
            for (std::size_t tap = 0; tap < taps; ++tap)
                phases.push_back(kernelAt(reach - 1 - static_cast<double>(tap) +
                                          static_cast<double>(phase) / static_cast<double>(ratio)));
        history.resize(taps - 1, setup.maxFrames());
        setup.costs(8.0 * static_cast<double>(ratio));
    }

    void reset() { history.clear(); }

    void process(Block block) noexcept {
        const double* in = history.take(block.read<"in">());
        if (in == nullptr)
            return block.silence<"out">();
        double* out = block.write<"out">().data();
        for (std::size_t frame = 0; frame < block.frames(); ++frame)
            for (std::size_t phase = 0; phase < ratio; ++phase)
                *out++ = vec::dot(std::span(phases).subspan(phase * taps, taps), in + frame);
    }

private:
    static constexpr std::size_t taps = 2 * reach;

    std::size_t ratio = 1;
    std::vector<double> phases;
    History history;
};

class LowerRate final : public Node<LowerRate> {
public:
    static constexpr Table table{"lower_rate", "", AudioOut{"out"}, AudioIn{"in"}, ratioParam};

    void prepare(Setup setup) {
        ratio = setup.whole<"ratio">();
        const auto fast = static_cast<double>(ratio);
        for (std::size_t tap = 0; tap < 2 * reach * ratio; ++tap)
            kernel.push_back(kernelAt(static_cast<double>(tap) / fast - reach) / fast);
        history.resize(kernel.size(), setup.maxFrames() * ratio);
        setup.costs(5 * fast);
    }

    void reset() { history.clear(); }

    void process(Block block) noexcept {
        const Signal slow = block.read<"in">();
        const double* in = history.take(
            {{const_cast<double*>(slow.data()), slow.isConstant() ? 0U : 1U}, slow.size() * ratio});
        if (in == nullptr)
            return block.silence<"out">();
        for (double& out : block.write<"out">()) {
            out = vec::dot(kernel, in);
            in += ratio;
        }
    }

private:
    std::size_t ratio = 1;
    std::vector<double> kernel;
    History history;
};

} // namespace

const dspatch_descriptor& raiseRateType = descriptorOf<RaiseRate>;
const dspatch_descriptor& lowerRateType = descriptorOf<LowerRate>;

} // namespace dspatch::runtime
