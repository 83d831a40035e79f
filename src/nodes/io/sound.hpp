// Sound files, read whole.
#pragma once

#include <dspatch/setup.hpp>

namespace dspatch::nodes {

struct SoundError : std::runtime_error {
    using runtime_error::runtime_error;
};

struct Sound {
    double rate = 0;
    std::vector<std::vector<double>> channels;

    std::size_t frames() const { return channels[0].size(); }
    /// The mean of the channels.
    std::vector<double> mixed() const;
    double peak() const;
    void scale(double factor);

    /// With a steep filter. It leaves a sound at that rate as it is.
    void resample(double newRate);
    /// As NESS does: straight lines between samples, between whole-number rates.
    void resampleLinearly(double newRate);
};

/// These throw SoundError.
Sound readSound(const std::string& file);
std::size_t countChannels(const std::string& file);

/// Changes when the file does.
std::string soundKey(const std::string& file, double rate);

/// The same for a node's parameter, which takes the blame.
template <Name Entry, typename T, typename Read>
auto withSoundFile(SetupOf<T> setup, Read read) {
    try {
        return read(setup.template text<Entry>());
    } catch (const SoundError& error) {
        setup.template fail<Entry>(error.what());
    }
}

template <Name Entry, typename T>
Sound readSoundFor(SetupOf<T> setup) {
    return withSoundFile<Entry>(setup, readSound);
}

template <Name Entry, typename T>
std::size_t countChannelsFor(SetupOf<T> setup) {
    return withSoundFile<Entry>(setup, countChannels);
}

} // namespace dspatch::nodes
