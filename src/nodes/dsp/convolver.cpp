#include "nodes/dsp/convolver.hpp"

#include "base/vector_math.hpp"
#include "nodes/dsp/kernels.hpp"

namespace dspatch::nodes {
namespace {

constexpr std::size_t smallest = 64, largestStage = 4096, headLength = 2 * smallest;

/// Real parts, then imaginary ones, each padded to whole vectors.
std::size_t halfOf(std::size_t size) {
    return size + DSPATCH_PADDING;
}

void split(std::span<const std::complex<double>> bins, double* spectrum) {
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
        spectrum[bin] = bins[bin].real();
        spectrum[halfOf(bins.size() - 1) + bin] = bins[bin].imag();
    }
}

} // namespace

Partitions::Partitions(const std::vector<std::vector<double>>& channels) : length(channels[0].size()) {
    for (const std::vector<double>& taps : channels)
        heads.emplace_back(taps.rend() - static_cast<std::ptrdiff_t>(std::min(length, headLength)),
                           taps.rend());
    for (std::size_t size = smallest; size <= largestStage && 2 * size < length; size *= 4) {
        const std::size_t end = size < largestStage ? std::min(8 * size, length) : length;
        Stage& stage = stages.emplace_back(Stage{size, (end - size - 1) / size, {}});
        Fft fft(2 * size);
        std::vector<std::complex<double>> bins(size + 1);
        for (const std::vector<double>& taps : channels) {
            Buffer& spectra = stage.spectra.emplace_back(stage.count * 2 * halfOf(size));
            for (std::size_t part = 0; part < stage.count; ++part) {
                std::vector<double> padded(2 * size);
                for (std::size_t i = 0, tap = (part + 2) * size; i < size && tap < length; ++i, ++tap)
                    padded[i] = taps[tap] / static_cast<double>(2 * size);
                fft.forward(padded.data(), bins.data());
                split(bins, &spectra[part * 2 * halfOf(size)]);
            }
        }
    }
}

Convolver::Convolver(const Partitions& response) : partitions(response) {
    const std::size_t channels = response.heads.size(),
                      size = response.stages.empty() ? smallest : response.stages.back().size;
    for (const Partitions::Stage& stage : response.stages)
        stages.push_back({stage, Fft(2 * stage.size), Buffer(stage.count * 2 * halfOf(stage.size)),
                          std::vector(channels, Buffer(2 * halfOf(stage.size))),
                          std::vector(channels, Buffer(2 * stage.size))});
    span = std::max(2 * size, 2 * headLength);
    history.resize(paddedSize(2 * span));
    bins.resize(size + 1);
    signal.resize(2 * size);
    quietFor = memory = response.length + 6 * size; // By then every buffer holds zeros.
}

void Convolver::reset() noexcept {
    if (quietFor < memory) {
        std::ranges::fill(history, 0);
        for (Stage& stage : stages) {
            std::ranges::fill(stage.inputs, 0);
            for (std::size_t channel = 0; channel < stage.sums.size(); ++channel) {
                std::ranges::fill(stage.sums[channel], 0);
                std::ranges::fill(stage.results[channel], 0);
            }
        }
    }
    age = 0;
    quietFor = memory;
}

/// One share of a stage's work; it runs every `smallest` samples.
void Convolver::advance(Stage& stage) noexcept {
    const std::size_t size = stage.response.size, count = stage.response.count, half = halfOf(size);
    const std::size_t shares = size / smallest, share = age % size / smallest;
    if (share == 0) {
        stage.newest = (stage.newest + 1) % count;
        stage.fft.forward(&history[(age - 2 * size) % span], bins.data());
        split(std::span(bins).first(size + 1), &stage.inputs[stage.newest * 2 * half]);
    }
    for (std::size_t channel = 0; channel < stage.sums.size(); ++channel) {
        Buffer& sum = stage.sums[channel];
        for (std::size_t part = share * count / shares; part < (share + 1) * count / shares; ++part)
            kernels::multiplyAdd(&stage.inputs[(stage.newest + count - part) % count * 2 * half],
                                 &stage.response.spectra[channel][part * 2 * half], sum.data(), half);
        if (share + 1 < shares)
            continue;
        for (std::size_t bin = 0; bin <= size; ++bin)
            bins[bin] = {sum[bin], sum[half + bin]};
        std::ranges::fill(sum, 0);
        stage.fft.inverse(bins.data(), signal.data());
        std::copy_n(&signal[size], size, &stage.results[channel][(age / size + 1) % 2 * size]);
    }
}

bool Convolver::process(Signal in, std::span<double* const> outputs) noexcept {
    if (in.isSilent() && quietFor >= memory) {
        age += in.size();
        return false;
    }
    for (std::size_t done = 0; done < in.size();) {
        if (age % smallest == 0)
            for (Stage& stage : stages)
                advance(stage);
        const std::size_t count = std::min(in.size() - done, smallest - age % smallest), at = age % span;
        for (std::size_t i = 0; i < count; ++i) {
            history[at + i] = history[span + at + i] = in[done + i];
            quietFor = in[done + i] == 0 ? quietFor + 1 : 0;
        }
        for (std::size_t channel = 0; channel < outputs.size(); ++channel) {
            const std::vector<double>& head = partitions.heads[channel];
            const std::span out(outputs[channel] + done, count);
            kernels::correlate(head, &history[span + at + 1 - head.size()], out);
            for (const Stage& stage : stages)
                vec::accumulate(vec::view(&stage.results[channel][age % (2 * stage.response.size)], count),
                                out);
        }
        done += count;
        age += count;
    }
    return true;
}

} // namespace dspatch::nodes
