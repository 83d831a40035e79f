#include "nodes/io/sound.hpp"

#include "base/limits.hpp"
#include "base/text.hpp"
#include "base/vector_math.hpp"

#include <cmath>
#include <fmt/core.h>
#include <samplerate.h>
#include <sndfile.hh>

namespace dspatch::nodes {
namespace {

constexpr double mostSamples = 0x1p29;

SndfileHandle open(const std::string& file) {
    std::error_code error;
    if (!std::filesystem::is_regular_file(file, error))
        throw SoundError(fmt::format("there is no file {}", quote(file)));
    SndfileHandle handle(file);
    if (handle.error() != 0)
        throw SoundError(fmt::format("cannot read {} as sound: {}", quote(file), handle.strError()));
    return handle;
}

void checkSize(double samples) {
    if (samples > mostSamples)
        throw SoundError(fmt::format("the sound would take {} of memory, and the limit is 4 GiB",
                                     describeBytes(samples * sizeof(double))));
}

void checkRoom(double samples) {
    checkSize(samples);
    if (const auto shortage = findShortage(samples * sizeof(double)))
        throw SoundError("the sound needs " + *shortage);
}

} // namespace

std::size_t countChannels(const std::string& file) {
    return static_cast<std::size_t>(open(file).channels());
}

Sound readSound(const std::string& file) {
    SndfileHandle handle = open(file);
    const auto width = static_cast<std::size_t>(handle.channels());
    Sound sound{static_cast<double>(handle.samplerate()), std::vector<std::vector<double>>(width)};
    constexpr sf_count_t pieceFrames = 4096;
    std::vector<double> piece(pieceFrames * width);
    // A stream may not know its own length, so the header's is only a forecast.
    if (const sf_count_t promised = handle.frames(); promised > 0 && promised < SF_COUNT_MAX / 1024) {
        checkRoom(static_cast<double>(promised) * static_cast<double>(width));
        for (std::vector<double>& channel : sound.channels)
            channel.reserve(static_cast<std::size_t>(promised));
    }
    for (sf_count_t frames = 0; (frames = handle.readf(piece.data(), pieceFrames)) > 0;) {
        const std::span samples = std::span(piece).first(static_cast<std::size_t>(frames) * width);
        if (vec::firstUnsound(samples) < samples.size())
            throw SoundError(quote(file) + " holds NaN or infinity");
        for (std::size_t i = 0; i < samples.size(); ++i)
            sound.channels[i % width].push_back(samples[i]);
        checkSize(static_cast<double>(sound.frames() * width));
    }
    if (handle.error() != 0)
        throw SoundError(fmt::format("{} is damaged: {}", quote(file), handle.strError()));
    return sound;
}

std::string soundKey(const std::string& file, double rate) {
    std::error_code error;
    return fmt::format("{} {} {}", rate,
                       std::filesystem::last_write_time(file, error).time_since_epoch().count(), file);
}

std::vector<double> Sound::mixed() const {
    std::vector<double> mean(frames());
    for (const std::vector<double>& channel : channels)
        for (std::size_t i = 0; i < mean.size(); ++i)
            mean[i] += channel[i] / static_cast<double>(channels.size());
    return mean;
}

double Sound::peak() const {
    double most = 0;
    for (const std::vector<double>& channel : channels)
        most = std::max(most, vec::peak(channel));
    return most;
}

void Sound::scale(double factor) {
    for (std::vector<double>& channel : channels)
        for (double& sample : channel)
            sample *= factor;
}

void Sound::resample(double newRate) {
    const double ratio = newRate / std::exchange(rate, newRate),
                 length = std::ceil(static_cast<double>(frames()) * ratio);
    if (ratio == 1 || length == 0)
        return;
    checkRoom(length * static_cast<double>(channels.size()));
    for (std::vector<double>& channel : channels) {
        std::vector<float> in(channel.begin(), channel.end()), out(static_cast<std::size_t>(length));
        in.resize(in.size() + 256); // So that the output is not cut short.
        SRC_DATA data{in.data(), out.data(), std::ssize(in), std::ssize(out), 0, 0, 1, ratio};
        if (const int error = src_simple(&data, SRC_SINC_BEST_QUALITY, 1))
            throw SoundError(fmt::format("cannot resample the file: {}", src_strerror(error)));
        channel.assign(out.begin(), out.end());
    }
}

void Sound::resampleLinearly(double newRate) {
    const auto count = static_cast<double>(frames());
    const double length = std::floor(count * std::floor(newRate) / std::exchange(rate, newRate));
    checkRoom(length * static_cast<double>(channels.size()));
    for (std::vector<double>& channel : channels) {
        std::vector<double> out(static_cast<std::size_t>(length));
        for (std::size_t i = 0; i < out.size(); ++i) {
            const double place = static_cast<double>(i) * count / length;
            const auto index = static_cast<std::size_t>(place);
            out[i] = index + 1 < channel.size()
                         ? std::lerp(channel[index], channel[index + 1], place - std::floor(place))
                         : channel.back();
        }
        channel = std::move(out);
    }
}

} // namespace dspatch::nodes
