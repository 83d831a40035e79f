#include "synthesis.hpp"

#include "noise.hpp"
#include "survey.hpp"

namespace room {
namespace {

constexpr std::ptrdiff_t pulseReach = 32;
constexpr double ringSeconds = 0.1, paddingSeconds = 0.2;
constexpr double mostSamples = 1 << 27;

/// An image as one channel hears it.
struct Pulse {
    std::ptrdiff_t start = 0;
    Samples shape;
    ByBand amplitudes;
};

/// A windowed sinc at a time in samples, through the receiver's taps.
Pulse pulseAt(double time, const Image& image, const Hearing& hearing) {
    Pulse pulse{static_cast<std::ptrdiff_t>(time) + 1 - pulseReach,
                Samples(2 * pulseReach + hearing.taps.size() - 1), image.amplitudes};
    const double sine = std::sin(pi * (time - std::floor(time)));
    for (std::ptrdiff_t i = 0; i < 2 * pulseReach; ++i) {
        const double x = static_cast<double>(pulse.start + i) - time,
                     window = std::cos(pi * x / (2 * pulseReach));
        const double value = x == 0 ? 1 : (i % 2 == 0 ? sine : -sine) / (pi * x) * window * window;
        for (std::size_t tap = 0; tap < hearing.taps.size(); ++tap)
            pulse.shape[i + tap] += value * hearing.taps[tap];
    }
    for (std::size_t band = 0; band < hearing.gains.size(); ++band)
        pulse.amplitudes[band] *= hearing.gains[band];
    return pulse;
}

/// With P_b the crossover above band b, the sum of all bands is x_last + the sum of P_b (x_b - x_(b+1)). So
/// the work is done on these differences, and bands that are alike need no filter at all.
template <typename Value>
double stepAbove(std::size_t band, std::size_t bands, Value valueIn) {
    return valueIn(band) - (band + 1 < bands ? valueIn(band + 1) : 0);
}

class Synthesis {
public:
    Synthesis(const Acoustics& given, const Ends& ends, const Paths& found, const Rendering& wanted,
              const Frame& listener, const Workers& threads)
        : acoustics(given), paths(found), echogram(paths.echogram), rendering(wanted), workers(threads),
          bands(acoustics.bands.size()), rate(rendering.rate), pulses(rendering.receiver.channels()) {
        findTimes(length(ends.source - ends.listener));
        for (const Image& image : paths.images) {
            const auto channels = rendering.receiver.hear(unit(image.place - ends.listener), listener, bands);
            const double time = std::max(image.distance / acoustics.speed * rate - advance, 0.0);
            for (std::size_t channel = 0; channel < channels.size(); ++channel)
                pulses[channel].push_back(pulseAt(time, image, channels[channel]));
        }
        for (std::size_t wave = 0; wave < waveCount; ++wave)
            waves.push_back(rendering.receiver.hear(waveDirection(wave), listener, bands));
        chooseSize();
        makeNoise();
    }

    ImpulseResponse run() const {
        ImpulseResponse response{{}, std::max(onset - advance - static_cast<double>(skipped), 0.0) / rate};
        for (std::size_t channel = 0; channel < pulses.size(); ++channel)
            response.channels.push_back(finish(joinBands(channel)));
        return response;
    }

private:
    /// The first sample of a bin.
    std::size_t startOf(std::size_t bin) const {
        return static_cast<std::size_t>(std::ceil(static_cast<double>(bin) * rate / binsPerSecond));
    }

    void findTimes(double distance) {
        noiseFrom = static_cast<std::size_t>(std::ceil(distance / acoustics.speed * rate));
        const auto first = std::ranges::find_if(echogram.energies, [](double energy) { return energy > 0; });
        double earliest = Bounds::huge;
        if (first != echogram.energies.end()) {
            const auto cell = static_cast<std::size_t>(first - echogram.energies.begin());
            earliest =
                static_cast<double>(std::max(startOf(cell / (echogram.waves * echogram.lanes)), noiseFrom));
        }
        onset = paths.images.empty() ? earliest : paths.images[0].distance / acoustics.speed * rate;
        earliest = std::min(earliest, onset);
        if (std::isinf(earliest))
            onset = earliest = 0;
        skipped = rendering.keepsPredelay ? 0 : static_cast<std::size_t>(earliest);
        advance = rendering.keepsPredelay ? 0 : earliest - std::floor(earliest);
    }

