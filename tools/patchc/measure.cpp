#include "tools/patchc/measure.hpp"

#include "base/diagnostics.hpp"

#include <algorithm>
#include <array>
#include <complex>
#include <numbers>
#include <numeric>

namespace dspatch::tools {
namespace {

/// The squared output of a causal Butterworth band-pass of order 6 that is an octave wide.
std::vector<double> octaveEnergy(std::span<const double> sound, double centre, double rate) {
    using std::numbers::pi, std::numbers::sqrt2;
    const double low = std::tan(pi * centre / sqrt2 / rate), high = std::tan(pi * centre * sqrt2 / rate);
    // Each pole q of the low-pass becomes the two roots of s^2 - q (high - low) s + low high.
    const std::complex<double> pair = std::polar((high - low) / 2, 2 * pi / 3), real = (low - high) / 2;
    const std::complex<double> root = std::sqrt(pair * pair - low * high);
    const std::array<std::pair<double, double>, 3> sections{
        {{-2 * (pair + root).real(), std::norm(pair + root)},
         {-2 * (pair - root).real(), std::norm(pair - root)},
         {-2 * real.real(), low * high}}};
    std::vector<double> signal(sound.begin(), sound.end());
    for (const auto& [b, c] :
         sections) { // s / (s^2 + b s + c), with s = (z - 1) / (z + 1). Gain does not matter.
        const double a1 = 2 * (c - 1) / (1 + b + c), a2 = (1 - b + c) / (1 + b + c);
        double first = 0, second = 0;
        for (double& sample : signal) {
            const double out = sample + first;
            first = second - a1 * out;
            second = -sample - a2 * out;
            sample = out;
        }
    }
    for (double& sample : signal)
        sample *= sample;
    return signal;
}

/// 60 dB over the slope of the least-squares line through the part of the decay between two levels.
double decayTime(std::span<const double> remaining, double fromDecibels, double toDecibels, double rate) {
    const auto below = [&](double decibels) {
        const double level = remaining[0] * std::pow(10, decibels / 10);
        return std::ranges::find_if(remaining, [&](double energy) { return energy <= level; });
    };
    const std::span<const double> part(below(fromDecibels), below(toDecibels));
    const auto count = static_cast<double>(part.size());
    double moment = 0;
    for (std::size_t i = 0; i < part.size(); ++i)
        moment += (static_cast<double>(i) - (count - 1) / 2) * 10 * std::log10(part[i]);
    return -60 / (rate * 12 * moment / (count * (count * count - 1)));
}

std::string cell(double value, int decimals) {
    return std::isfinite(value) ? fmt::format("{:9.{}f}", value, decimals) : fmt::format("{:>9}", "-");
}

std::string measureBand(std::span<const double> sound, double centre, double onset, double rate) {
    std::vector<double> remaining = octaveEnergy(sound, centre, rate);
    std::partial_sum(remaining.rbegin(), remaining.rend(), remaining.rbegin());
    const auto frameAt = [&](double seconds) {
        return static_cast<std::size_t>(std::lround((onset + seconds) * rate));
    };
    const auto after = [&](double seconds) {
        return frameAt(seconds) < remaining.size() ? remaining[frameAt(seconds)] : 0;
    };
    const auto decay = std::span(remaining).subspan(std::min(frameAt(0), remaining.size() - 1));
    return fmt::format("{:9g}{}{}{}{}\n", centre, cell(decayTime(decay, -5, -35, rate), 3),
                       cell(decayTime(decay, 0, -10, rate), 3),
                       cell(10 * std::log10(remaining[0] / after(0.08) - 1), 2),
                       cell(1 - after(0.05) / remaining[0], 3));
}

std::string measureRoom(const Engine& engine, const std::string& path) {
    const std::vector<double> response = engine.inspect(path, "response");
    const auto channels = static_cast<std::size_t>(engine.inspect(path, "channels").at(0));
    const double onset = engine.inspect(path, "onset").at(0), rate = engine.inspect(path, "rate").at(0);
    std::string text;
    for (std::size_t channel = 0, length = response.size() / channels; channel < channels; ++channel) {
        text += fmt::format(
            "{}, channel {}: {:.3f} s long, first arrival at {:.2f} ms\n{:>9}{:>9}{:>9}{:>9}{:>9}\n", path,
            channel + 1, static_cast<double>(length) / rate, 1000 * onset, "Hz", "T30 s", "EDT s", "C80 dB",
            "D50");
        for (const double centre : engine.inspect(path, "bands"))
            if (centre * std::numbers::sqrt2 < rate / 2)
                text +=
                    measureBand(std::span(response).subspan(channel * length, length), centre, onset, rate);
    }
    return text;
}

std::string measureWithin(const Engine& engine, const Circuit& circuit, const std::string& prefix) {
    std::string text;
    for (const NodeSpec& node : circuit.nodes)
        if (const auto inner = engine.patch().circuits.find(node.type);
            inner != engine.patch().circuits.end())
            text += measureWithin(engine, inner->second, prefix + node.name + ".");
        else if (node.type == "room")
            text += measureRoom(engine, prefix + node.name);
    return text;
}

} // namespace

std::string measureRooms(const Engine& engine) {
    std::string text = measureWithin(engine, engine.patch().main, "");
    if (text.empty())
        fail(engine.patch().main.where, "the patch has no room to measure");
    return text;
}

} // namespace dspatch::tools
