#include "nodes/dsp/delay_line.hpp"
#include "nodes/dsp/kernels.hpp"

namespace dspatch::nodes {
namespace {

class Delay final : public Node<Delay> {
public:
    static constexpr Table table{
        "delay",
        "Delays a signal. It can close a loop, where it is never shorter than one sample.",
        DeferredIn{"in", "The signal."},
        signalOut,
        timeParam,
        samplesParam,
        fractionalParam,
        Param{.name = "least",
              .unit = Unit::seconds,
              .range = {0, 3600},
              .change = Change::fixed,
              .help = "The shortest delay. If a wire moves the delay in a loop, the loop runs in slices this "
                      "long."},
        maxParam};

    void prepare(Setup setup) {
        least = std::round(setup.number<"least">() * setup.rate());
        if (std::max(line.prepare(setup), least) >= (setup.isOn<"interpolate">() ? 1 : 0.5))
            setup.defer();
        setup.costs(setup.isOn<"interpolate">() ? 6 : 0.5);
    }

    void reset() { line.reset(); }
    std::int64_t tail() const { return line.tail(latest); }

    void process(Block block) noexcept {
        line.write(block.read<"in">());
        readOut(block, block.frames(), least);
    }

    std::size_t ahead(Block block) const {
        return line.margin(line.lengthAt(block, 0, std::max(least, 1.0)));
    }
    void emit(Block block) noexcept { readOut(block, 0, std::max(least, 1.0)); }
    void absorb(Block block) noexcept { line.write(block.read<"in">()); }

private:
    /// `taken` frames of this block are already in the line.
    void readOut(Block block, std::size_t taken, double shortest) {
        latest = line.lengthAt(block, block.frames() - 1, shortest);
        const auto whole = static_cast<std::size_t>(latest);
        const bool isSteady = DelayLine::isSteady(block);
        if (line.isEmpty() || (isSteady && line.isQuietFor(taken + whole + 2)))
            return block.silence<"out">();
        const std::span<double> out = block.write<"out">();
        if (isSteady && latest == static_cast<double>(whole))
            return line.copy(taken + whole, out);
        for (std::size_t i = 0; i < out.size(); ++i)
            out[i] = line.read(static_cast<std::ptrdiff_t>(i - taken),
                               isSteady ? latest : line.lengthAt(block, i, shortest));
    }

    DelayLine line;
    double least = 0, latest = 0;
};

constexpr Param feedbackParam(double initial) {
    return {.name = "feedback",
            .unit = Unit::ratio,
            .range = {-1, 1},
            .initial = initial,
            .help = "The gain of each lap."};
}

/// Works in pieces no longer than its delay. T has `lap(Block, from, newer, older, out)`, which is given the
/// line's output and the sample before that, and writes the line.
template <typename T>
class Recirculating : public Node<T> {
public:
    void prepare(SetupOf<T> setup) {
        line.prepare(setup);
        setup.costs(1.5);
    }

    void reset() { line.reset(); }
    std::int64_t tail() const { return line.tail(latest); }

    void process(BlockOf<T> block) noexcept {
        if (block.template read<"in">().isSilent() && line.isEmpty())
            return block.template silence<"out">();
        const std::span<double> out = block.template write<"out">();
        latest = line.lengthAt(block, out.size() - 1, 1);
        const auto whole = static_cast<std::size_t>(latest);
        const bool isPlain = DelayLine::isSteady(block) && latest == static_cast<double>(whole);
        std::array<double, longestPiece + 2 * DSPATCH_PADDING> newer, older; // NOLINT(*-member-init)
        for (std::size_t from = 0, count = 0; from < out.size(); from += count) {
            const std::size_t most = std::min(longestPiece, out.size() - from);
            if (isPlain)
                line.copy(whole + 1, std::span(older).first((count = std::min(most, whole)) + 1));
            else
                for (count = 0; count < most; ++count) {
                    const double length = line.lengthAt(block, from + count, 1);
                    if (count >= line.margin(length))
                        break;
                    newer[count] = line.read(static_cast<std::ptrdiff_t>(count), length);
                    older[count] = line.read(static_cast<std::ptrdiff_t>(count) - 1, length);
                }
            static_cast<T*>(this)->lap(block, from, isPlain ? &older[1] : newer.data(), older.data(),
                                       out.subspan(from, count));
        }
    }

protected:
    DelayLine line;

private:
    static constexpr std::size_t longestPiece = 256;
    double latest = 0;
};

struct Comb final : Recirculating<Comb> {
    static constexpr Table table{
        "comb",
        "A delay fed back into itself: y[n] = x[n] + feedback ((1 - damping) y[n-D] + damping y[n-D-1]).",
        signalIn,
        signalOut,
        timeParam,
        samplesParam,
        feedbackParam(0.7),
        Param{.name = "damping",
              .range = {0, 0.5},
              .help = "Dulls each lap; 0.5 is the Karplus-Strong string."},
        fractionalParam,
        maxParam};

    void lap(Block block, std::size_t from, const double* newer, const double* older, std::span<double> out) {
        kernels::recirculate(block.read<"in">().from(from), block.read<"feedback">().from(from),
                             block.read<"damping">().from(from), newer, older, negligible, out);
        line.write(vec::view(out.data(), out.size()));
    }
};

struct Allpass final : Recirculating<Allpass> {
    static constexpr Table table{"allpass",
                                 "Schroeder's all-pass: it smears a signal in time, and keeps its spectrum.",
                                 signalIn,
                                 signalOut,
                                 timeParam,
                                 samplesParam,
                                 feedbackParam(0.5),
                                 fractionalParam,
                                 maxParam};

    void lap(Block block, std::size_t from, const double* delayed, const double*, std::span<double> out) {
        constexpr double undamped = 0;
        const Signal gain = block.read<"feedback">().from(from), inner = vec::view(out.data(), out.size());
        kernels::recirculate(block.read<"in">().from(from), gain, vec::constant(undamped), delayed, delayed,
                             negligible, out);
        line.write(inner);
        vec::multiply(gain, inner, out);
        vec::subtract(vec::view(delayed, out.size()), inner, out);
    }
};

class TickDelay final : public Node<TickDelay> {
public:
    static constexpr Table table{
        "tick_delay",
        "Gives the value that it took a tick before. It closes loops of values, and starts empty.",
        DeferredValueIn{"in", "A value of any type."}, ValueOut{"out", "The last tick's."}};

    void prepare(Setup setup) { setup.defer(); }
    void reset() { held.clear(); }

    std::size_t ahead(Block block) const { return block.frames(); }
    void emit(Block block) noexcept { block.give<"out">().copy(held.reader()); }
    void absorb(Block block) noexcept { held.writer().copy(block.take<"in">()); }

private:
    Value held;
};

} // namespace

void addDelays(Registry& registry) {
    registry.add<Delay, Comb, Allpass, TickDelay>();
}

} // namespace dspatch::nodes
