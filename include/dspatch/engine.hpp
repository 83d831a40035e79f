// Runs a patch. One thread, the user's, builds and edits; one, which may be the same, renders.
#pragma once

#include <dspatch/patch.hpp>

#include <chrono>
#include <functional>
#include <span>

namespace dspatch {

class Registry;
class Edit;

namespace runtime {
class Core;
struct Draft;
} // namespace runtime

enum class Gpu {
    off,
    automatic, ///< Islands that would gain go to a CUDA device, if there is one.
    emulate    ///< Every node that has a kernel runs it on the CPU, as a device would. Slow; for tests.
};

struct EngineOptions {
    double rate = 0; ///< 0 takes the patch's.
    std::size_t maxBlock = 256;
    /// A ceiling that counts the caller; 0 and 1 start no thread. The samples do not depend on it.
    std::size_t threads = 1;
    /// How many blocks of one `render` call may be under way at once. Above 1, threads share a chain too.
    /// It adds no delay of its own: a live host pays for it by asking for that many blocks at a time.
    std::size_t pipeline = 1;
    bool profile = false;
    const Registry* registry = nullptr; ///< Copied. Null takes the built-in types.
    /// Nothing waits for `render`, so background jobs run within it and land on an exact sample.
    bool offline = false;
    /// Receives, within `dispatch`, what running nodes warn of.
    std::function<void(const Diagnostic&)> onWarning = {};
    Gpu gpu = Gpu::off;
};

/// A node's output stopped being a number that a sound file can hold.
struct Fault {
    std::string node;
    Location where;
    std::int64_t frame = 0;
};

struct NodeTime {
    std::string node;
    double seconds = 0;
};

class Engine {
public:
    /// [user thread] Throws PatchError, which lists every fault with its line and column.
    explicit Engine(Patch patch, const EngineOptions& options = {});
    Engine(Engine&&) noexcept;
    Engine& operator=(Engine&&) noexcept;
    ~Engine();

    /// [audio thread] Takes any number of frames, however the device cuts them. Channels that the patch
    /// lacks are silent. `inputs` feed the patch's `in` ports. Edits land before the first frame.
    void render(std::span<float* const> outputs, std::size_t frames,
                std::span<const float* const> inputs = {}) noexcept;
    void render(std::span<double* const> outputs, std::size_t frames,
                std::span<const double* const> inputs = {}) noexcept;
    /// [audio thread] Runs whole blocks and keeps no sound: for graphs of values.
    void tick(std::size_t count = 1) noexcept;
    /// [audio thread] Frames for which nodes have promised more sound: echoes, releases, the rest of a file.
    std::int64_t tail() noexcept;
    /// [audio thread] For a host that is running late: fades out the quietest voices, about that share of
    /// those that sound but never the last. Gives how many.
    std::size_t shedVoices(double share) noexcept;

    /// [any thread] Frames rendered so far.
    std::int64_t now() const noexcept;
    double rate() const noexcept;

    /// [user thread] Starts a transaction.
    Edit edit();
    /// [user thread] Waits until the audio thread has taken up every commit, then dispatches. False on
    /// timeout.
    bool wait(std::chrono::milliseconds timeout);
    /// [user thread] Readable when `dispatch` has work: for poll, select or an Asio descriptor.
    int fileDescriptor();
    /// [user thread] Frees what edits left behind, and runs callbacks and the nodes that asked for this
    /// thread.
    void dispatch();
    /// [user thread] Receives, within `dispatch`, what nodes such as `meter` report.
    void onReport(std::function<void(const std::string& node, std::span<const double> values)> receiver);

    /// [user thread] As of the last commit.
    const Patch& patch() const;
    std::size_t channels() const;
    /// The highest channel that `in.N` or an `audio_in` reads.
    std::size_t inputs() const;
    /// The files that its nodes name.
    std::vector<std::filesystem::path> files() const;
    std::size_t threadsInUse() const;
    /// How many nodes are placed on the GPU.
    std::size_t gpuNodes() const;
    const std::vector<Diagnostic>& warnings() const;
    /// The frame on which the score's last event ends.
    std::int64_t scoreEnd() const;
    /// Seconds of one core for a second of sound, by the nodes' own estimates.
    double estimatedLoad() const;
    /// Each node's part of that; the costliest first.
    std::vector<NodeTime> estimates() const;
    /// Levels, islands, loops and groups, as text.
    std::string explain() const;
    /// The earliest one. The engine silences and resets such a node, and plays on.
    std::optional<Fault> fault() const;

    /// [user thread, while nothing renders] A node's numbers on a topic. Edit::read is for running engines.
    std::vector<double> inspect(std::string_view node, const std::string& topic) const;
    /// [user thread, while nothing renders] With `profile` on; the costliest first.
    std::vector<NodeTime> profile() const;

private:
    std::unique_ptr<runtime::Core> core;
};

/// [user thread] Changes that land on one sample together, or not at all. Nodes that it leaves alone keep
/// their state. Nothing is checked before `commit`.
class Edit {
public:
    Edit(Edit&&) noexcept;
    ~Edit();

    Edit& add(std::string name, std::string type, Data settings = {});
    /// Takes the node's wires and score entries with it.
    Edit& remove(std::string name);
    Edit& wire(std::string chain);
    Edit& unwire(std::string chain);
    /// Cuts every wire to and from a node.
    Edit& isolate(std::string name);
    /// Changes how a node is written. A fixed parameter makes the node anew.
    Edit& configure(std::string name, Data settings);
    /// Takes a new version of the whole patch, at the same rate.
    Edit& replace(Patch patch);
    Edit& threads(std::size_t ceiling, std::size_t pipeline = 1);
    /// Gives the workers that SCHED_FIFO priority; 0 gives them the user thread's. Where it is refused no
    /// worker runs, since the audio thread must not wait on one that can be pre-empted.
    Edit& priority(int realTime);

    /// What is asked for after this call happens on that frame, or at once if it has passed.
    Edit& at(std::int64_t frame);
    Edit& set(std::string node, Data values, double rampSeconds = 0);
    Edit& send(std::string node, Data fields = {});
    /// Any entry of a score; its `time` is not used.
    Edit& cue(Cue entry);
    Edit& suspend(std::string node);
    Edit& resume(std::string node);
    /// The job runs on the audio thread, between blocks, and is destroyed on the user thread.
    Edit& run(std::function<void()> job);
    /// Takes up to `capacity` of a node's numbers on a topic, and hands them over within `dispatch`.
    Edit& read(std::string node, std::string topic, std::size_t capacity,
               std::function<void(std::span<const double>)> receiver);

    /// Throws PatchError and changes nothing if any part is wrong. Either way the edit is empty afterwards.
    void commit();

private:
    friend class Engine;
    explicit Edit(runtime::Core& engine);

    runtime::Core* core;
    std::unique_ptr<runtime::Draft> draft;
};

} // namespace dspatch
