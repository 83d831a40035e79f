// A sound of any length, boiled down to columns in bounded memory: when they run out, neighbours merge.
#pragma once

#include "nodes/dsp/fft.hpp"

#include <cstdint>
#include <span>
#include <vector>

namespace dspatch::picture {

/// Of one channel.
class Outline {
public:
    struct Column {
        double low = 0, high = 0, sum = 0, squares = 0;
        std::int64_t frames = 0;

        void merge(const Column& other);
    };

    void add(std::span<const double> samples);
    /// Of the columns that hold any frame from `first` to `last`.
    Column between(std::int64_t first, std::int64_t last) const;

private:
    std::vector<Column> columns;
    std::int64_t columnFrames = 1;
};

/// The mean power of the channels, on rows that rise logarithmically. A full-scale sine reads 1.
class Spectrogram {
public:
    static constexpr std::size_t rows = 440;

    /// `window` is a power of two, from 64.
    Spectrogram(std::size_t channels, std::size_t window, double lowest, double highest, double rate);

    /// All channels are equally long.
    void add(const std::vector<std::vector<double>>& channels);
    /// Takes the last windows, which reach past the end.
    void finish();
    /// The mean of the columns around the frames from `first` to `last`.
    std::vector<double> between(std::int64_t first, std::int64_t last) const;

private:
    void analyse(std::size_t start);
    void mergeColumns();

    nodes::Fft fft;
    std::vector<double> taper, edges; ///< The rows' edges are in bins.
    std::vector<std::vector<double>> waiting;
    std::vector<std::vector<double>> columns;
    std::size_t hop, windowsInColumn = 1, windowsInLast = 0;
};

} // namespace dspatch::picture
