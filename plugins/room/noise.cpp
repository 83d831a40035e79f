#include "noise.hpp"

#include <numeric>

namespace room {
namespace {

constexpr std::size_t octaves = 9;

double octaveCentre(std::size_t octave) {
    return std::ldexp(62.5, static_cast<int>(octave));
}

/// Divides a signal by its running RMS under a Hann window, and gives it back its mean power. The signal is
/// taken as a ring, and its level is found at 32 points a window.
void level(Samples& signal, double windowSamples) {
    constexpr std::ptrdiff_t reach = 16;
    const std::size_t size = signal.size();
    const auto blocks = std::clamp<std::size_t>(
        static_cast<std::size_t>(static_cast<double>(size) * 2 * reach / windowSamples), reach, size);
    const auto startOf = [&](std::size_t block) { return block * size / blocks; };
    Samples power(blocks);
    for (std::size_t block = 0; block < blocks; ++block) {
        const auto part = std::span(signal).subspan(startOf(block), startOf(block + 1) - startOf(block));
        power[block] = std::inner_product(part.begin(), part.end(), part.begin(), 0.0) /
                       static_cast<double>(part.size());
    }
    const double mean = std::accumulate(power.begin(), power.end(), 0.0) / static_cast<double>(blocks);

    Samples gains(blocks + 1); // At the start of each block.
    for (std::ptrdiff_t offset = -reach; offset < reach; ++offset) {
        const double weight = (1 + std::cos(pi * (static_cast<double>(offset) + 0.5) / reach)) / (2 * reach);
        for (std::size_t block = 0, at = (blocks + offset) % blocks; block <= blocks; ++block) {
            gains[block] += weight * power[at];
            at = at + 1 < blocks ? at + 1 : 0;
        }
    }
    for (double& gain : gains)
        gain = gain > 0 ? std::sqrt(mean / gain) : 0;
    for (std::size_t block = 0; block < blocks; ++block) {
        const std::size_t first = startOf(block), count = startOf(block + 1) - first;
        const double slope = (gains[block + 1] - gains[block]) / static_cast<double>(count);
        for (std::size_t i = 0; i < count; ++i)
            signal[first + i] *= gains[block] + slope * static_cast<double>(i);
    }
}

/// The part of a spectrum between the crossovers on either side of an octave.
Spectrum octaveOf(const Spectrum& whole, std::size_t octave, double binHertz) {
    Spectrum part = whole;
    if (octave + 1 < octaves)
        Crossover(octaveCentre(octave), octaveCentre(octave + 1)).keepLow(part, binHertz);
    if (octave > 0) {
        Spectrum below = whole;
        Crossover(octaveCentre(octave - 1), octaveCentre(octave)).keepLow(below, binHertz);
        for (std::size_t bin = 0; bin < below.size(); ++bin)
            part[bin] -= below[bin];
    }
    return part;
}

} // namespace

Samples randomSigns(std::size_t count, std::uint64_t key) {
    Samples signs(count);
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < count; ++i, bits >>= 1) {
        bits = i % 64 == 0 ? hashOf(key, i) : bits;
        signs[i] = static_cast<double>(2 * static_cast<int>(bits & 1) - 1);
    }
    return signs;
}

Samples steadyNoise(std::size_t count, double rate, std::uint64_t key, const Workers& workers) {
    constexpr std::size_t mostThinning = 32;
    const std::size_t size =
        4 * mostThinning *
        Transform::smoothFrom(std::max(count, static_cast<std::size_t>(rate / 2)) / (4 * mostThinning) + 1);
    // A low octave is levelled at a lower rate, where the same bins make a smaller transform.
    std::vector<std::shared_ptr<Transform>> transforms;
    for (std::size_t octave = 0; octave < octaves; ++octave) {
        std::size_t thinning = 1;
        while (octave + 1 < octaves && thinning < mostThinning &&
               rate / (2.0 * thinning) > 4 * octaveCentre(octave))
            thinning *= 2;
        const bool isSame = octave > 0 && transforms.back()->size == size / thinning;
        transforms.push_back(
            isSame ? transforms.back()
                   : std::make_shared<Transform>(size / thinning, rate / static_cast<double>(thinning)));
    }
    const Transform& whole = *transforms.back();

    Spectrum spectrum = whole.forward(randomSigns(size, key));
    for (int pass = 0; pass < 2; ++pass) {
        std::array<Spectrum, octaves> levelled;
        workers.forEach(octaves, [&](std::size_t index) {
            const std::size_t octave = octaves - 1 - index; // The costly ones first.
            const Transform& transform = *transforms[octave];
            Spectrum part = octaveOf(spectrum, octave, whole.binHertz);
            part.resize(transform.size / 2 + 1);
            Samples signal = transform.inverse(part);
            level(signal, std::max(0.01, 12 / octaveCentre(octave)) * whole.binHertz *
                              static_cast<double>(transform.size));
            levelled[octave] = transform.forward(std::move(signal));
        });
        std::ranges::fill(spectrum, 0);
        for (const Spectrum& part : levelled)
            for (std::size_t bin = 0; bin < part.size(); ++bin)
                spectrum[bin] += part[bin];
    }
    Samples noise = whole.inverse(spectrum);
    const double rms = std::sqrt(std::inner_product(noise.begin(), noise.end(), noise.begin(), 0.0) /
                                 static_cast<double>(size));
    noise.resize(count);
    for (double& sample : noise)
        sample /= rms;
    return noise;
}

} // namespace room
