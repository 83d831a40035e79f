// Plays each instrument of the library on one core in blocks of 256, and prints its mean and worst block.
// Run it in the checkout, or give it the library's folder.
#include <dspatch/engine.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <random>

using namespace dspatch;

namespace {

constexpr std::size_t frames = 256, blocks = 1500, rounds = 5;
constexpr double rate = 48000, period = frames / rate;

struct Instrument {
    std::string_view name;
    int lowest = 0, highest = 0; ///< Notes; none for a gong.
    double length = 0;           ///< Of a note. They come eight a second, so long ones make chords.
};

constexpr std::array<Instrument, 7> instruments{{{"guitar", 40, 83, 1},
                                                 {"bass", 28, 62, 0.5},
                                                 {"cello", 36, 81, 0.25},
                                                 {"trumpet", 52, 84, 0.15},
                                                 {"tom", 40, 60},
                                                 {"gong"},
                                                 {"crash_gong"}}};

Patch phraseFor(const Instrument& instrument, std::string_view library) {
    std::string text =
        fmt::format("use: ['{1}/{0}.yaml']\nnodes: {{it: {0}}}\nwires: [it.1 -> out]\nscore:\n",
                    instrument.name, library);
    std::mt19937 random(1); // NOLINT(cert-msc*): every run plays the same phrase.
    for (double time = 0; time < blocks * period; time += 0.125) {
        const double velocity = std::uniform_real_distribution(0.3, 1.0)(random);
        text += instrument.name == "crash_gong" ? fmt::format("- {{force: {}", 400 * velocity)
                                                : fmt::format("- {{velocity: {}", velocity);
        if (instrument.highest > 0)
            text += fmt::format(", note: {}",
                                std::uniform_int_distribution(instrument.lowest, instrument.highest)(random));
        if (instrument.length > 0)
            text += fmt::format(", length: {}", instrument.length);
        text += fmt::format(", time: {}, to: it}}\n", time);
    }
    return parsePatch(text);
}

/// A block does the same work in every round, so its least time leaves out what other programs took.
std::vector<double> blockSeconds(const Patch& patch) {
    std::vector<double> least(blocks, 1), sound(frames);
    const std::array outputs{sound.data()};
    for (std::size_t round = 0; round < rounds; ++round) {
        Engine engine(patch, {.rate = rate, .maxBlock = frames});
        for (double& seconds : least) {
            const auto start = std::chrono::steady_clock::now();
            engine.render(outputs, frames);
            const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
            seconds = std::min(seconds, spent.count());
        }
    }
    return least;
}

} // namespace

int main(int count, char** arguments) {
    const std::string_view library = count > 1 ? arguments[1] : "patches/lib";
    fmt::print("| Instrument | Mean block | Worst block |\n|---|---|---|\n");
    for (const Instrument& instrument : instruments) {
        const std::vector<double> seconds = blockSeconds(phraseFor(instrument, library));
        fmt::print("| {} | {:.1f}% | {:.1f}% |\n", instrument.name,
                   100 * std::reduce(seconds.begin(), seconds.end()) / (blocks * period),
                   100 * std::ranges::max(seconds) / period);
    }
}
