#include "live/recorder.hpp"

#include "base/vector_math.hpp"

#include <algorithm>
#include <cmath>

namespace dspatch::live {
namespace {

/// Ten seconds, within 256 MiB.
std::size_t queueSize(const render::SoundFormat& format) {
    return static_cast<std::size_t>(
        std::clamp(10 * format.rate * static_cast<double>(format.channels), 0x1p19, 0x1p25));
}

} // namespace

Recorder::Recorder(const std::filesystem::path& path, const render::SoundFormat& format)
    : name(path), width(format.channels), writer(path, format), queue(queueSize(format)),
      sending(1 + piece * width), received(piece * width) {
    // Once round the ring, so that the audio thread meets no page that has never been touched.
    for (std::size_t left = queueSize(format); left > 0;)
        left -= std::min(left, queue.pop(received.data(), queue.push(received.data(), received.size())));
    thread = std::thread([this] {
        try {
            for (bool isLast = false; !isLast; std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
                isLast = isStopping.load();
                drain();
            }
        } catch (const std::exception&) {
            failure = std::current_exception();
            isBroken = true;
        }
    });
}

void Recorder::write(render::Channels channels, std::size_t frames) noexcept {
    for (std::size_t done = 0; done < frames; done += piece) {
        const std::size_t count = std::min(piece, frames - done);
        sending[0] = static_cast<double>(count);
        for (std::size_t channel = 0; channel < width; ++channel)
            std::transform(channels[channel] + done, channels[channel] + done + count,
                           &sending[1 + channel * count],
                           [](double sample) { return std::isfinite(sample) ? sample : 0; });
        if (queue.write_available() > count * width)
            queue.push(sending.data(), 1 + count * width);
        else
            lost += static_cast<std::int64_t>(count);
    }
}

void Recorder::drain() {
    std::vector<const double*> channels(width);
    for (double count = 0; queue.pop(count);) {
        const auto frames = static_cast<std::size_t>(count);
        queue.pop(received.data(), frames * width);
        for (std::size_t channel = 0; channel < width; ++channel)
            channels[channel] = &received[channel * frames];
        peak = std::max(peak, vec::peak({received.data(), frames * width}));
        writer.write(channels, frames);
    }
}

void Recorder::stop() noexcept {
    isStopping = true;
    if (thread.joinable())
        thread.join();
}

double Recorder::finish() {
    stop();
    if (!failure)
        return peak * writer.finish(name);
    try {
        writer.finish(partialName(name));
    } catch (const RunError&) { // The first failure says more.
    }
    std::rethrow_exception(failure);
}

} // namespace dspatch::live
