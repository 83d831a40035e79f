// Finds a device, and holds its memory.
#pragma once

#include "gpu/device.hpp"

#include <utility>

namespace dspatch::gpu {

/// One setting of DSPATCH_GPU, or nothing.
std::string setting(std::string_view key);

enum class Backend { cuda, emulator };

struct Opened {
    std::shared_ptr<Device> device;
    std::string whyNot;
};

Opened open(Backend backend);

class Memory {
public:
    Memory() = default;
    /// It is empty if there is no room.
    Memory(std::shared_ptr<Device> device, std::size_t bytes, Side side);

    explicit operator bool() const { return start != nullptr; }

    template <typename T>
    T* at(std::size_t offset = 0) const {
        return reinterpret_cast<T*>(static_cast<std::byte*>(start.get()) + offset);
    }

private:
    std::shared_ptr<void> start;
};

} // namespace dspatch::gpu
