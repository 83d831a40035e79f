#include "tools/patchrun/ness_outputs.hpp"

#include "base/vector_math.hpp"
#include "render/sound_writer.hpp"

#include <cmath>
#include <fmt/core.h>

namespace dspatch::ness {
namespace {

constexpr double fullLevel = 16384;

constexpr double wavRate = 44100;
constexpr std::size_t pieceFrames = 4096;

Signal viewOf(std::span<const double> samples) {
    return vec::view(samples.data(), samples.size());
}

/// A 16-bit file of `frames` samples, which NESS may stretch to 44.1 kHz by linear interpolation.
class Wav {
public:
    Wav(const std::string& name, std::size_t width, const Import& import, std::size_t frames)
        : channels(width), given(frames), level(fullLevel * import.wavLevel),
          wanted(import.resamplesWavs
                     ? static_cast<std::size_t>(static_cast<double>(frames) * wavRate / import.rate)
                     : frames),
          writer(name, {import.resamplesWavs ? wavRate : std::floor(import.rate), width, 16, wanted}) {}

    void add(std::size_t channel, std::span<const double> samples, double peak) {
        const std::span scaled(room.data(), samples.size());
        vec::divide(viewOf(samples), vec::constant(peak > 0 ? peak : HUGE_VAL), scaled);
        vec::multiply(viewOf(scaled), vec::constant(level), scaled);
        vec::clamp(viewOf(scaled), -32768, 32767, scaled);
        if (channel == 0)
            taken.resize(taken.size() + samples.size() * channels);
        short* to = taken.data() + taken.size() - samples.size() * channels + channel;
        for (std::size_t frame = 0, stride = channels; frame < scaled.size(); ++frame)
            to[frame * stride] = static_cast<short>(scaled[frame]);
    }

    void flush() {
        if (wanted == given) {
            writer.writeWhole(taken);
            return taken.clear();
        }
        const std::size_t end = first + taken.size() / channels;
        std::vector<short> stretched;
        for (; written < wanted; ++written) {
            const double position =
                static_cast<double>(written) * static_cast<double>(given) / static_cast<double>(wanted);
            const auto left = static_cast<std::size_t>(position);
            const std::size_t right = std::min(left + 1, given - 1);
            if (right >= end)
                break;
            const double share = right > left ? position - static_cast<double>(left) : 0;
            for (std::size_t channel = 0; channel < channels; ++channel)
                stretched.push_back(
                    static_cast<short>((1 - share) * taken[(left - first) * channels + channel] +
                                       share * taken[(right - first) * channels + channel]));
        }
        writer.writeWhole(stretched);
        taken.erase(taken.begin(), taken.end() - static_cast<std::ptrdiff_t>(channels));
        first = end - 1;
    }

    void finish(const std::filesystem::path& name) { writer.finish(name); }

private:
    std::size_t channels, given;
    double level;
    std::size_t wanted, written = 0;
    std::size_t first = 0; ///< The frame at which `taken` starts.
    std::vector<short> taken;
    Buffer room = Buffer(paddedSize(pieceFrames));
    render::SoundWriter writer;
};

/// A piece of the sum of the outputs, and of its two sides.
class Mix {
public:
    enum Part { sum, left, right, normalised, panned, partCount };

    void make(const Import& import, std::span<const std::span<double>> outputs,
              std::span<const double> peaks) {
        frames = outputs[0].size();
        for (const Part part : {sum, left, right})
            std::ranges::fill((*this)[part], 0);
        for (std::size_t output = 0; output < outputs.size(); ++output) {
            Signal samples = viewOf(outputs[output]);
            if (import.normalisesOutputs && peaks[output] > 0) {
                vec::divide(samples, vec::constant(peaks[output]), (*this)[normalised]);
                samples = viewOf((*this)[normalised]);
            }
            vec::accumulate(samples, (*this)[sum]);
            const double pan = import.outputs[output].pan;
            for (const Part side : {left, right}) {
                vec::multiply(samples, vec::constant((side == left ? 1 - pan : 1 + pan) / 2),
                              (*this)[panned]);
                vec::accumulate(viewOf((*this)[panned]), (*this)[side]);
            }
        }
    }

