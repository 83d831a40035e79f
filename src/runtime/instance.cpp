#include "runtime/instance.hpp"

#include "base/text.hpp"
#include "gpu/body.hpp"
#include "nodes/dsp/convolver.hpp"
#include "runtime/placement.hpp"
#include "runtime/voice_set.hpp"

#include <cmath>

namespace dspatch::runtime {
namespace {

/// Where an item of a tree was written. `view` is the C form of `tree`.
const Location* locate(const dspatch_data* item, const dspatch_data& view, const Data& tree) {
    if (item == &view)
        return &tree.where;
    for (std::size_t index = 0; index < view.count; ++index)
        if (const Location* where = locate(item, view.items[index], tree.items[index]))
            return where;
    return nullptr;
}

/// No exception may cross the C boundary.
template <typename Make>
auto nullOnFailure(Make make) noexcept -> decltype(make()) {
    try {
        return make();
    } catch (const std::exception&) {
        return nullptr;
    }
}

/// The host's side of the C calls that a node makes while it is set up.
struct SetupCall : dspatch_setup {
    SetupCall(const FlatNode& flat, Format format)
        : dspatch_setup{}, node(flat), view(*flat.type, flat.settings) {
        rate = format.rate * node.factor;
        max_frames = format.maxBlock * node.factor;
        settings = view.data();
        fail = [](dspatch_setup* call, std::size_t entry, const char* message) {
            of(call).note(entry, message, false);
        };
        fail_at = [](dspatch_setup* call, std::size_t entry, const dspatch_data* item, const char* message) {
            of(call).note(entry, message, false, item);
        };
        warn = [](dspatch_setup* call, std::size_t entry, const char* message) {
            of(call).note(entry, message, true);
        };
        add_port = [](dspatch_setup* call, std::uint32_t kind, std::uint32_t flags, const char* name) {
            if (kind < DSPATCH_BODIES)
                of(call).ports.push_back({name, kind, flags});
        };
    }

    static SetupCall& of(dspatch_setup* call) { return *static_cast<SetupCall*>(call); }

    void note(std::size_t entry, const char* message, bool isWarning, const dspatch_data* item = nullptr) {
        Location where = node.where;
        if (entry < node.settings.size()) {
            const Setting& setting = node.settings[entry];
            const Location* within =
                setting.tree ? locate(item, settings[entry].value, *setting.tree) : nullptr;
            where = within != nullptr && within->file ? *within : setting.where;
        }
        found.add({where, node.title() + ": " + message, isWarning});
    }

    const FlatNode& node;
    SettingsView view;
    Diagnostics found;
    std::vector<DerivedPort> ports;
};

bool makesSound(const FlatNode& node) {
    for (std::uint32_t port = 0; port < node.portCount(); ++port)
        if (node.kindOf(port) == DSPATCH_AUDIO_OUT)
            return true;
    return false;
}

} // namespace

struct Instance::Preparation : SetupCall {
    Preparation(Instance& instance, const FlatNode& flat, Format format)
        : SetupCall(flat, format), owner(instance) {
        for (const auto& each : owner.bodies)
            bodyList.push_back(&each->body);
        bodies = bodyList.data();
        body_count = bodyList.size();
        host = &owner.host;
        body = &owner.body;
        cost = makesSound(node) || node.type->process == nullptr ? 0.3 : 0;
        narrow = [](dspatch_setup* call, std::size_t entry, double high, std::size_t count) {
            Allowance& allowance = ownerOf(call).allowances.at(entry);
            allowance = {allowance.firstControl, count, high,
                         std::isinf(high) ? high : call->settings[entry].most};
        };
        add_law = [](dspatch_setup* call, dspatch_point* plus, dspatch_point* minus) {
            ownerOf(call).laws.push_back({plus, minus});
        };
        share = shareData;
        add_job = [](dspatch_setup* call, void (*run)(void*), void* argument) {
            Instance& made = ownerOf(call);
            return nullOnFailure([&]() -> dspatch_job* {
                auto job = std::make_unique<BackgroundJob>(made.context, made.host, run, argument);
                return made.jobs.emplace_back(std::move(job)).get();
            });
        };
        add_convolver = [](dspatch_setup* call, const dspatch_taps* taps, std::size_t longest) {
            Instance& made = ownerOf(call);
            return nullOnFailure([&]() -> dspatch_convolver* {
                const auto lent =
                    std::make_shared<nodes::LentConvolver>(*taps, longest, made.context.isOffline);
                made.borrowed.push_back(lent);
                return lent.get();
            });
        };
    }

