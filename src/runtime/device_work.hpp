// An island's part on a device.
//
// If all of its bodies are there, and its other nodes only push, listen or have laws that the device knows, a
// whole block goes in one trip. Otherwise the device keeps in lockstep with the host.
#pragma once

#include "gpu/body.hpp"
#include "runtime/coupling.hpp"
#include "runtime/member.hpp"

namespace dspatch::runtime {

class DeviceWork {
public:
    /// The most that are recorded at once.
    static constexpr std::size_t mostSteps = 1024;
    /// More are solved on the host, since their yields grow as the square.
    static constexpr std::size_t mostLaws = 256;

    /// [user thread] Some of the bodies are on a device. `solver` has the attachments' laws.
    DeviceWork(std::span<Member* const> allBodies, std::span<Member* const> onThem, Coupling& solver);

    bool takesWholeBlocks() const noexcept { return isWhole; }

    void begin() noexcept;
    /// Whether an attachment's outputs are wanted in this block.
    void hear(std::size_t attachment, bool isWanted) noexcept { isHeard[attachment] = isWanted; }
    void end(const dspatch_tick& tick) noexcept;

    // A trip, in this order. The two that are for one step come once for each.
    void startRecording() noexcept;
    void recordLaws(bool haveYieldsChanged) noexcept;
    void play(bool checksSleep) noexcept;
    void replayLaws(const dspatch_tick& tick, std::size_t frame) noexcept;
    void endReplay() noexcept;

private:
    void regroup() noexcept;

    std::vector<Instance*> bodies; ///< Those on the device.
    std::span<Member* const> attachments;
    Coupling& coupling;
    bool isWhole = false;
    std::optional<gpu::Tape> tape;

    std::vector<bool> isHeard;
    /// The engaged laws, and then their yields. It never grows.
    std::vector<double> table;
    std::span<gpu::Law> laws;
    std::size_t yieldCount = 0;
    gpu::Tape::Kept kept;
    bool isFirstStep = false;
};

} // namespace dspatch::runtime
