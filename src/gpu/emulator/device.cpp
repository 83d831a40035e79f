// The device layer on the CPU. It is as unforgiving as CUDA may be: new memory is full of NaN, a copy must
// lie within an allocation of the right side, and a stream does nothing until it is waited for.
#include "gpu/emulator/grid.hpp"

#include <cstring>
#include <map>
#include <mutex>

namespace dspatch::gpu {
namespace {

double numberOf(std::string_view settings, std::string_view key, double otherwise) {
    const std::string text(settingOf(settings, key));
    return text.empty() ? otherwise : std::clamp(std::strtod(text.c_str(), nullptr), 0.0, 1e18);
}

class Emulator final : public Device {
public:
    explicit Emulator(std::string_view settings)
        : launchesBeforeFault(static_cast<std::size_t>(numberOf(settings, "launches", 1e18))),
          room(static_cast<std::size_t>(numberOf(settings, "memory", 64e9))) {
        grid.seed = static_cast<std::uint64_t>(numberOf(settings, "seed", 1));
        grid.residentBlocks = static_cast<Index>(std::clamp(numberOf(settings, "blocks", 2), 1.0, 64.0));
        const std::string skipped(settingOf(settings, "skip"));
        if (const std::size_t colon = skipped.find(':'); colon != std::string::npos) {
            grid.skippedFile = skipped.substr(0, colon);
            grid.skippedLine = static_cast<int>(std::strtol(skipped.c_str() + colon + 1, nullptr, 10));
        }
    }

    std::string name() const override { return "the emulator"; }
    Index residentBlocks() const override { return grid.residentBlocks; }

    std::size_t freeBytes() override {
        const std::lock_guard lock(guard);
        return room;
    }

    void* allocate(std::size_t bytes, Side side) override {
        const std::lock_guard lock(guard);
        void* memory = side == Side::pinned || bytes <= room ? std::malloc(bytes) : nullptr;
        if (memory == nullptr)
            return nullptr;
        allocations[static_cast<const std::byte*>(memory)] = {bytes, side};
        room -= side == Side::device ? bytes : 0;
        return std::memset(memory, 0xff, bytes);
    }

    void release(void* memory, Side side) noexcept override {
        const std::lock_guard lock(guard);
        const auto found = allocations.find(static_cast<const std::byte*>(memory));
        room += side == Side::device ? found->second.bytes : 0;
        allocations.erase(found);
        std::free(memory);
    }

    bool put(void* to, const void* from, std::size_t bytes) noexcept override {
        return holds(to, bytes, Side::device) && std::memcpy(to, from, bytes) != nullptr;
    }

    bool get(void* to, const void* from, std::size_t bytes) noexcept override {
        return holds(from, bytes, Side::device) && std::memcpy(to, from, bytes) != nullptr;
    }

    std::unique_ptr<Stream> makeStream() override;

    bool holds(const void* memory, std::size_t bytes, Side side) noexcept {
        const std::lock_guard lock(guard);
        const auto* start = static_cast<const std::byte*>(memory);
        auto found = allocations.upper_bound(start);
        return found != allocations.begin() && (--found)->second.side == side &&
               start + bytes <= found->first + found->second.bytes;
    }

    GridSettings grid;
    const std::size_t launchesBeforeFault; ///< Of each stream.

private:
    struct Allocation {
        std::size_t bytes = 0;
        Side side = Side::device;
    };

    std::mutex guard;
    std::size_t room;
    std::map<const std::byte*, Allocation> allocations;
};

class EmulatedStream final : public Stream {
public:
    explicit EmulatedStream(Emulator& owner) : device(owner), grid(owner.grid) { queue.reserve(1024); }

    void upload(void* to, const void* from, std::size_t bytes) noexcept override {
        copy(to, Side::device, from, Side::pinned, bytes);
    }

    void download(void* to, const void* from, std::size_t bytes) noexcept override {
        copy(to, Side::pinned, from, Side::device, bytes);
    }

    void launch(const Launch& launch) noexcept override { enqueue({.launch = launch}); }
    void capture(std::span<const Launch> launches) override {
        graph.assign(launches.begin(), launches.end());
    }

    void replay() noexcept override {
        if (graph.empty() && fault == nullptr)
            fault = "no graph was captured";
        for (const Launch& each : graph)
            launch(each);
    }

    const char* finish() noexcept override {
        for (const Work& work : queue)
            if (fault == nullptr && work.to != nullptr)
                std::memcpy(work.to, work.from, work.bytes);
            else if (fault == nullptr)
                fault = launchCount++ < device.launchesBeforeFault ? grid.run(work.launch)
                                                                   : "a launch failed, as DSPATCH_GPU asked";
        queue.clear();
        return fault;
    }

private:
    struct Work {
        void* to = nullptr;
        const void* from = nullptr;
        std::size_t bytes = 0;
        Launch launch = {};
    };

    void copy(void* to, Side toSide, const void* from, Side fromSide, std::size_t bytes) noexcept {
        if (fault == nullptr && !(device.holds(to, bytes, toSide) && device.holds(from, bytes, fromSide)))
            fault = "a copy lies outside its memory";
        enqueue({to, from, bytes});
    }

    void enqueue(const Work& work) noexcept {
        if (queue.size() == queue.capacity())
            finish();
        queue.push_back(work);
    }

    Emulator& device;
    Grid grid;
    std::vector<Work> queue;
    std::vector<Launch> graph;
    std::size_t launchCount = 0;
    const char* fault = nullptr;
};

std::unique_ptr<Stream> Emulator::makeStream() {
    return std::make_unique<EmulatedStream>(*this);
}

} // namespace
} // namespace dspatch::gpu

extern "C" {

__attribute__((visibility("default"))) std::size_t dspatch_device_version() {
    return dspatch::gpu::layerVersion;
}

__attribute__((visibility("default"))) dspatch::gpu::Device* dspatch_open_device(const char* settings,
                                                                                 std::string*) {
    return new dspatch::gpu::Emulator(settings);
}
}
