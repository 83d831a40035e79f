// Takes sound from the audio thread to a file.
#pragma once

#include "render/sound_writer.hpp"

#include <atomic>
#include <boost/lockfree/spsc_queue.hpp>
#include <thread>

namespace dspatch::live {

class Recorder {
public:
    /// Throws PatchError.
    Recorder(const std::filesystem::path& path, const render::SoundFormat& format);
    Recorder(const Recorder&) = delete;
    Recorder& operator=(const Recorder&) = delete;
    ~Recorder() { stop(); }

    /// [audio thread] What the disk cannot keep up with is counted and left out.
    void write(render::Channels channels, std::size_t frames) noexcept;

    bool hasFailed() const { return isBroken.load(); }
    std::int64_t lostFrames() const { return lost.load(); }
    /// Gives the peak of the file. Throws RunError, after keeping what it can under a partial name.
    double finish();
    bool clips() const { return writer.clips(); }

private:
    static constexpr std::size_t piece = 256;

    void drain();
    void stop() noexcept;

    std::filesystem::path name;
    std::size_t width;
    render::SoundWriter writer;
    /// Pieces of frames, channel after channel within each; the count of its frames leads a piece.
    boost::lockfree::spsc_queue<double> queue;
    std::vector<double> sending, received;
    double peak = 0;
    std::exception_ptr failure;
    std::atomic<std::int64_t> lost{0};
    std::atomic<bool> isStopping{false}, isBroken{false};
    std::thread thread;
};

} // namespace dspatch::live
