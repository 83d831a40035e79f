#include "live/device.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "live/hush.hpp"

#include <dlfcn.h>
#include <portaudio.h>

namespace dspatch::live {
namespace {

constexpr std::string_view fileAdvice = "to render to a file instead, leave out --play and add -o FILE.wav";

class PortAudio {
public:
    PortAudio() {
        const Hush hush;
        if (void* setName = dlsym(RTLD_DEFAULT, "PaJack_SetClientName"))
            reinterpret_cast<PaError (*)(const char*)>(setName)("dspatch");
        if (const PaError error = Pa_Initialize(); error != paNoError)
            throw RunError(fmt::format("PortAudio cannot start: {}; {}", Pa_GetErrorText(error), fileAdvice));
    }
    PortAudio(const PortAudio&) = delete;
    PortAudio& operator=(const PortAudio&) = delete;
    ~PortAudio() {
        const Hush hush;
        Pa_Terminate();
    }
};

std::string titleOf(PaDeviceIndex index) {
    const PaDeviceInfo& info = *Pa_GetDeviceInfo(index);
    const PaHostApiInfo& api = *Pa_GetHostApiInfo(info.hostApi);
    return fmt::format("{} ({})", info.name, api.type == paJACK ? "JACK" : api.name);
}

/// Whoever runs a JACK server means it to be used.
PaDeviceIndex defaultDevice() {
    const PaHostApiIndex jack = Pa_HostApiTypeIdToHostApiIndex(paJACK);
    const PaDeviceIndex served = jack >= 0 ? Pa_GetHostApiInfo(jack)->defaultOutputDevice : paNoDevice;
    if (served != paNoDevice || Pa_GetDefaultOutputDevice() != paNoDevice)
        return served != paNoDevice ? served : Pa_GetDefaultOutputDevice();
    for (PaDeviceIndex index = 0; index < Pa_GetDeviceCount(); ++index)
        if (Pa_GetDeviceInfo(index)->maxOutputChannels > 0)
            return index;
    return paNoDevice;
}

PaDeviceIndex findDevice(const std::string& name) {
    if (defaultDevice() == paNoDevice)
        throw RunError(fmt::format("there is no audio device to play on; {}", fileAdvice));
    if (name.empty())
        return defaultDevice();
    std::vector<std::string> all, matching;
    PaDeviceIndex found = paNoDevice;
    for (PaDeviceIndex index = 0; index < Pa_GetDeviceCount(); ++index) {
        if (Pa_GetDeviceInfo(index)->maxOutputChannels == 0)
            continue;
        all.push_back(titleOf(index));
        if (name == std::to_string(index + 1) || name == Pa_GetDeviceInfo(index)->name || name == all.back())
            return index;
        if (!parseOrdinal(name) && lowerCase(all.back()).find(lowerCase(name)) != std::string::npos) {
            matching.push_back(all.back());
            found = index;
        }
    }
    if (matching.size() != 1)
        fail({}, "{} audio output {}: there are {}; see --list-devices",
             matching.empty() ? "there is no" : "more than one is called", quote(name),
             join(matching.empty() ? all : matching));
    return found;
}

PaStreamParameters parametersFor(PaDeviceIndex index, std::size_t channels, double latency) {
    return {index, static_cast<int>(channels), paFloat32, latency, nullptr};
}

} // namespace

class Device::System : PortAudio {};

struct Device::Link {
    std::atomic<Stage*> stage{nullptr};
    std::atomic<bool> isInside{false};
    std::atomic<pthread_t> thread{};
    std::size_t outputs = 0;

    static int call(const void* in, void* out, unsigned long frames,
                    const PaStreamCallbackTimeInfo* /*times*/, PaStreamCallbackFlags flags, void* self) {
        Link& link = *static_cast<Link*>(self);
        link.isInside = true;
        link.thread = pthread_self();
        if (Stage* stage = link.stage.load())
            stage->process(static_cast<const float*>(in), static_cast<float*>(out), frames,
                           (flags & (paOutputUnderflow | paInputOverflow)) != 0);
        else
            std::fill_n(static_cast<float*>(out), frames * link.outputs, 0);
        link.isInside = false;
        return paContinue;
    }
};

std::vector<std::string> listAudioDevices() {
    const PortAudio system;
    std::vector<std::string> lines;
    for (PaDeviceIndex index = 0; index < Pa_GetDeviceCount(); ++index) {
        const PaDeviceInfo& info = *Pa_GetDeviceInfo(index);
        lines.push_back(fmt::format("{:2}  {}: {} out, {} in, {:g} Hz{}", index + 1, titleOf(index),
                                    info.maxOutputChannels, info.maxInputChannels, info.defaultSampleRate,
                                    index == defaultDevice() ? "; the default" : ""));
    }
    return lines;
}

Device::Device(const Wish& wish) : system(std::make_unique<System>()), link(std::make_unique<Link>()) {
    const PaDeviceIndex output = findDevice(wish.name);
    const PaDeviceInfo& info = *Pa_GetDeviceInfo(output);
    const PaDeviceIndex input =
        info.maxInputChannels > 0 ? output : Pa_GetHostApiInfo(info.hostApi)->defaultInputDevice;
    title = titleOf(output);
    granted.outputs = link->outputs =
        std::min(wish.format.outputs, static_cast<std::size_t>(info.maxOutputChannels));
    granted.inputs = std::min(
        wish.format.inputs,
        static_cast<std::size_t>(input != paNoDevice ? Pa_GetDeviceInfo(input)->maxInputChannels : 0));
    const double latency = wish.block > 0 ? 2 * static_cast<double>(wish.block) / wish.format.rate
                                          : info.defaultLowOutputLatency;
    const PaStreamParameters out = parametersFor(output, granted.outputs, latency),
                             in = parametersFor(input, granted.inputs, latency);
    const Hush hush;
    PaError error = paNoError;
    for (const double rate : {wish.format.rate, info.defaultSampleRate, 48000.0, 44100.0}) {
        error = Pa_OpenStream(&stream, granted.inputs > 0 ? &in : nullptr, &out, rate,
                              paFramesPerBufferUnspecified, paNoFlag, Link::call, link.get());
        if (error != paNoError)
            continue;
        // PortAudio takes a rate that is merely near, which would put the patch out of tune.
        const double actual = Pa_GetStreamInfo(stream)->sampleRate;
        granted.rate = std::abs(actual - rate) < 1e-5 * rate ? rate : actual;
        return;
    }
    throw RunError(fmt::format("{} cannot be opened: {}; choose another with --audio-device, or {}", title,
                               Pa_GetErrorText(error), fileAdvice));
}

Device::~Device() {
    const Hush hush;
    if (stream != nullptr)
        Pa_CloseStream(stream);
}

double Device::latencySeconds() const {
    return Pa_GetStreamInfo(stream)->outputLatency;
}

void Device::start(Stage& stage) {
    link->stage = &stage;
    const Hush hush;
    if (const PaError error = Pa_StartStream(stream); error != paNoError)
        throw RunError(fmt::format("{} does not start: {}; {}", title, Pa_GetErrorText(error), fileAdvice));
}

bool Device::isRunning() const {
    return Pa_IsStreamActive(stream) == 1;
}

bool Device::isInCallback() const {
    return link->isInside.load();
}

pthread_t Device::callbackThread() const {
    return link->thread.load();
}

void Device::stop() {
    const Hush hush;
    Pa_StopStream(stream);
}

void Device::abandon() {
    link->stage = nullptr;
    while (isInCallback())
        std::this_thread::yield();
    stream = nullptr;
    std::ignore = link.release();
    std::ignore = system.release();
}

} // namespace dspatch::live