    std::span<double> operator[](Part part) { return {room.data() + part * paddedSize(pieceFrames), frames}; }

private:
    Buffer room = Buffer(partCount * paddedSize(pieceFrames));
    std::size_t frames = 0;
};

} // namespace

std::string fileSafe(std::string name) {
    std::ranges::replace_if(
        name, [](char letter) { return letter == '/' || static_cast<unsigned char>(letter) < ' '; }, '_');
    return name;
}

OutputFiles::OutputFiles(const Import& imported, const Flags& given)
    : import(imported), flags(given), peaks(import.outputs.size()), latest(peaks) {
    for (std::size_t output = 0; output < import.outputs.size(); ++output)
        raw.emplace_back(nameOf(output) + (flags.isOn("-r") ? ".f64" : ".spool"));
    for (const Body& body : import.bodies)
        if (flags.isOn("-log_state", body.name))
            states.emplace_back(body.node, fileSafe(body.name) + "-state.bin");
    if (flags.isOn("-energy"))
        energy.emplace("energy.txt");
}

std::string OutputFiles::nameOf(std::size_t output) const {
    return import.outputs.size() == 1
               ? flags.output
               : fmt::format("{}-{}-{}", flags.output, fileSafe(import.outputs[output].body), output + 1);
}

void OutputFiles::write(const Engine& engine, render::Channels channels, std::size_t count) {
    std::size_t output = 0;
    for (OutputFile& file : raw) {
        const std::span samples(channels[output], count);
        file.write(std::as_bytes(samples));
        const double jump = frames > 0 ? std::abs(samples[0] - latest[output]) : 0;
        peaks[output] =
            std::max(peaks[output],
                     import.highpass ? std::max(jump, vec::peakDifference(samples.subspan(1), samples.data()))
                                     : vec::peak(samples));
        latest[output++] = samples.back();
    }
    if (energy) {
        std::string lines;
        for (const double joules : std::span(channels.back(), count))
            lines += fmt::format("{:.20g}\n", joules);
        energy->write(lines);
    }
    frames += count;
    for (auto& [node, file] : states)
        if (static_cast<std::int64_t>(frames) > import.firstStep) {
            const std::vector<double> level = engine.inspect(node, "displacement");
            file.write(std::as_bytes(std::span(level)));
        }
}

/// With the high-pass, which is a first difference, applied.
void OutputFiles::forEachPiece(const std::function<void(const Piece&)>& visit) {
    room.resize(raw.size() * paddedSize(pieceFrames));
    Piece piece(raw.size());
    std::vector<double> last(raw.size());
    for (std::size_t done = 0; done < frames; done += pieceFrames) {
        std::size_t output = 0;
        for (const OutputFile& file : raw) {
            const std::span samples = piece[output] = {room.data() + output * paddedSize(pieceFrames),
                                                       std::min(pieceFrames, frames - done)};
            file.readBack(done * sizeof(double), std::as_writable_bytes(samples));
            double before = done == 0 ? samples[0] : last[output];
            if (import.highpass)
                for (double& sample : samples)
                    sample -= std::exchange(before, sample);
            last[output++] = before;
        }
        visit(piece);
    }
}

std::vector<std::string> OutputFiles::finish(Whole whole) {
    const auto named = [&](const std::filesystem::path& name) {
        return whole == Whole::yes ? name : partialName(name);
    };

    Mix mix;
    std::vector<std::string> warnings;
    double mixPeak = 0, sidePeak = 0;
    if (raw.size() > 1)
        forEachPiece([&](const Piece& piece) {
            mix.make(import, piece, peaks);
            mixPeak = std::max(mixPeak, vec::peak(mix[Mix::sum]));
            sidePeak = std::max({sidePeak, vec::peak(mix[Mix::left]), vec::peak(mix[Mix::right])});
        });
    if (sidePeak * fullLevel > 32767 * mixPeak) {
        warnings.emplace_back("the outputs nearly cancel, so NESS's mix would overflow; it is scaled by its "
                              "louder side instead");
        mixPeak = sidePeak;
    }

    std::list<Wav> monos;
    std::optional<Wav> stereo;
    for (std::size_t output = 0; output < raw.size() && (raw.size() == 1 || flags.text("-c") != "stereo");
         ++output)
        monos.emplace_back(nameOf(output) + ".wav", 1, import, frames);
    if (raw.size() > 1)
        stereo.emplace(flags.output + "-mix.wav", 2, import, frames);
    forEachPiece([&](const Piece& piece) {
        std::size_t output = 0;
        for (Wav& mono : monos) {
            mono.add(0, piece[output], peaks[output]);
            mono.flush();
            ++output;
        }
        if (!stereo)
            return;
        mix.make(import, piece, peaks);
        stereo->add(0, mix[Mix::left], mixPeak);
        stereo->add(1, mix[Mix::right], mixPeak);
        stereo->flush();
    });

    std::size_t output = 0;
    for (Wav& mono : monos)
        mono.finish(named(nameOf(output++) + ".wav"));
    if (stereo)
        stereo->finish(named(flags.output + "-mix.wav"));
    for (OutputFile& file : raw)
        if (flags.isOn("-r"))
            file.commitAs(named(file.path()));
    for (auto& state : states)
        state.second.commitAs(named(state.second.path()));
    if (energy)
        energy->commitAs(named(energy->path()));
    return warnings;
}

} // namespace dspatch::ness
