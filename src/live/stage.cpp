#include "live/stage.hpp"

#include <fmt/core.h>
#include <samplerate.h>

namespace dspatch::live {
namespace {

/// The most frames that are handled at once, and those that the converter asks for at once.
constexpr std::size_t slice = 1024, sip = 64;
/// At least half the converter's filter, in frames of the slower side.
constexpr double converterLag = 64;
/// Interpolation may overshoot the samples' own peak.
constexpr double ceilingBeforeConverter = 0.89;
constexpr double overload = 0.9, shedShare = 0.1;

std::size_t wholeFrames(double frames) {
    return static_cast<std::size_t>(std::ceil(frames));
}

void raise(std::atomic<double>& highest, double value) {
    if (value > highest.load())
        highest = value;
}

} // namespace

Stage::Stage(Engine& played, DeviceFormat format, Piece first, Recorder* recording)
    : clock(played.rate()), engine(played), device(format), piece(first), recorder(recording),
      buffers(std::max(engine.channels(), device.outputs) + device.inputs, std::vector<double>(slice)),
      ending(played, std::max(engine.channels(), device.outputs)),
      guard(engine.rate(), device.outputs, device.rate == engine.rate() ? 1 : ceilingBeforeConverter),
      mixed(slice * device.outputs), produced(mixed.size()),
      converted(wholeFrames(2 * slice * std::max(engine.rate() / device.rate, 1.0)) * device.inputs),
      input(2 * converted.size() + 1), inConverter(nullptr, src_delete), outConverter(nullptr, src_delete) {
    for (std::vector<double>& buffer : buffers)
        (rendered.size() + device.inputs < buffers.size() ? rendered : heard).push_back(buffer.data());
    drainLeft = guard.delay();
    if (device.rate == engine.rate())
        return;

    const auto pull = [](void* self, float** samples) {
        auto& stage = *static_cast<Stage*>(self);
        stage.produce(sip);
        *samples = stage.produced.data();
        return static_cast<long>(sip);
    };
    int error = 0;
    outConverter.reset(
        src_callback_new(pull, SRC_SINC_MEDIUM_QUALITY, static_cast<int>(device.outputs), &error, this));
    if (error == 0 && device.inputs > 0)
        inConverter.reset(src_new(SRC_SINC_MEDIUM_QUALITY, static_cast<int>(device.inputs), &error));
    if (error != 0 || src_is_valid_ratio(device.rate / engine.rate()) == 0)
        throw RunError(
            fmt::format("the patch's {:g} Hz cannot be converted to the device's {:g} Hz; try --rate {:g}",
                        engine.rate(), device.rate, device.rate));
    // One converter holds input back and the other asks ahead, so the input starts with that much silence.
    const std::size_t lag = wholeFrames(converterLag * std::max(engine.rate() / device.rate, 1.0));
    input.push(converted.data(), (2 * lag + sip) * device.inputs);
    drainLeft += 2 * lag + sip;
}

void Stage::changeTo(const Piece& next) noexcept {
    piece = next;
    guard.cut();
}

void Stage::process(const float* in, float* out, std::size_t frames, bool followsXrun) noexcept {
    const double start = steadySeconds(), period = static_cast<double>(frames) / device.rate;
    if (!hasBegun.load() || hasDrained.load() || frames == 0) {
        std::fill_n(out, frames * device.outputs, 0);
        meters.periodSeconds = period;
        ++meters.callbacks;
        return;
    }
    if (isStopping.load())
        guard.fadeOut();
    for (std::size_t done = 0; done < frames; done += slice) {
        const std::size_t count = std::min(slice, frames - done);
        const std::span<float> part(out + done * device.outputs, count * device.outputs);
        if (in != nullptr)
            takeInput(in + done * device.inputs, count);
        if (outConverter) {
            std::ranges::fill(part, 0);
            src_callback_read(outConverter.get(), device.rate / engine.rate(), static_cast<long>(count),
                              part.data());
        } else {
            produce(count);
            std::copy_n(produced.begin(), part.size(), part.begin());
        }
        for (float& sample : part)
            sample = std::clamp(sample, -1.0F, 1.0F);
    }
    clock.note(start, engine.now(), period);
    meters.xruns += followsXrun ? 1 : 0;
    measure(steadySeconds() - start, period);
    hasDrained = drainLeft == 0;
}

void Stage::takeInput(const float* in, std::size_t frames) noexcept {
    if (inConverter) {
        SRC_DATA data{};
        data.data_in = in;
        data.data_out = converted.data();
        data.input_frames = static_cast<long>(frames);
        data.output_frames = static_cast<long>(converted.size() / device.inputs);
        data.src_ratio = engine.rate() / device.rate;
        src_process(inConverter.get(), &data);
        in = converted.data();
        frames = static_cast<std::size_t>(data.output_frames_gen);
    }
    if (input.write_available() >= frames * device.inputs)
        input.push(in, frames * device.inputs);
}

/// Gives how many frames it did, which may stop short at the end of a window or of the piece.
std::size_t Stage::render(std::size_t frames) noexcept {
    constexpr auto window = static_cast<std::int64_t>(render::Ending::window);
    const std::int64_t now = engine.now();
    const bool listens = !piece.frames && piece.scoreEnd;
    const std::int64_t room = piece.frames ? *piece.frames - now
                              : listens    ? window - now % window
                                           : std::int64_t{slice};
    frames = static_cast<std::size_t>(std::clamp<std::int64_t>(room, 0, static_cast<std::int64_t>(frames)));

    const std::size_t given = input.pop(converted.data(), frames * device.inputs);
    for (std::size_t channel = 0; channel < heard.size(); ++channel)
        for (std::size_t frame = 0, index = channel; frame < frames; ++frame, index += heard.size())
            heard[channel][frame] = index < given ? converted[index] : 0;
    engine.render(rendered, frames, heard);
    if (recorder != nullptr)
        recorder->write(rendered, frames);

    if (listens)
        ending.listen(rendered, frames);
    hasEnded = guard.hasFadedOut() || (piece.frames && engine.now() >= *piece.frames) ||
               (!piece.frames && piece.scoreEnd && engine.now() % window == 0 &&
                ending.judge(engine.now(), *piece.scoreEnd) == render::Outcome::End::finished);
    return frames;
}

/// One channel goes to two speakers, and channels that the device lacks fold onto those that it has.
void Stage::produce(std::size_t frames) noexcept {
    std::ranges::fill(std::span(mixed).first(frames * device.outputs), 0);
    for (std::size_t done = 0; done < frames;) {
        const bool isPlaying = !hasEnded;
        const std::size_t count = isPlaying ? render(frames - done) : frames - done;
        const std::span<double> part =
            std::span(mixed).subspan(done * device.outputs, count * device.outputs);
        const bool isDoubled = piece.isMono && device.outputs > 1;
        for (std::size_t channel = 0; isPlaying && channel < rendered.size(); ++channel)
            for (std::size_t frame = 0, index = channel % device.outputs; frame < count;
                 ++frame, index += device.outputs)
                part[index] += rendered[isDoubled && channel == 1 ? 0 : channel][frame];
        const double peak = guard.process(part);
        raise(meters.peak, peak);
        raise(meters.recentPeak, peak);
        if (!isPlaying)
            drainLeft -= std::min(drainLeft, count);
        else if (hasEnded)
            guard.cut();
        done += count;
    }
    std::ranges::transform(std::span(mixed).first(frames * device.outputs), produced.begin(),
                           [](double sample) { return static_cast<float>(sample); });
}

/// One late callback may be the system's doing, so it takes a few to shed voices.
void Stage::measure(double seconds, double period) noexcept {
    double load = meters.load.load();
    load += 0.2 * (std::min(seconds / period, 1.5) - load);
    if (load > overload && seconds > overload * period)
        meters.shedVoices += static_cast<std::int64_t>(engine.shedVoices(shedShare));
    meters.load = load;
    meters.busySeconds = meters.busySeconds.load() + seconds;
    meters.periodSeconds = period;
    raise(meters.worstSeconds, seconds);
    ++meters.callbacks;
}

} // namespace dspatch::live
