// The waveform and spectrogram of a render.
#pragma once

#include "picture/canvas.hpp"
#include "picture/summary.hpp"

#include <optional>

namespace dspatch::picture {

class Plot {
public:
    static constexpr std::size_t mostChannels = 8;

    Plot(double sampleRate, std::size_t channelCount);

    void add(std::span<const double* const> channels, std::size_t frames);
    /// Once, at the end. The sound is shown scaled by `gain`.
    Canvas draw(const std::string& title, double gain);

private:
    void analyseHeld();
    /// The frames that a column of pixels shows.
    std::pair<std::int64_t, std::int64_t> framesAt(int column) const;
    void drawWaveform(Canvas& canvas, Box box, const Outline& outline, double gain, double reach) const;
    void drawSpectrogram(Canvas& canvas, Box box, double gain) const;

    double rate, lowest, highest;
    std::size_t allChannels;
    std::int64_t length = 0;
    std::vector<Outline> outlines;
    /// A short sound needs a short window, so the start is held until that is known.
    std::vector<std::vector<double>> held;
    std::optional<Spectrogram> spectrogram;
};

} // namespace dspatch::picture