    void chooseSize() {
        const LowBand& low = paths.lowBand;
        std::size_t last =
            std::max(startOf(echogram.bins()), low.parts.empty() ? 0 : low.parts[0].size() * low.stride);
        for (const std::vector<Pulse>& channel : pulses)
            for (const Pulse& pulse : channel)
                last = std::max<std::size_t>(last, pulse.start + std::ssize(pulse.shape));
        if (static_cast<double>(last * pulses.size()) > mostSamples)
            throw Fault(
                "length",
                fmt::format("{} channels of {:.3g} s at {:g} Hz are too much; give a shorter \"length\"",
                            pulses.size(), static_cast<double>(last) / rate, rate));
        end = static_cast<std::size_t>(
            std::min(static_cast<double>(last) + ringSeconds * rate, acoustics.longest * rate));
        end = std::max(end, skipped + 1);
        // Sizes with many factors of 4 are the quickest.
        const std::size_t grain = 64 * low.stride,
                          least = last + static_cast<std::size_t>(paddingSeconds * rate);
        transform.emplace(grain * Transform::smoothFrom(least / grain + 1), rate);
    }

    /// One noise for each wave, which all channels share, so that they are as alike as in a real field. A sum
    /// of many wavers whatever its parts do, so only a lone one is steadied.
    void makeNoise() {
        const std::size_t count = startOf(echogram.bins());
        const std::uint64_t key = hashOf(acoustics.seed, 3);
        const bool isFiltered = rendering.receiver.head != nullptr;
        noises.resize(count == 0 ? 0 : echogram.waves * (isFiltered ? pulses.size() : 1));
        if (noises.size() == 1)
            noises[0] = steadyNoise(count, rate, key, workers);
        else if (count > 0)
            workers.forEach(waveCount, [&](std::size_t wave) {
                noises[wave] = randomSigns(count, hashOf(key, wave));
                if (isFiltered)
                    filterForEars(wave);
            });
        for (std::size_t bin = 0; bin < echogram.bins(); ++bin) {
            const auto samples =
                static_cast<double>(std::max<std::size_t>(startOf(bin + 1) - startOf(bin), 1));
            for (std::size_t cell = 0; cell < echogram.waves * bands; ++cell)
                levels.push_back(std::sqrt(echogram.at(bin, cell / bands, cell % bands) / samples));
        }
    }

    /// An ear's response is about as short as a bin, so it may come before the envelope, once for all bands.
    void filterForEars(std::size_t wave) {
        const std::size_t count = noises[wave].size();
        const Spectrum noise = transform->forward(noises[wave]);
        for (std::size_t ear = 0; ear < pulses.size(); ++ear) {
            Spectrum heard = transform->forward(waves[wave][ear].taps);
            std::ranges::transform(heard, noise, heard.begin(), std::multiplies{});
            (noises[ear * waveCount + wave] = transform->inverse(heard)).resize(count);
        }
    }

    /// x_b - x_(b+1).
    Samples difference(std::size_t channel, std::size_t band) const {
        Samples signal(transform->size);
        for (const Pulse& pulse : pulses[channel]) {
            const double height = stepAbove(band, bands, [&](std::size_t b) { return pulse.amplitudes[b]; });
            for (std::ptrdiff_t i = std::max<std::ptrdiff_t>(-pulse.start, 0); i < std::ssize(pulse.shape);
                 ++i)
                signal[pulse.start + i] += height * pulse.shape[i];
        }
        for (std::size_t bin = 0; bin < echogram.bins(); ++bin) {
            const std::size_t first = std::max(startOf(bin), noiseFrom), next = startOf(bin + 1);
            for (std::size_t wave = 0; wave < echogram.waves; ++wave) {
                const double height = stepAbove(band, bands, [&](std::size_t b) {
                    return waves[wave][channel].gains[b] * levels[(bin * echogram.waves + wave) * bands + b];
                });
                const Samples& noise = noises[(channel * echogram.waves + wave) % noises.size()];
                for (std::size_t n = first; n < next && height != 0; ++n)
                    signal[n] += height * noise[n];
            }
        }
        return signal;
    }

