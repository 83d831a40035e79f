// Other ways to drive data flow: a background thread, or single nodes by hand.
#pragma once

#include <dspatch/engine.hpp>
#include <dspatch/value.hpp>

namespace dspatch {

/// Is the engine's audio thread: it ticks as fast as the nodes allow, from construction to destruction.
class AutoTick {
public:
    /// Throws std::logic_error in a build without threads.
    explicit AutoTick(Engine& engine, std::size_t ticksAtATime = 1);
    ~AutoTick();

    /// Returns when the ticks under way are done. Edits still land while it is paused. Pauses nest.
    void pause();
    void resume();

private:
    struct Runner;
    std::unique_ptr<Runner> runner;
};

/// One node of value ports, with no circuit. Ticking it reads what its sources gave when they were last
/// ticked.
class LoneNode {
public:
    /// Throws PatchError.
    explicit LoneNode(const dspatch_descriptor& type, const Data& settings = {});
    ~LoneNode();

    /// Ports go by name, or by number from 1. The source, which may be this node, must outlast the wire.
    void connect(const LoneNode& source, std::string_view output, std::string_view input);
    void disconnect(std::string_view input);

    void tick();
    ValueReader output(std::string_view port) const;

private:
    struct Parts;
    std::unique_ptr<Parts> parts;
};

} // namespace dspatch
