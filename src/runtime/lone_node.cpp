#include <dspatch/ticking.hpp>

#include "base/text.hpp"
#include "runtime/instance.hpp"

namespace dspatch {

using namespace runtime;

struct LoneNode::Parts {
    std::uint32_t find(std::string_view name, std::uint32_t kind) const {
        std::vector<std::string> names;
        for (std::uint32_t port = 0; port < node.portCount(); ++port) {
            if (node.kindOf(port) != kind)
                continue;
            names.emplace_back(node.nameOf(port));
            if (names.back() == name || parseOrdinal(name) == names.size())
                return port;
        }
        fail({}, "{} has no {} {}{}", node.type->name, kind == DSPATCH_VALUE_IN ? "input" : "output",
             quote(name), suggest(name, names));
    }

    Context context{nullptr};
    FlatNode node;
    std::unique_ptr<Instance> instance;
    std::uint64_t ticks = 0;
    // By port. An input holds its own copy, so a node may be wired to itself.
    std::vector<dspatch_value> values;
    std::vector<std::pair<const Parts*, std::uint32_t>> sources;
    std::vector<void*> ports;
};

LoneNode::LoneNode(const dspatch_descriptor& type, const Data& settings) : parts(std::make_unique<Parts>()) {
    constexpr Format format{1, 1};
    FlatNode& node = parts->node;
    node.path = type.name;
    node.type = &type;
    Variables variables;
    const Params params(variables, nullptr);
    Diagnostics faults;
    node.settings = readSettings(type, node.title(), {}, {&settings, &params}, faults).settings;
    faults.throwIfFailed();
    node.derived = derivePorts(node, format.rate);
    for (std::uint32_t port = 0; port < node.portCount(); ++port)
        if (node.kindOf(port) <= DSPATCH_EVENT_OUT || node.kindOf(port) == DSPATCH_BODIES ||
            type.body != nullptr)
            fail({}, "{} has ports that are not for values, so it needs an engine", type.name);

    Instance& instance =
        *(parts->instance = std::make_unique<Instance>(node, Instances{}, format, parts->context, faults));
    parts->values.resize(node.portCount());
    parts->sources.resize(node.portCount());
    for (std::uint32_t port = 0; port < node.portCount(); ++port) {
        const bool moves =
            (node.flagsOf(port) & DSPATCH_MOVABLE) != 0 && !node.settings[port].numbers.empty();
        parts->ports.push_back(
            moves ? static_cast<void*>(instance.controls.signal(instance.allowances[port].firstControl))
                  : &parts->values[port]);
    }
}

LoneNode::~LoneNode() {
    for (dspatch_value& value : parts->values)
        detail::releaseValue(value);
}

void LoneNode::connect(const LoneNode& source, std::string_view output, std::string_view input) {
    parts->sources[parts->find(input, DSPATCH_VALUE_IN)] = {source.parts.get(),
                                                            source.parts->find(output, DSPATCH_VALUE_OUT)};
}

void LoneNode::disconnect(std::string_view input) {
    parts->sources[parts->find(input, DSPATCH_VALUE_IN)] = {};
}

void LoneNode::tick() {
    const dspatch_tick tick{1, static_cast<std::int64_t>(parts->ticks), parts->ticks + 1};
    for (std::size_t port = 0; port < parts->sources.size(); ++port)
        if (const auto [source, output] = parts->sources[port]; source != nullptr)
            ValueWriter(parts->values[port], tick.count).copy({source->values[output], source->ticks});
    const Instance& node = *parts->instance;
    if (node.type.process != nullptr) {
        node.type.process(node.self, &tick, parts->ports.data());
    } else {
        node.type.emit(node.self, &tick, parts->ports.data());
        node.type.absorb(node.self, &tick, parts->ports.data());
    }
    ++parts->ticks;
}

ValueReader LoneNode::output(std::string_view port) const {
    return {parts->values[parts->find(port, DSPATCH_VALUE_OUT)], parts->ticks};
}

} // namespace dspatch
