#include "picture/plot.hpp"

#include "picture/chart.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <fmt/core.h>

namespace dspatch::picture {
namespace {

constexpr int margin = 90, columns = 1200, keyWidth = 110;
constexpr double range = 90;        ///< Decibels that the colours span.
constexpr std::size_t windows = 24; ///< The fewest that should fit in the sound.

/// About a tenth of a second: it parts semitones down to the middle of the keyboard.
std::size_t longestWindow(double rate) {
    return std::bit_floor(std::clamp<std::size_t>(static_cast<std::size_t>(rate / 8), 64, 65536));
}

} // namespace

Plot::Plot(double sampleRate, std::size_t channelCount)
    : rate(sampleRate), lowest(std::min(30.0, rate / 200)), highest(rate / 2), allChannels(channelCount),
      outlines(std::min(channelCount, mostChannels)), held(outlines.size()) {}

void Plot::add(std::span<const double* const> channels, std::size_t frames) {
    for (std::size_t channel = 0; channel < outlines.size(); ++channel) {
        outlines[channel].add({channels[channel], frames});
        held[channel].insert(held[channel].end(), channels[channel], channels[channel] + frames);
    }
    length += static_cast<std::int64_t>(frames);
    if (static_cast<std::size_t>(length) >= windows * longestWindow(rate))
        analyseHeld();
}

void Plot::analyseHeld() {
    const std::size_t window = std::clamp<std::size_t>(held[0].size() / windows, 64, longestWindow(rate));
    if (!spectrogram)
        spectrogram.emplace(held.size(), std::bit_floor(window), lowest, highest, rate);
    spectrogram->add(held);
    for (std::vector<double>& samples : held)
        samples.clear();
}

std::pair<std::int64_t, std::int64_t> Plot::framesAt(int column) const {
    return {column * length / columns, (column + 1) * length / columns};
}

void Plot::drawWaveform(Canvas& canvas, Box box, const Outline& outline, double gain, double reach) const {
    canvas.fill(box, panel);
    canvas.fill({box.left, box.top + box.height / 2, box.width, 1}, rule);
    const auto heightOf = [&](double sample) { return 0.5 + gain * sample / (2 * reach); };
    for (int column = 0; column < columns && length > 0; ++column) {
        const auto [first, last] = framesAt(column);
        const Outline::Column part = outline.between(first, last);
        const bool isOver = gain * std::max(part.high, -part.low) > 1 + 1e-9;
        drawSpan(canvas, box, column, heightOf(part.low), heightOf(part.high),
                 isOver ? red : blend(panel, blue, 0.7));
        // About the column's mean, so that it stays within the peaks of a slow wave.
        const auto frames = static_cast<double>(part.frames);
        const double mean = part.sum / frames,
                     rms = std::sqrt(std::max(part.squares / frames - mean * mean, 0.0));
        if (!isOver)
            drawSpan(canvas, box, column, heightOf(std::max(mean - rms, part.low)),
                     heightOf(std::min(mean + rms, part.high)), blend(blue, ink, 0.4));
    }
    drawFrame(canvas, box, {}, evenTicks(-reach, reach, box.height > 100 ? 5 : 3));
}

void Plot::drawSpectrogram(Canvas& canvas, Box box, double gain) const {
    std::vector<std::vector<double>> powers;
    double strongest = 0;
    for (int column = 0; column < columns; ++column) {
        const auto [first, last] = framesAt(column);
        strongest =
            std::max(strongest, std::ranges::max(powers.emplace_back(spectrogram->between(first, last))));
    }
    const auto decibels = [&](double power) { return 10 * std::log10(power) + 20 * std::log10(gain); };
    const double top = strongest > 0 ? 10 * std::ceil(decibels(strongest) / 10 - 0.05) : 0;
    for (int column = 0; column < columns; ++column)
        for (int row = 0; row < box.height; ++row) {
            const double power = powers[static_cast<std::size_t>(column)][static_cast<std::size_t>(row)];
            canvas.paint(box.left + column, box.bottom() - 1 - row,
                         heat(1 + std::round(decibels(power) - top) / range));
        }

    const double seconds = static_cast<double>(std::max<std::int64_t>(length, 1)) / rate;
    drawFrame(canvas, box, evenTicks(0, seconds < 1 ? 1e3 * seconds : seconds, 12),
              decadeTicks(lowest, highest));
    canvas.write(box.left, box.top - 16, "frequency (Hz)");
    canvas.write(box.left + box.width / 2, box.bottom() + 42, seconds < 1 ? "time (ms)" : "time (s)",
                 Align::centre);
    drawKey(canvas, {box.right() + 16, box.top, 16, box.height}, heat, evenTicks(top - range, top, 9));
    canvas.write(box.right() + 16, box.top - 20, "dBFS");
}

Canvas Plot::draw(const std::string& title, double gain) {
    analyseHeld();
    spectrogram->finish();
    double peak = 0, squares = 0;
    for (const Outline& outline : outlines) {
        const Outline::Column all = outline.between(0, length);
        peak = std::max({peak, gain * all.high, -gain * all.low});
        squares += gain * gain * all.squares / static_cast<double>(length * std::ssize(outlines));
    }

    const int lanes = static_cast<int>(outlines.size()), lane = std::max(240 / lanes, 70), gap = 10, top = 72;
    const Box spectrum{margin, top + lanes * (lane + gap) + 32, columns, Spectrogram::rows};
    Canvas canvas(margin + columns + keyWidth, spectrum.bottom() + 62);
    canvas.write(margin, 22, title, Align::left, orange);
    canvas.write(margin, top - 16,
                 allChannels > mostChannels
                     ? fmt::format("amplitude (the first {} of {} channels)", mostChannels, allChannels)
                     : "amplitude");
    canvas.write(spectrum.right(), top - 16,
                 peak > 0 ? fmt::format("peak {:.1f} dB, RMS {:.1f} dB", 20 * std::log10(peak),
                                        10 * std::log10(squares))
                          : "silent",
                 Align::right);
    for (int index = 0; index < lanes; ++index) {
        const Box box{margin, top + index * (lane + gap), columns, lane};
        drawWaveform(canvas, box, outlines[static_cast<std::size_t>(index)], gain,
                     peak > 0 ? 1.1 * peak : 1.1);
        canvas.write(box.right() + 16, box.top + lane / 2, fmt::format("out.{}", index + 1));
    }
    drawSpectrogram(canvas, spectrum, gain);
    return canvas;
}

} // namespace dspatch::picture