    Samples joinBands(std::size_t channel) const {
        Samples top;
        std::vector<Spectrum> lows(bands - 1);
        workers.forEach(bands, [&](std::size_t band) {
            Samples signal = difference(channel, band);
            if (band + 1 == bands) {
                top = std::move(signal);
            } else if (std::ranges::any_of(signal, [](double sample) { return sample != 0; })) {
                lows[band] = transform->forward(std::move(signal));
                Crossover(acoustics.bands[band], acoustics.bands[band + 1])
                    .keepLow(lows[band], transform->binHertz);
                lows[band].shrink_to_fit();
            }
        });
        if (paths.lowBand.parts.empty() &&
            std::ranges::all_of(lows, [](const Spectrum& low) { return low.empty(); }))
            return top;
        Spectrum sum = transform->forward(std::move(top));
        for (const Spectrum& low : lows)
            std::ranges::transform(low, sum, sum.begin(), std::plus{});
        if (!paths.lowBand.parts.empty())
            crossOver(channel, sum);
        return transform->inverse(sum);
    }

    /// Puts the waves in place of the rays below the crossover. A channel takes them by its pattern to first
    /// order.
    void crossOver(std::size_t channel, Spectrum& spectrum) const {
        const LowBand& low = paths.lowBand;
        const Transform coarse(transform->size / low.stride, rate / static_cast<double>(low.stride));
        Spectrum change(coarse.size / 2 + 1);
        for (std::size_t part = 0; part < low.parts.size(); ++part) {
            Samples taps;
            for (std::size_t wave = 0; wave < waveCount; ++wave) {
                const Hearing& hearing = waves[wave][channel];
                const double weight =
                    hearing.gains[0] * (part == 0 ? 1 : 3 * waveDirection(wave)[part - 1]) / waveCount;
                taps.resize(std::max(taps.size(), hearing.taps.size()));
                for (std::size_t tap = 0; tap < hearing.taps.size(); ++tap)
                    taps[tap] += weight * hearing.taps[tap];
            }
            const Spectrum heard = transform->forward(taps), field = coarse.forward(low.parts[part]);
            for (std::size_t bin = 0; bin < change.size(); ++bin)
                change[bin] += heard[bin] * field[bin];
        }
        std::ranges::transform(change, spectrum, change.begin(), std::minus{});
        Crossover(rendering.crossover / std::numbers::sqrt2, rendering.crossover * std::numbers::sqrt2)
            .keepLow(change, transform->binHertz);
        std::ranges::transform(change, spectrum, spectrum.begin(), std::plus{});
    }

    Samples finish(Samples signal) const {
        signal.resize(end);
        if (rendering.highPass > 0)
            std::ranges::transform(signal, signal.begin(), HighPass(rendering.highPass, rate));
        if (isCutShort(echogram) || paths.lowBand.isCutShort)
            fadeOut(signal, std::min(end / 5, static_cast<std::size_t>(rate)));
        signal.erase(signal.begin(), signal.begin() + static_cast<std::ptrdiff_t>(skipped));
        return signal;
    }

    const Acoustics& acoustics;
    const Paths& paths;
    const Echogram& echogram;
    const Rendering& rendering;
    const Workers& workers;
    const std::size_t bands;
    const double rate;

    // In samples. Taking out the predelay is `skipped` whole ones, and for the pulses a fraction more.
    double onset = 0, advance = 0;
    std::size_t skipped = 0, noiseFrom = 0, end = 0;

    std::vector<std::vector<Pulse>> pulses;  ///< By channel.
    std::vector<std::vector<Hearing>> waves; ///< By wave and channel.
    std::vector<Samples> noises;             ///< By wave; for ears, by ear and wave.
    Samples levels;                          ///< RMS, by bin, wave and band.
    std::optional<Transform> transform;
};

} // namespace

ImpulseResponse synthesise(const Acoustics& acoustics, const Ends& ends, const Paths& paths,
                           const Rendering& rendering, const Frame& listener, const Workers& workers) {
    return Synthesis(acoustics, ends, paths, rendering, listener, workers).run();
}

} // namespace room
