#include "live/guard.hpp"

#include <numbers>
#include <utility>

namespace dspatch::live {
namespace {

constexpr double lookaheadSeconds = 0.002, inSeconds = 0.005, outSeconds = 0.03, releaseSeconds = 0.15;
/// The limiter's gain has 40 bits, so it cannot bring down just anything.
constexpr double loudest = 1e6;

std::size_t framesIn(double seconds, double rate) {
    return static_cast<std::size_t>(std::ceil(seconds * rate));
}

/// A raised cosine from 0 to 1.
double rise(std::size_t part, std::size_t whole) {
    return (1 - std::cos(std::numbers::pi * static_cast<double>(part) / static_cast<double>(whole))) / 2;
}

} // namespace

Guard::Guard(double rate, std::size_t channels, double highest)
    : width(channels), lookahead(framesIn(lookaheadSeconds, rate)), inFrames(framesIn(inSeconds, rate)),
      outFrames(framesIn(outSeconds, rate)), ceiling(highest), keep(std::exp(-1 / (releaseSeconds * rate))),
      limiter(lookahead), line(lookahead * width), inLeft(inFrames), outLeft(outFrames) {}

void Guard::cut() noexcept {
    for (std::size_t age = 0; age < lookahead; ++age)
        for (double& sample : std::span(line).subspan((oldest + age) % lookahead * width, width))
            sample *= rise(lookahead - age, lookahead + 1);
    inLeft = inFrames;
}

double Guard::process(std::span<double> samples) noexcept {
    double highest = 0;
    for (; !samples.empty(); samples = samples.subspan(width)) {
        double fade = inLeft > 0 ? rise(inFrames - inLeft--, inFrames) : 1, peak = 0;
        if (isFadingOut)
            fade *= rise(outLeft -= outLeft > 0 ? 1 : 0, outFrames);
        const std::span<double> frame = samples.first(width);
        for (double& sample : frame) {
            sample = std::isfinite(sample) ? std::clamp(sample, -loudest, loudest) * fade : 0;
            peak = std::max(peak, std::abs(sample));
        }
        const double gain = peak <= ceiling && limiter.isIdle() ? 1 : limiter.next(peak, ceiling, keep);
        for (std::size_t channel = 0; channel < width; ++channel)
            frame[channel] = gain * std::exchange(line[oldest * width + channel], frame[channel]);
        oldest = oldest + 1 < lookahead ? oldest + 1 : 0;
        highest = std::max(highest, peak);
    }
    return highest;
}

} // namespace dspatch::live
