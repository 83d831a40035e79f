// All that happens in the device's callback: input, the engine, the recording, the guard and the change of
// rate.
#pragma once

#include "live/clock.hpp"
#include "live/guard.hpp"
#include "live/recorder.hpp"
#include "render/ending.hpp"

struct SRC_STATE_tag;

namespace dspatch::live {

struct DeviceFormat {
    double rate = 0;
    std::size_t outputs = 0, inputs = 0;
};

/// What the callback must know of the version of the patch that is playing.
struct Piece {
    bool isMono = false;
    std::optional<std::int64_t> frames = {}; ///< Its duration.
    std::optional<std::int64_t> scoreEnd =
        {}; ///< With no duration, it ends when silent after this, or else never.
};

/// [any thread]
struct Meters {
    std::atomic<std::int64_t> callbacks{0}, xruns{0}, shedVoices{0};
    std::atomic<double> load{0}; ///< The share of its time that the callback takes, smoothed.
    std::atomic<double> busySeconds{0}, worstSeconds{0}, periodSeconds{0};
    std::atomic<double> peak{0}, recentPeak{0}; ///< Before the limiter. The reader clears the second.
};

class Stage {
public:
    /// The recorder may be null. Throws RunError.
    Stage(Engine& played, DeviceFormat format, Piece first, Recorder* recording);

    /// [audio thread] The samples are interleaved; `in` may be null.
    void process(const float* in, float* out, std::size_t frames, bool followsXrun) noexcept;
    /// [audio thread] Within the render on whose first frame an edit lands.
    void changeTo(const Piece& next) noexcept;

    /// [user thread] It is silent until it begins.
    void begin() { hasBegun = true; }
    void stop() { isStopping = true; }
    /// The last of the sound has gone to the device.
    bool isOver() const { return hasDrained.load(); }
    /// The patch's channels that it takes.
    std::size_t width() const { return rendered.size(); }

    FrameClock clock;
    Meters meters;

private:
    using Converter = std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)>;

    void takeInput(const float* in, std::size_t frames) noexcept;
    /// Fills the start of `produced`.
    void produce(std::size_t frames) noexcept;
    std::size_t render(std::size_t frames) noexcept;
    void measure(double seconds, double period) noexcept;

    Engine& engine;
    DeviceFormat device;
    Piece piece;
    Recorder* recorder;
    std::vector<std::vector<double>> buffers;
    std::vector<double*> rendered, heard;
    render::Ending ending;
    Guard guard;
    std::vector<double> mixed;
    std::vector<float> produced, converted;
    boost::lockfree::spsc_queue<float> input;
    Converter inConverter, outConverter;
    bool hasEnded = false;
    std::size_t drainLeft = 0;
    std::atomic<bool> hasBegun{false}, isStopping{false}, hasDrained{false};
};

} // namespace dspatch::live
