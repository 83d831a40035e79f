// A prepared node. It outlives plans, which is how an edit keeps the state of what it leaves alone.
#pragma once

#include "runtime/context.hpp"
#include "runtime/controls.hpp"
#include "runtime/flat.hpp"

#include <mutex>

namespace dspatch::runtime {

class Instance;
using Instances = std::vector<std::shared_ptr<Instance>>;

/// A graph's rate and largest block, before any oversampling within it.
struct Format {
    double rate = 0;
    std::size_t maxBlock = 0;
};

class Instance {
public:
    struct Law {
        dspatch_point* plus = nullptr;
        dspatch_point* minus = nullptr;
    };

    /// What the node allows a movable parameter, and where its controls start.
    struct Allowance {
        std::uint32_t firstControl = 0;
        std::size_t length = 0; ///< 0 leaves it open.
        double high = infinity;
        double preparedFor = infinity;
    };

    /// [user thread] Throws PatchError.
    Instance(const FlatNode& node, Instances onBodies, Format format, Context& shared, Diagnostics& faults);
    /// [user thread] The form on a device of a body that has not run yet.
    Instance(const std::shared_ptr<Instance>& twin, std::unique_ptr<gpu::Body> onDevice);
    Instance(const Instance&) = delete;
    Instance& operator=(const Instance&) = delete;
    ~Instance();

    /// Whether it was prepared for every value that this node's parameters take.
    bool hasRoomFor(const FlatNode& node) const;

    void reset() noexcept { type.reset(self); }
    /// [audio thread] Keeps the first.
    void reportFault(std::int64_t time) noexcept;

    /// [user thread] Does what `wantsService` stood for: the node's `service`, its jobs and its warnings.
    void serve();

    /// Visits this node and those of its voices.
    void visit(const std::function<void(Instance&)>& visitor);

    // Fixed once it is prepared.
    const dspatch_descriptor& type;
    void* self = nullptr;
    std::string path;
    Location where;
    double rate = 0;
    std::uint32_t factor = 1;
    double cost = 0; ///< Nanoseconds for a frame of the graph.
    bool defers = false;
    dspatch_body body{};
    Instances bodies;
    std::vector<Law> laws;
    std::vector<Allowance> allowances; ///< By entry.
    Instances inner;
    Context& context;
    gpu::Body* remote = nullptr; ///< `self`, if it is on a device.
    bool canBeRecorded = false;  ///< See placement.hpp.
    std::string place;           ///< Where a body with a kernel runs, and why.

    // The audio thread's.
    Controls controls;
    bool isRunning = true;         ///< False while it is suspended, or nothing needs it.
    std::uint64_t suspendedAt = 0; ///< A bit for each depth of nesting at which it was suspended.
    double seconds = 0;

    std::atomic<std::int64_t> faultTime{-1};
    std::atomic<bool> wantsService{false};

private:
    struct Preparation;
    struct HostLink : dspatch_host {
        Instance* owner;
    };

    void linkHost();
    void callUserThread() noexcept;

    HostLink host;
    std::vector<std::shared_ptr<void>> borrowed;
    std::vector<std::unique_ptr<BackgroundJob>> jobs;
    std::atomic<bool> hasAskedForService{false};
    std::mutex warningsGuard;
    std::vector<Diagnostic> warnings;
};

/// Throws PatchError.
std::vector<DerivedPort> derivePorts(const FlatNode& node, double rate);

/// Gives an instance to keep for a node, if there is one that sits on these bodies.
using Reuse = std::function<std::shared_ptr<Instance>(std::size_t node, const Instances& bodies)>;

/// One instance for each node, or null where a fault was found.
Instances instantiate(const FlatGraph& graph, Format format, Context& context, Diagnostics& faults,
                      const Reuse& reuse = {});

} // namespace dspatch::runtime