    static Instance& ownerOf(dspatch_setup* call) { return static_cast<Preparation*>(call)->owner; }

    static const void* shareData(dspatch_setup* call, const char* key, void* (*make)(void*), void* argument,
                                 void (*destroy)(void*)) {
        Instance& owner = ownerOf(call);
        // Only nodes of one type can be trusted to mean the same by a key.
        std::weak_ptr<void>& known = owner.context.shared[fmt::format("{} {}", owner.type.name, key)];
        std::shared_ptr<void> data = known.lock();
        if (!data) {
            void* made = make(argument);
            if (made == nullptr)
                return nullptr;
            known = data = std::shared_ptr<void>(made, destroy);
        }
        return owner.borrowed.emplace_back(std::move(data)).get();
    }

    Instance& owner;
    std::vector<const dspatch_body*> bodyList;
};

Instance::Instance(const FlatNode& node, Instances onBodies, Format format, Context& shared,
                   Diagnostics& faults)
    : type(*node.type), path(node.path), where(node.where), rate(format.rate * node.factor),
      factor(node.factor), bodies(std::move(onBodies)), allowances(type.entry_count),
      context(shared), host{{}, this} {
    linkHost();
    std::vector<double> values;
    for (std::size_t entry = 0; entry < type.entry_count; ++entry) {
        allowances[entry].firstControl = static_cast<std::uint32_t>(values.size());
        if (isMovable(type.entries[entry]))
            values.insert(values.end(), node.settings[entry].numbers.begin(),
                          node.settings[entry].numbers.end());
    }
    controls.resize(values);

    Preparation call(*this, node, format);
    self = type.create(&call);
    if (self == nullptr) {
        call.found.throwIfFailed();
        fail(where, "{} could not be prepared, and gave no reason", node.title());
    }
    faults.add(call.found.sorted());
    constexpr double callCost = 6;
    cost = call.cost * factor + callCost / static_cast<double>(format.maxBlock);
    defers = call.defers != 0 && type.emit != nullptr;
    body.self = self;
    body.calls = type.body;
    canBeRecorded = context.device != nullptr && runtime::canBeRecorded(node);
}

Instance::Instance(const std::shared_ptr<Instance>& twin, std::unique_ptr<gpu::Body> onDevice)
    : type(onDevice->type()), path(twin->path), where(twin->where), rate(twin->rate), factor(twin->factor),
      cost(twin->cost), body(onDevice->view()), allowances(twin->allowances),
      context(twin->context), host{{}, this}, borrowed{twin} {
    linkHost();
    std::vector<double> values;
    for (std::size_t control = 0; control < twin->controls.size(); ++control)
        values.push_back(twin->controls.signal(control)->samples[0]);
    controls.resize(values);
    self = remote = onDevice.release();
    remote->host = &host;
}

Instance::~Instance() {
    for (const auto& job : jobs)
        job->cancel();
    type.destroy(self);
}

void Instance::linkHost() {
    host.request_service = [](dspatch_host* link) {
        Instance& owner = *static_cast<HostLink*>(link)->owner;
        owner.hasAskedForService = true;
        owner.callUserThread();
    };
    host.report = [](dspatch_host* link, const double* values, std::size_t count) {
        const Instance& owner = *static_cast<HostLink*>(link)->owner;
        if (owner.context.onReport)
            owner.context.onReport(owner.path, {values, count});
    };
    host.warn = [](dspatch_host* link, const char* message) {
        Instance& owner = *static_cast<HostLink*>(link)->owner;
        constexpr std::size_t mostKept = 16; // For a host that never dispatches.
        const std::lock_guard lock(owner.warningsGuard);
        if (owner.warnings.size() < mostKept)
            owner.warnings.push_back(
                {owner.where, fmt::format("{} {}: {}", owner.type.name, quote(owner.path), message), true});
        owner.callUserThread();
    };
    host.parallel_for = [](dspatch_host* link, std::size_t count, void (*run)(void*, std::size_t),
                           void* argument) {
        static_cast<HostLink*>(link)->owner->context.parallelFor(count, run, argument);
    };
}

void Instance::callUserThread() noexcept {
    wantsService = true;
    context.hasRequests = true;
    context.doorbell.ring();
}

void Instance::serve() {
    if (hasAskedForService.exchange(false) && type.service != nullptr)
        type.service(self);
    for (const auto& job : jobs)
        job->serve();
    std::unique_lock lock(warningsGuard);
    const std::vector<Diagnostic> taken = std::exchange(warnings, {});
    lock.unlock();
    for (const Diagnostic& warning : taken)
        if (context.onWarning)
            context.onWarning(warning);
}

bool Instance::hasRoomFor(const FlatNode& node) const {
    for (std::size_t entry = 0; entry < allowances.size(); ++entry)
        if (node.settings[entry].most > std::max(allowances[entry].high, allowances[entry].preparedFor))
            return false;
    return true;
}

void Instance::reportFault(std::int64_t time) noexcept {
    if (faultTime.load() < 0)
        faultTime = time;
    context.hasFault = true;
    context.doorbell.ring();
}

void Instance::visit(const std::function<void(Instance&)>& visitor) {
    visitor(*this);
    for (const auto& each : inner)
        each->visit(visitor);
}

std::vector<DerivedPort> derivePorts(const FlatNode& node, double rate) {
    if (node.type->derive_ports == nullptr)
        return {};
    SetupCall call(node, {rate, 1});
    node.type->derive_ports(&call);
    call.found.throwIfFailed();
    return std::move(call.ports);
}

Instances instantiate(const FlatGraph& graph, Format format, Context& context, Diagnostics& faults,
                      const Reuse& reuse) {
    Instances instances(graph.nodes.size());
    std::vector<bool> isNew(instances.size());
    const auto make = [&](std::size_t index) {
        const FlatNode& node = graph.nodes[index];
        Instances bodies;
        for (const std::uint32_t body : node.bodies)
            bodies.push_back(instances[body]);
        const bool lacksBody = std::ranges::count(bodies, nullptr) > 0 ||
                               std::ranges::any_of(entriesOf(*node.type), [&](const dspatch_entry& entry) {
                                   return entry.kind == DSPATCH_BODIES && bodies.size() < entry.fewest;
                               });
        if (lacksBody || faults.isFull() || (reuse && (instances[index] = reuse(index, bodies))))
            return;
        auto made = std::make_shared<Instance>(node, std::move(bodies), format, context, faults);
        if (node.voices)
            fillBank(*made, node, {made->rate, format.maxBlock * node.factor}, faults);
        instances[index] = std::move(made);
        isNew[index] = true;
    };
    const auto makeAll = [&](bool attachments) {
        for (std::size_t index = 0; index < graph.nodes.size(); ++index)
            if ((graph.nodes[index].type->attachment != nullptr) == attachments)
                faults.attempt([&] { make(index); });
    };
    makeAll(false);
    faults.attempt([&] { placeBodies(graph, isNew, format, context, instances, faults); });
    makeAll(true);
    return instances;
}

} // namespace dspatch::runtime
