#include "nodes/dsp/fft.hpp"
#include "nodes/dsp/oscillator.hpp"
#include "nodes/io/sound.hpp"

#include <bit>

namespace dspatch::nodes {
namespace {

constexpr std::size_t mostHarmonics = 1024;
constexpr std::uint32_t longestCycle = 16384;

using Spectrum = std::vector<std::complex<double>>;

/// From 0 up to, but never, 1.
double fractionOf(double cycles) {
    if (cycles >= 0 && cycles < 1)
        return cycles;
    const double part = cycles - std::floor(cycles);
    return part < 1 ? part : 0;
}

/// One cycle, at ever fewer harmonics, about half an octave apart.
struct Waves {
    struct Level {
        double harmonics = 0;
        std::vector<double> samples; ///< With one before the cycle and two after it.

        double at(double cycle) const {
            const double place = cycle * static_cast<double>(samples.size() - 3);
            const auto index = static_cast<std::size_t>(place);
            return cubicAt(samples[index], samples[index + 1], samples[index + 2], samples[index + 3],
                           place - static_cast<double>(index));
        }
    };

    std::vector<Level> levels; ///< The first has none.

    explicit Waves(const Spectrum& spectrum) {
        const std::size_t most = std::min(spectrum.size() - 1, mostHarmonics);
        for (std::size_t count = 0;; count = std::min(std::max(count + 1, count * 7 / 5), most)) {
            const std::size_t size = std::max<std::size_t>(512, std::bit_ceil(16 * count));
            Spectrum bins(size / 2 + 1);
            std::copy_n(spectrum.begin(), count + 1, bins.begin());
            Level& level =
                levels.emplace_back(Level{static_cast<double>(count), std::vector<double>(size + 3)});
            Fft(size).inverse(bins.data(), &level.samples[1]);
            level.samples[0] = level.samples[size];
            std::copy_n(&level.samples[1], 2, &level.samples[size + 1]);
            if (count == most)
                return;
        }
    }
};

Spectrum spectrumOfCycle(const std::vector<double>& cycle) {
    Spectrum bins(cycle.size() / 2 + 1);
    Fft(cycle.size()).forward(cycle.data(), bins.data());
    for (std::size_t bin = 0; bin < bins.size(); ++bin)
        bins[bin] /= static_cast<double>(cycle.size()) * (2 * bin == cycle.size() ? 2 : 1);
    return bins;
}

class Wavetable final : public Oscillator<Wavetable> {
public:
    static constexpr Table table{"wavetable",
                                 "Plays one cycle of any wave, leaving out the harmonics that would alias.",
                                 signalOut,
                                 freqParam,
                                 ampParam,
                                 phaseParam,
                                 List{.name = "harmonics",
                                      .count = {0, mostHarmonics},
                                      .change = Change::fixed,
                                      .help = "The wave as amplitudes of sines, from the first."},
                                 List{.name = "samples",
                                      .count = {0, longestCycle},
                                      .change = Change::fixed,
                                      .help = "Or the wave as the samples of a cycle."},
                                 Path{"file", "", "Or a sound file that holds one cycle."}};

    void prepare(Setup setup) {
        if (int{setup.isGiven<"harmonics">()} + int{setup.isGiven<"samples">()} +
                int{setup.isGiven<"file">()} !=
            1)
            throw std::invalid_argument("give it one of harmonics, samples and file");
        const bool isCycle = !setup.isGiven<"harmonics">();
        std::vector<double> numbers = isCycle ? setup.list<"samples">() : setup.list<"harmonics">();
        if (setup.isGiven<"file">())
            numbers = readSoundFor<"file">(setup).mixed();
        if (numbers.size() < (isCycle ? 2 : 1) || numbers.size() > longestCycle)
            throw std::invalid_argument("a cycle has from 2 to 16384 samples, or at least one harmonic");
        std::string key(reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double));
        waves = &setup.share((isCycle ? "cycle " : "sines ") + std::to_string(std::hash<std::string>{}(key)),
                             [&] {
                                 Spectrum spectrum(1);
                                 for (const double amplitude : numbers)
                                     spectrum.emplace_back(0, -amplitude / 2);
                                 return Waves(isCycle ? spectrumOfCycle(numbers) : spectrum);
                             });
        period = 1 / setup.rate();
        setup.costs(8);
    }

    // A level fades out over the last tenth before its top harmonic would reach half the rate.
    void shape(Block block, std::span<double> out) const {
        const Signal freq = block.read<"freq">(), offset = block.read<"phase">(), amp = block.read<"amp">();
        const Waves::Level* level = nullptr;
        double weight = 1;
        for (std::size_t i = 0; i < out.size(); ++i) {
            if (i == 0 || !freq.isConstant()) {
                const double room = 0.5 / std::max(std::abs(freq[i] * period), 1e-9);
                level =
                    &*std::prev(std::ranges::upper_bound(waves->levels, room, {}, &Waves::Level::harmonics));
                weight = level->harmonics > 0 ? std::min(10 * (room / level->harmonics - 1), 1.0) : 1;
            }
            const double cycle = fractionOf(out[i] + offset[i]), value = level->at(cycle);
            out[i] = amp[i] * (weight < 1 ? std::lerp((level - 1)->at(cycle), value, weight) : value);
        }
    }

private:
    const Waves* waves = nullptr;
};

} // namespace

void addWavetable(Registry& registry) {
    registry.add<Wavetable>();
}

} // namespace dspatch::nodes
