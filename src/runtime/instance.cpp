#include "runtime/instance.hpp"

#include "runtime/voice_set.hpp"

#include <cmath>

namespace dspatch::runtime {
namespace {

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
        warn = [](dspatch_setup* call, std::size_t entry, const char* message) {
            of(call).note(entry, message, true);
        };
        add_port = [](dspatch_setup* call, std::uint32_t kind, std::uint32_t flags, const char* name) {
            if (kind < DSPATCH_BODIES)
                of(call).ports.push_back({name, kind, flags});
        };
    }

    static SetupCall& of(dspatch_setup* call) { return *static_cast<SetupCall*>(call); }

    void note(std::size_t entry, const char* message, bool isWarning) {
        found.add({entry < node.settings.size() ? node.settings[entry].where : node.where,
                   node.title() + ": " + message, isWarning});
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
    host.request_service = [](dspatch_host* link) {
        Instance& owner = *static_cast<HostLink*>(link)->owner;
        owner.wantsService = true;
        owner.context.hasRequests = true;
        owner.context.doorbell.ring();
    };
    host.report = [](dspatch_host* link, const double* values, std::size_t count) {
        const Instance& owner = *static_cast<HostLink*>(link)->owner;
        if (owner.context.onReport)
            owner.context.onReport(owner.path, {values, count});
    };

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
}

Instance::~Instance() {
    type.destroy(self);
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
    };
    for (const bool isAttachment : {false, true})
        for (std::size_t index = 0; index < graph.nodes.size(); ++index)
            if ((graph.nodes[index].type->attachment != nullptr) == isAttachment)
                faults.attempt([&] { make(index); });
    return instances;
}

} // namespace dspatch::runtime
