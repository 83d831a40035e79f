#include "picture/summary.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace dspatch::picture {
namespace {

constexpr std::size_t mostOutlineColumns = 16384, mostSpectra = 2048;

} // namespace

void Outline::Column::merge(const Column& other) {
    low = frames > 0 ? std::min(low, other.low) : other.low;
    high = frames > 0 ? std::max(high, other.high) : other.high;
    sum += other.sum;
    squares += other.squares;
    frames += other.frames;
}

void Outline::add(std::span<const double> samples) {
    for (const double sample : samples) {
        if (columns.size() == mostOutlineColumns && columns.back().frames == columnFrames) {
            for (std::size_t index = 0; index < mostOutlineColumns / 2; ++index) {
                columns[index] = columns[2 * index];
                columns[index].merge(columns[2 * index + 1]);
            }
            columns.resize(mostOutlineColumns / 2);
            columnFrames *= 2;
        }
        if (columns.empty() || columns.back().frames == columnFrames)
            columns.emplace_back();
        columns.back().merge({sample, sample, sample, sample * sample, 1});
    }
}

Outline::Column Outline::between(std::int64_t first, std::int64_t last) const {
    Column all;
    for (std::int64_t index = first / columnFrames;
         index <= last / columnFrames && index < std::ssize(columns); ++index)
        all.merge(columns[static_cast<std::size_t>(index)]);
    return all;
}

Spectrogram::Spectrogram(std::size_t channels, std::size_t window, double lowest, double highest, double rate)
    : fft(window), waiting(channels, std::vector<double>(window / 2)), hop(window / 32) {
    // Blackman's window, scaled so that a sine's bin has the sine's amplitude.
    const auto size = static_cast<double>(window);
    for (std::size_t index = 0; index < window; ++index) {
        const double angle = 2 * std::numbers::pi * static_cast<double>(index) / size;
        taper.push_back((0.42 - 0.5 * std::cos(angle) + 0.08 * std::cos(2 * angle)) / (0.21 * size));
    }
    for (std::size_t row = 0; row <= rows; ++row)
        edges.push_back(lowest * std::pow(highest / lowest, static_cast<double>(row) / rows) * size / rate);
}

void Spectrogram::add(const std::vector<std::vector<double>>& channels) {
    for (std::size_t channel = 0; channel < waiting.size(); ++channel)
        waiting[channel].insert(waiting[channel].end(), channels[channel].begin(), channels[channel].end());
    std::size_t start = 0;
    while (start + taper.size() <= waiting[0].size()) {
        analyse(start);
        start += hop;
        if (columns.size() == mostSpectra && windowsInLast == windowsInColumn)
            mergeColumns();
    }
    for (std::vector<double>& samples : waiting)
        samples.erase(samples.begin(), samples.begin() + static_cast<std::ptrdiff_t>(start));
}

void Spectrogram::finish() {
    add(std::vector(waiting.size(), std::vector<double>(taper.size() / 2)));
}

void Spectrogram::analyse(std::size_t start) {
    const std::size_t binCount = taper.size() / 2 + 1;
    std::vector<double> tapered(taper.size()), power(binCount + 1);
    std::vector<std::complex<double>> bins(binCount);
    for (const std::vector<double>& samples : waiting) {
        std::transform(taper.begin(), taper.end(), &samples[start], tapered.begin(), std::multiplies{});
        fft.forward(tapered.data(), bins.data());
        for (std::size_t bin = 0; bin < binCount; ++bin)
            power[bin] += (bins[bin].real() * bins[bin].real() + bins[bin].imag() * bins[bin].imag()) /
                          static_cast<double>(waiting.size());
    }
    if (columns.empty() || windowsInLast == windowsInColumn) {
        columns.emplace_back(rows);
        windowsInLast = 0;
    }
    ++windowsInLast;
    for (std::size_t row = 0; row < rows; ++row) {
        // A row takes the strongest of its bins. One that lies between two follows the line in decibels.
        const double middle = (edges[row] + edges[row + 1]) / 2, part = middle - std::floor(middle);
        const auto below = static_cast<std::size_t>(middle);
        double level = edges[row + 1] - edges[row] < 1
                           ? std::pow(power[below], 1 - part) * std::pow(power[below + 1], part)
                           : 0;
        for (auto bin = static_cast<std::size_t>(std::ceil(edges[row]));
             static_cast<double>(bin) < edges[row + 1]; ++bin)
            level = std::max(level, power[bin]);
        columns.back()[row] += (level - columns.back()[row]) / static_cast<double>(windowsInLast);
    }
}

void Spectrogram::mergeColumns() {
    for (std::size_t index = 0; index < mostSpectra / 2; ++index)
        for (std::size_t row = 0; row < rows; ++row)
            columns[index][row] = (columns[2 * index][row] + columns[2 * index + 1][row]) / 2;
    columns.resize(mostSpectra / 2);
    // Windows move apart only while they overlap enough to miss nothing.
    (hop < taper.size() / 4 ? hop : windowsInColumn) *= 2;
    windowsInLast = windowsInColumn;
}

std::vector<double> Spectrogram::between(std::int64_t first, std::int64_t last) const {
    const auto columnOf = [&](std::int64_t frame) {
        return std::min((static_cast<std::size_t>(frame) + hop / 2) / (hop * windowsInColumn),
                        columns.size() - 1);
    };
    std::vector<double> mean(rows);
    const std::size_t from = columnOf(first), to = columnOf(last);
    for (std::size_t index = from; index <= to; ++index)
        for (std::size_t row = 0; row < rows; ++row)
            mean[row] += columns[index][row] / static_cast<double>(to - from + 1);
    return mean;
}

} // namespace dspatch::picture
