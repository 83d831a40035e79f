// A deferred node: it gives its output before it needs its input, so it can close a loop.
#include <dspatch/plugin.hpp>

#include <cmath>

using namespace dspatch;

namespace {

class Bucket final : public Node<Bucket> {
public:
    static constexpr Table table{
        "bucket",
        "A delay that dulls what passes, as a bucket brigade does.",
        DeferredIn{"in", "The signal."},
        AudioOut{"out", "The signal, later."},
        Param{.name = "time",
              .unit = Unit::seconds,
              .range = {0, 10},
              .initial = 0.01,
              .change = Change::fixed,
              .help = "The delay; at least one sample."},
        Param{
            .name = "smear", .range = {0, 1}, .initial = 0.5, .help = "What each sample keeps of the last."}};

    void prepare(Setup setup) {
        line.resize(
            static_cast<std::size_t>(std::max(std::round(setup.number<"time">() * setup.rate()), 1.0)));
        setup.defer();
        setup.costs(2);
    }

    void reset() {
        std::ranges::fill(line, 0);
        oldest = 0;
        last = 0;
    }

    /// The engine asks for no more than this before it calls `absorb` with as many frames.
    std::size_t ahead(Block) const { return line.size(); }

    void emit(Block block) noexcept {
        const std::span<double> out = block.write<"out">();
        for (std::size_t frame = 0; frame < out.size(); ++frame)
            out[frame] = line[(oldest + frame) % line.size()];
    }

    void absorb(Block block) noexcept {
        const Signal in = block.read<"in">(), smear = block.read<"smear">();
        for (std::size_t frame = 0; frame < block.frames(); ++frame) {
            line[oldest] = last = in[frame] + smear[frame] * (last - in[frame]);
            oldest = (oldest + 1) % line.size();
        }
    }

    /// A render with no duration goes on while the line holds sound.
    std::int64_t tail() const {
        const bool isEmpty = std::ranges::all_of(line, [](double sample) { return std::abs(sample) < 1e-6; });
        return isEmpty ? 0 : std::ssize(line);
    }

private:
    std::vector<double> line;
    std::size_t oldest = 0;
    double last = 0;
};

} // namespace

DSPATCH_PLUGIN(Bucket)
