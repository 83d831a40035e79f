#include "rig.hpp"

#include <hwy/targets.h>

namespace rig {

Sound pull(Engine& engine, std::size_t frames) {
    Sound sound(engine.channels(), Samples(frames));
    std::vector<double*> channels;
    for (Samples& channel : sound)
        channels.push_back(channel.data());
    engine.render(channels, frames);
    return sound;
}

Sound render(const Patch& patch, const Run& run) {
    Engine engine(patch, {.maxBlock = run.block,
                          .threads = run.threads,
                          .pipeline = run.pipeline,
                          .registry = run.registry,
                          .offline = true});
    Sound sound = pull(engine, run.frames);
    const std::optional<Fault> fault = engine.fault();
    CHECK_MESSAGE(!fault, fault.value_or(Fault{}).node, " turned non-finite");
    return sound;
}

Sound render(const std::string& yaml, const Run& run) {
    return render(parsePatch(yaml), run);
}

Samples renderMono(const std::string& yaml, const Run& run) {
    return render(yaml, run).at(0);
}

Sound renderEveryWay(const std::string& yaml, std::size_t frames, const Registry* registry) {
    const Patch patch = parsePatch(yaml);
    Sound first = render(patch, {frames, 1, 1, 1, registry});
    for (const Run& run :
         {Run{frames, 3}, Run{frames, 37, 2, 4}, Run{frames, 256, 3}, Run{frames, 4096, 2, 2}}) {
        CAPTURE(run.block);
        const Sound other = render(patch, {frames, run.block, run.threads, run.pipeline, registry});
        for (std::size_t channel = 0; channel < first.size(); ++channel) {
            const auto differsAt =
                std::ranges::mismatch(first[channel], other[channel]).in1 - first[channel].begin();
            CAPTURE(channel);
            CHECK(differsAt == frames);
        }
    }
    return first;
}

std::string faultOf(const std::string& yaml, const Registry* registry) {
    try {
        const Engine engine(parsePatch(yaml, {.deferFaults = true}), {.registry = registry});
        return "";
    } catch (const PatchError& error) {
        return error.what();
    }
}

void onEveryTarget(const std::function<void()>& check) {
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
        const std::string name = hwy::TargetName(target);
        CAPTURE(name);
        hwy::SetSupportedTargetsForTest(target);
        check();
    }
    hwy::SetSupportedTargetsForTest(0);
}

Samples sparse(std::size_t frames, std::initializer_list<std::pair<std::size_t, double>> samples) {
    Samples all(frames);
    for (const auto& [frame, value] : samples)
        all.at(frame) = value;
    return all;
}

Samples steps(std::initializer_list<std::pair<std::size_t, double>> runs) {
    Samples all;
    for (const auto& [count, value] : runs)
        all.insert(all.end(), count, value);
    return all;
}

double peak(std::span<const double> samples) {
    double most = 0;
    for (const double sample : samples)
        most = std::max(most, std::abs(sample));
    return most;
}

double rms(std::span<const double> samples) {
    double sum = 0;
    for (const double sample : samples)
        sum += sample * sample;
    return std::sqrt(sum / static_cast<double>(samples.size()));
}

double largestDifference(std::span<const double> one, std::span<const double> other) {
    double most = one.size() == other.size() ? 0 : infinity;
    for (std::size_t i = 0; i < std::min(one.size(), other.size()); ++i)
        most = std::max(most, std::abs(one[i] - other[i]));
    return most;
}

std::complex<double> responseAt(std::span<const double> samples, double hertz, double rate) {
    const double c = std::cos(tau * hertz / rate), s = -std::sin(tau * hertz / rate);
    double real = 0, imaginary = 0;
    for (const double* sample = samples.data() + samples.size(); sample-- != samples.data();) {
        const double turned = real * c - imaginary * s + *sample;
        imaginary = real * s + imaginary * c;
        real = turned;
    }
    return {real, imaginary};
}

namespace {

/// Blackman-Harris, scaled so that a sine's transform is its amplitude.
Samples windowed(std::span<const double> samples) {
    Samples shaped(samples.begin(), samples.end());
    const auto size = static_cast<double>(samples.size());
    for (std::size_t i = 0; i < shaped.size(); ++i) {
        const double x = tau * static_cast<double>(i) / size;
        shaped[i] *=
            (0.35875 - 0.48829 * std::cos(x) + 0.14128 * std::cos(2 * x) - 0.01168 * std::cos(3 * x)) * 2 /
            (0.35875 * size);
    }
    return shaped;
}

} // namespace

double amplitudeAt(std::span<const double> samples, double hertz, double rate) {
    return std::abs(responseAt(windowed(samples), hertz, rate));
}

double peakFrequency(std::span<const double> samples, double low, double high, double rate) {
    const Samples shaped = windowed(samples);
    const auto level = [&](double hertz) { return std::abs(responseAt(shaped, hertz, rate)); };
    double step = 2 * rate / static_cast<double>(samples.size()), best = low, highest = 0;
    const auto consider = [&](double hertz) {
        if (const double here = level(hertz); here > highest)
            best = hertz, highest = here;
    };
    for (int index = 0; low + index * step <= high; ++index)
        consider(low + index * step);
    for (int round = 0; round < 14; ++round) {
        const double centre = best;
        step /= 2;
        consider(centre - step);
        consider(centre + step);
    }
    return best;
}

} // namespace rig
