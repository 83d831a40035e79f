// The past of a signal, and the parameters that say how far back to read it.
#pragma once

#include "base/limits.hpp"
#include "nodes/dsp/common.hpp"

#include <bit>

namespace dspatch::nodes {

inline constexpr Param timeParam{
    .name = "time", .unit = Unit::seconds, .range = {0, 3600}, .help = "The delay."};
inline constexpr Param samplesParam{
    .name = "samples", .range = {0, 1e9}, .help = "The delay in samples; it adds to time."};
inline constexpr Param maxParam{
    .name = "max",
    .unit = Unit::seconds,
    .range = {0, 3600},
    .change = Change::fixed,
    .help = "The longest delay. Without it: four times the longest in the patch, or 1 s if wired."};
inline constexpr Switch fractionalParam{
    "interpolate", false, "Reads between samples, for smooth sweeps and exact tuning; false rounds."};

class DelayLine {
public:
    /// Gives the longest delay that the patch asks for, in samples.
    template <typename T>
    double prepare(SetupOf<T> setup) {
        rate = setup.rate();
        interpolates = setup.template isOn<"interpolate">();
        const double asked = setup.template most<"time">() * rate + setup.template most<"samples">();
        if (asked == 0 && !setup.template isGiven<"time">() && !setup.template isGiven<"samples">())
            throw std::invalid_argument("give it a time, or a number of samples");
        const double start = setup.template number<"time">() * rate + setup.template number<"samples">();
        longest = std::ceil(setup.template isGiven<"max">() ? setup.template number<"max">() * rate
                            : std::isinf(asked)             ? std::max(rate, 2 * start)
                                                : std::max(asked + std::min(3 * asked, 10 * rate), 256.0));
        if (longest > 0x1p28)
            throw std::invalid_argument("a delay can hold at most 268 million samples");
        if (start > longest + 0.5)
            setup.template fail<"max">("its delay is longer than max");
        setup.template limit<"time">((longest + 0.5) / rate);
        setup.template limit<"samples">(longest);
        const std::size_t size = std::bit_ceil(static_cast<std::size_t>(longest) + setup.maxFrames() + 4);
        if (const auto shortage = findShortage(static_cast<double>(size * sizeof(double))))
            throw std::invalid_argument("it needs " + *shortage + "; times are in seconds");
        ring.resize(size);
        mask = ring.size() - 1;
        return asked;
    }

    void reset() {
        std::fill_n(ring.begin(), std::min(written, ring.size()), 0);
        written = 0;
        quietFor = ring.size();
    }

    /// The delay that the parameters give, in samples.
    template <typename T>
    double lengthAt(BlockOf<T> block, std::size_t frame, double least) const {
        const double length = std::min(
            std::max(block.template read<"time">()[frame] * rate + block.template read<"samples">()[frame],
                     least),
            longest);
        const auto whole = std::round(length);
        return !interpolates || std::abs(length - whole) < 1e-9 ? whole : length;
    }

    template <typename T>
    static bool isSteady(BlockOf<T> block) {
        return block.template read<"time">().isConstant() && block.template read<"samples">().isConstant();
    }

    /// How many samples can be read before the next is written, with a delay no shorter than this.
    std::size_t margin(double length) const {
        return static_cast<std::size_t>(length) - (interpolates && length >= 2 ? 1 : 0);
    }

    /// The signal `length` samples before the sample `ahead` of the next to be written.
    double read(std::ptrdiff_t ahead, double length) const {
        const auto whole = static_cast<std::ptrdiff_t>(length);
        const double part = length - static_cast<double>(whole);
        const auto at = [&](std::ptrdiff_t further) {
            return ring[(written + static_cast<std::size_t>(ahead - whole - further)) & mask];
        };
        if (part == 0)
            return at(0);
        return whole < 2 ? at(0) + part * (at(1) - at(0)) : cubicAt(at(-1), at(0), at(1), at(2), part);
    }

    /// A run of samples, from `back` before the next to be written.
    void copy(std::size_t back, std::span<double> out) const {
        const std::size_t first = (written - back) & mask, head = std::min(out.size(), ring.size() - first);
        std::copy_n(&ring[first], head, out.begin());
        std::copy_n(ring.begin(), out.size() - head, out.begin() + static_cast<std::ptrdiff_t>(head));
    }

    void write(Signal in) {
        if (in.isSilent() && isEmpty())
            return;
        for (std::size_t done = 0; done < in.size();) {
            const std::size_t first = written & mask, count = std::min(in.size() - done, ring.size() - first);
            in.isConstant() ? std::fill_n(&ring[first], count, in[0])
                            : std::copy_n(in.data() + done, count, &ring[first]);
            done += count;
            written += count;
        }
        std::size_t zeros = in.isSilent() ? in.size() : 0;
        while (zeros < in.size() && in[in.size() - 1 - zeros] == 0)
            ++zeros;
        quietFor = zeros == in.size() ? quietFor + zeros : zeros;
    }

    bool isEmpty() const { return quietFor >= ring.size(); }
    bool isQuietFor(std::size_t frames) const { return quietFor >= frames; }

    /// Frames until the last audible sample has come out.
    std::int64_t tail(double length) const {
        const auto span = static_cast<std::size_t>(length);
        for (std::size_t back = quietFor + 1; back <= span; ++back)
            if (std::abs(ring[(written - back) & mask]) > 1e-9)
                return static_cast<std::int64_t>(span - back + 1);
        return 0;
    }

private:
    double rate = 0, longest = 0;
    bool interpolates = false;
    std::vector<double> ring;
    std::size_t mask = 0, written = 0, quietFor = 0;
};

} // namespace dspatch::nodes
