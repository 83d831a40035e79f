// The device layer. CUDA and the emulator each implement it, in a library that is loaded on demand.
#pragma once

#include "gpu/ops.hpp"

#include <atomic>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace dspatch::gpu {

/// `block` takes many steps of a whole island, and is cooperative. `points` runs the ops between two steps.
enum class Kernel { block, points, plate, modal, air };

struct Launch {
    Kernel kernel = Kernel::points;
    Index blocks = 1;
    Arguments arguments;
};

/// Work that runs in the order given, some time before `finish` returns. For one thread at a time.
class Stream {
public:
    virtual ~Stream() = default;

    /// The host's side is pinned memory, which must be left alone until `finish`.
    virtual void upload(void* to, const void* from, std::size_t bytes) noexcept = 0;
    virtual void download(void* to, const void* from, std::size_t bytes) noexcept = 0;
    virtual void launch(const Launch& launch) noexcept = 0;
    /// [user thread] Keeps launches as a graph, once, and runs nothing.
    virtual void capture(std::span<const Launch> launches) = 0;
    virtual void replay() noexcept = 0;
    /// Gives the first fault since it was made, or null. After a fault it does no more work.
    virtual const char* finish() noexcept = 0;
};

enum class Side { device, pinned };

class Device {
public:
    virtual ~Device() = default;

    virtual std::string name() const = 0;
    virtual std::size_t freeBytes() = 0;
    /// The most that `block` may be launched with: all of them must run at once.
    virtual Index residentBlocks() const = 0;

    /// Null if there is no room.
    virtual void* allocate(std::size_t bytes, Side side) = 0;
    virtual void release(void* memory, Side side) noexcept = 0;
    /// These wait, take any host memory, and are not ordered with a stream. False on a fault.
    virtual bool put(void* to, const void* from, std::size_t bytes) noexcept = 0;
    virtual bool get(void* to, const void* from, std::size_t bytes) noexcept = 0;
    virtual std::unique_ptr<Stream> makeStream() = 0;

    std::atomic<std::uint64_t> tapeCount{0};
};

/// The value of `key=value` among words, or nothing. See DSPATCH_GPU in docs/gpu.md.
inline std::string_view settingOf(std::string_view words, std::string_view key) {
    while (!words.empty()) {
        const std::string_view word = words.substr(0, words.find(' '));
        if (word.size() > key.size() && word.starts_with(key) && word[key.size()] == '=')
            return word.substr(key.size() + 1);
        words.remove_prefix(std::min(word.size() + 1, words.size()));
    }
    return {};
}

/// A library exports this as `dspatch_open_device`. It gives null, and the reason, if it has no device.
using OpenDevice = Device* (*)(const char* settings, std::string* whyNot);

/// Changes with all that the two sides must agree on. A library exports it as `dspatch_device_version`.
inline constexpr std::size_t layerVersion =
    1 + (sizeof(State) << 8) + (sizeof(Law) << 24) + (sizeof(Arguments) << 40);

} // namespace dspatch::gpu
