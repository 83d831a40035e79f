#include "nodes/dsp/convolver.hpp"

#include "base/vector_math.hpp"
#include "nodes/dsp/kernels.hpp"

#include <stdexcept>
#include <utility>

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

/// The stages for so many taps, without their spectra.
std::vector<Partitions::Stage> stagesFor(std::size_t length) {
    std::vector<Partitions::Stage> stages;
    for (std::size_t size = smallest; size <= largestStage && 2 * size < length; size *= 4) {
        const std::size_t end = size < largestStage ? std::min(8 * size, length) : length;
        stages.push_back({size, (end - size - 1) / size, {}});
    }
    return stages;
}

std::unique_ptr<const Partitions> partition(const dspatch_taps& taps, std::size_t longest) {
    if (taps.channels == 0 || taps.length == 0)
        throw std::invalid_argument("a convolver needs at least one tap");
    std::vector<std::vector<double>> channels;
    for (std::size_t channel = 0; channel < taps.channels; ++channel) {
        const double* first = taps.samples + channel * taps.length;
        channels.emplace_back(first, first + std::min(taps.length, longest));
    }
    return std::make_unique<const Partitions>(channels);
}

} // namespace

Partitions::Partitions(const std::vector<std::vector<double>>& channels)
    : length(channels[0].size()), stages(stagesFor(length)) {
    for (const std::vector<double>& taps : channels)
        heads.emplace_back(taps.rend() - static_cast<std::ptrdiff_t>(std::min(length, headLength)),
                           taps.rend());
    for (Stage& stage : stages) {
        const std::size_t size = stage.size;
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

Convolver::Convolver(const Partitions& response, std::size_t longest) {
    const std::size_t channels = response.heads.size(), length = std::max(longest, response.length);
    for (const Partitions::Stage& stage : stagesFor(length)) {
        const std::size_t slots = stage.count + (longest > 0 ? 1 : 0); // Catching up goes one period back.
        pasts.push_back({stage.size, slots, Fft(2 * stage.size), Buffer(slots * 2 * halfOf(stage.size))});
        present.stages.push_back({std::vector(channels, Buffer(2 * halfOf(stage.size))),
                                  std::vector(channels, Buffer(paddedSize(2 * stage.size)))});
    }
    present.response = &response;
    if (longest > 0)
        former = present;
    const std::size_t size = pasts.empty() ? smallest : pasts.back().size;
    span = std::max(2 * size, 2 * headLength);
    history.resize(paddedSize(2 * span));
    bins.resize(size + 1);
    signal.resize(2 * size);
    quietFor = memory = length + 6 * size; // By then every buffer holds zeros.
}

void Convolver::Lane::clear() noexcept {
    for (Stage& stage : stages)
        for (std::size_t channel = 0; channel < stage.sums.size(); ++channel) {
            std::ranges::fill(stage.sums[channel], 0);
            std::ranges::fill(stage.results[channel], 0);
        }
}

void Convolver::reset() noexcept {
    if (quietFor < memory) {
        std::ranges::fill(history, 0);
        for (Past& past : pasts)
            std::ranges::fill(past.spectra, 0);
        present.clear();
    }
    age = fadeStart = fadeEnd = 0;
    quietFor = memory;
}

std::size_t Convolver::tail() const noexcept {
    const std::size_t length = std::max(present.response->length, isFading() ? former.response->length : 0);
    return length - std::min(quietFor + 1, length);
}

void Convolver::fadeTo(const Partitions& next, std::size_t frames, CatchUp catchUp) noexcept {
    std::swap(present, former);
    present.response = &next;
    present.clear();
    fadeStart = age;
    for (std::size_t stage = 0; stage < next.stages.size() && quietFor < memory; ++stage) {
        const std::size_t size = pasts[stage].size, period = age / size;
        if (catchUp == CatchUp::gradually)
            fadeStart = ((age + size - 1) / size + 1) * size;
        else
            for (std::size_t time = period > 0 ? (period - 1) * size : 0; time < age; time += smallest)
                work(present, stage, time);
    }
    fadeEnd = fadeStart + frames;
}

/// Runs every `smallest` samples.
void Convolver::advance() noexcept {
    for (std::size_t stage = 0; stage < pasts.size(); ++stage) {
        Past& past = pasts[stage];
        if (age % past.size == 0) {
            past.fft.forward(&history[(age - 2 * past.size) % span], bins.data());
            split(std::span(bins).first(past.size + 1),
                  &past.spectra[age / past.size % past.slots * 2 * halfOf(past.size)]);
        }
        if (stage < present.response->stages.size())
            work(present, stage, age);
        if (isFading() && stage < former.response->stages.size())
            work(former, stage, age);
    }
}

/// The share of a stage's work that falls at `time`.
void Convolver::work(Lane& lane, std::size_t stage, std::size_t time) noexcept {
    Past& past = pasts[stage];
    const Partitions::Stage& response = lane.response->stages[stage];
    const std::size_t size = past.size, count = response.count, half = halfOf(size), period = time / size;
    const std::size_t slices = size / smallest, share = time % size / smallest;
    for (std::size_t channel = 0; channel < response.spectra.size(); ++channel) {
        // Channels finish at different times, so that no short block has all their transforms.
        const std::size_t shares = slices - 4 * channel % std::max<std::size_t>(slices - 1, 1);
        if (share >= shares)
            continue;
        Buffer& sum = lane.stages[stage].sums[channel];
        for (std::size_t part = share * count / shares; part < (share + 1) * count / shares; ++part)
            kernels::multiplyAdd(&past.spectra[(period + past.slots - part) % past.slots * 2 * half],
                                 &response.spectra[channel][part * 2 * half], sum.data(), half);
        if (share + 1 < shares)
            continue;
        for (std::size_t bin = 0; bin <= size; ++bin)
            bins[bin] = {sum[bin], sum[half + bin]};
        std::ranges::fill(sum, 0);
        past.fft.inverse(bins.data(), signal.data());
        std::copy_n(&signal[size], size, &lane.stages[stage].results[channel][(period + 1) % 2 * size]);
    }
}

void Convolver::play(const Lane& lane, std::size_t channel, std::span<double> out) const noexcept {
    const std::vector<double>& head = lane.response->heads[channel];
    kernels::correlate(head, &history[span + age % span + 1 - head.size()], out);
    for (std::size_t stage = 0; stage < lane.response->stages.size(); ++stage)
        vec::accumulate(
            vec::view(&lane.stages[stage].results[channel][age % (2 * pasts[stage].size)], out.size()), out);
}

/// The two responses are much alike, so their gains add up to 1.
void Convolver::mixInFormer(std::size_t channel, std::span<double> out) noexcept {
    play(former, channel, {signal.data(), out.size()});
    for (std::size_t i = 0, time = age; i < out.size() && time < fadeEnd; ++i, ++time) {
        const double x = time < fadeStart ? 0
                                          : static_cast<double>(time - fadeStart) /
                                                static_cast<double>(fadeEnd - fadeStart);
        out[i] = signal[i] + x * x * (3 - 2 * x) * (out[i] - signal[i]);
    }
}

bool Convolver::process(Signal in, std::span<double* const> outputs) noexcept {
    if (in.isSilent() && quietFor >= memory) {
        age += in.size();
        return false;
    }
    for (std::size_t done = 0; done < in.size();) {
        if (age % smallest == 0)
            advance();
        const std::size_t count = std::min(in.size() - done, smallest - age % smallest), at = age % span;
        for (std::size_t i = 0; i < count; ++i) {
            history[at + i] = history[span + at + i] = in[done + i];
            quietFor = in[done + i] == 0 ? quietFor + 1 : 0;
        }
        for (std::size_t channel = 0; channel < outputs.size(); ++channel) {
            const std::span out(outputs[channel] + done, count);
            play(present, channel, out);
            if (isFading())
                mixInFormer(channel, out);
        }
        done += count;
        age += count;
    }
    return true;
}

LentConvolver::LentConvolver(const dspatch_taps& taps, std::size_t longest, bool isOffline)
    : dspatch_convolver{}, channels(taps.channels), capacity(std::max(longest, taps.length)),
      catchUp(isOffline ? Convolver::CatchUp::atOnce : Convolver::CatchUp::gradually),
      newest(partition(taps, capacity)), convolver(*newest, capacity) {
    process = [](dspatch_convolver* raw, const dspatch_signal* in, std::size_t frames,
                 double* const* outputs) -> int {
        auto& self = *static_cast<LentConvolver*>(raw);
        return self.run({*in, frames}, {outputs, self.channels});
    };
    reset = [](dspatch_convolver* raw) {
        auto& self = *static_cast<LentConvolver*>(raw);
        self.convolver.reset();
        self.takeOffer();
        self.convolver.reset();
        if (self.state == State::fading)
            self.state = State::steady;
    };
    tail = [](const dspatch_convolver* raw) {
        return static_cast<const LentConvolver*>(raw)->convolver.tail();
    };
    replace = [](dspatch_convolver* raw, const dspatch_taps* next, std::size_t fade) -> int {
        return static_cast<LentConvolver*>(raw)->offer(*next, fade);
    };
    is_changing = [](const dspatch_convolver* raw) -> int {
        return static_cast<const LentConvolver*>(raw)->state != State::steady;
    };
}

bool LentConvolver::run(Signal in, std::span<double* const> outputs) noexcept {
    takeOffer();
    const bool sounds = convolver.process(in, outputs);
    if (state == State::fading && !convolver.isFading())
        state = State::steady;
    return sounds;
}

void LentConvolver::takeOffer() noexcept {
    if (state == State::offered) {
        convolver.fadeTo(*newest, fadeFrames, catchUp);
        state = State::fading;
    }
}

bool LentConvolver::offer(const dspatch_taps& taps, std::size_t fade) noexcept {
    if (state != State::steady || taps.channels != channels)
        return false;
    try {
        older = std::exchange(newest, partition(taps, capacity));
    } catch (const std::exception&) {
        return false;
    }
    fadeFrames = fade;
    state = State::offered;
    return true;
}

} // namespace dspatch::nodes
