#include "runtime/netlist.hpp"

#include "base/text.hpp"
#include "runtime/structure_nodes.hpp"

#include <dspatch/table.hpp>

namespace dspatch::runtime {
namespace {

const char* cargoOf(std::uint32_t kind) {
    return kind == DSPATCH_EVENT_IN || kind == DSPATCH_EVENT_OUT   ? "events"
           : kind == DSPATCH_VALUE_IN || kind == DSPATCH_VALUE_OUT ? "values"
                                                                   : "audio";
}

} // namespace

Netlist::Pin Netlist::addVirtual(std::string name, std::uint32_t scope) {
    pins.push_back({std::move(name), scope});
    return {static_cast<std::uint32_t>(pins.size() - 1)};
}

Netlist::Pin Netlist::inputOf(std::uint32_t node, std::uint32_t port, std::uint32_t element) {
    const auto [found, isNew] = inputPins.try_emplace({node, port, element});
    if (isNew) {
        const FlatNode& owner = graph.nodes[node];
        found->second = addVirtual(fmt::format("{}.{}", owner.path, owner.nameOf(port)), owner.scope);
        pins.back().input = found->first;
    }
    return found->second;
}

void Netlist::connect(Origin from, Pin to, const Location& where) {
    if (!wires.emplace(to, from).second)
        return;
    if (const Source* source = std::get_if<Source>(&from);
        source != nullptr && source->port < graph.nodes[source->node].settings.size())
        graph.nodes[source->node].settings[source->port].most = infinity;
    Record& pin = pins[to.index];
    if (pin.input && !pin.feeds.empty()) {
        const FlatNode& node = graph.nodes[std::get<0>(*pin.input)];
        const std::uint32_t port = std::get<1>(*pin.input);
        if ((node.flagsOf(port) & DSPATCH_JOINT) == 0)
            fail(where, "{} already has a wire{}", quote(pin.name),
                 node.kindOf(port) == DSPATCH_VALUE_IN ? "" : "; to add signals, wire them to a mix");
    }
    pin.feeds.push_back({from, where});
}

std::string Netlist::nameOf(Source source) const {
    const FlatNode& node = graph.nodes[source.node];
    return quote(fmt::format("{}.{}", node.path, node.nameOf(source.port)));
}

// Depth first with a stack of its own, since any number of ports may lie in a row.
const std::vector<Source>& Netlist::resolve(Pin pin) {
    std::vector<std::pair<Pin, std::size_t>> path;
    if (pins[pin.index].state == Record::State::fresh)
        path.emplace_back(pin, 0);
    while (!path.empty()) {
        Record& record = pins[path.back().first.index];
        record.state = Record::State::open;
        if (path.back().second == record.feeds.size()) {
            merge(record);
            record.state = Record::State::resolved;
            path.pop_back();
            continue;
        }
        const Feed& feed = record.feeds[path.back().second++];
        const Pin* earlier = std::get_if<Pin>(&feed.from);
        if (earlier != nullptr && pins[earlier->index].state == Record::State::fresh)
            path.emplace_back(*earlier, 0);
        else if (earlier != nullptr && pins[earlier->index].state == Record::State::open)
            faults.error(feed.where, "{} is wired back to itself in a loop with no delay",
                         quote(record.name));
    }
    return pins[pin.index].sources;
}

void Netlist::merge(Record& pin) {
    std::vector<Source> all;
    for (const Feed& feed : pin.feeds) {
        const Source* direct = std::get_if<Source>(&feed.from);
        for (const Source source :
             direct != nullptr ? std::span(direct, 1)
                               : std::span<const Source>(pins[std::get<Pin>(feed.from).index].sources)) {
            const bool isEvents = kindOf(source) == DSPATCH_EVENT_OUT;
            if (!all.empty() && (kindOf(source) != kindOf(all[0]) || kindOf(source) == DSPATCH_VALUE_OUT))
                faults.error(feed.where, "{} cannot join {} from {} with {} from {}", quote(pin.name),
                             cargoOf(kindOf(source)), nameOf(source), cargoOf(kindOf(all[0])),
                             nameOf(all[0]));
            else if (!isEvents || std::ranges::find(all, source) == all.end())
                all.push_back(source);
        }
    }
    const bool needsSum = all.size() > (pin.isKept ? 0 : 1) && kindOf(all[0]) == DSPATCH_AUDIO_OUT;
    pin.sources = needsSum ? std::vector{addSum(pin, all)} : all;
}

/// `number` is the value of its one parameter.
Source Netlist::addHidden(FlatNode node, std::size_t number) {
    node.settings.resize(node.type->entry_count);
    node.settings.back().numbers = {static_cast<double>(number)};
    graph.nodes.push_back(std::move(node));
    return {static_cast<std::uint32_t>(graph.nodes.size() - 1), 0};
}

Source Netlist::addSum(const Record& pin, const std::vector<Source>& terms) {
    FlatNode sum;
    sum.path = pin.name;
    sum.type = &sumType;
    sum.where = pin.feeds[0].where;
    sum.scope = pin.scope;
    sum.factor = sum.outputFactor = graph.scopes[pin.scope].factor;
    for (const Source term : terms) {
        sum.inputs.push_back({sum.portCount(), 0, atFactor(term, sum.factor)});
        sum.derived.push_back({"", DSPATCH_AUDIO_IN, 0});
    }
    return addHidden(std::move(sum), terms.size());
}

Source Netlist::atFactor(Source source, std::uint32_t factor) {
    const FlatNode& from = graph.nodes[source.node];
    if (from.outputFactor == factor)
        return source;
    const auto [found, isNew] = converted.try_emplace({source, factor});
    if (isNew) {
        FlatNode node;
        node.path = fmt::format("{}.{}.x{}", from.path, from.nameOf(source.port), factor);
        node.type = factor > from.outputFactor ? &raiseRateType : &lowerRateType;
        node.where = from.where;
        node.scope = from.scope;
        node.factor = std::min(factor, from.outputFactor);
        node.outputFactor = factor;
        node.inputs = {{1, 0, source}};
        const std::uint32_t ratio = std::max(factor, from.outputFactor) / node.factor;
        found->second = addHidden(std::move(node), ratio);
    }
    return found->second;
}

void Netlist::attach(Record& pin) {
    const auto [node, port, element] = *pin.input;
    const std::uint32_t kind = graph.nodes[node].kindOf(port), factor = graph.nodes[node].factor;
    for (Source source : pin.sources) {
        const std::uint32_t given = kindOf(source);
        if (std::string_view(cargoOf(given)) != cargoOf(kind))
            fail(pin.feeds[0].where, "{} takes {}, but {} gives {}{}", quote(pin.name), cargoOf(kind),
                 nameOf(source), cargoOf(given),
                 given == DSPATCH_EVENT_OUT && kind != DSPATCH_VALUE_IN ? "; put a control between them"
                                                                        : "");
        if (given == DSPATCH_EVENT_OUT && graph.nodes[source.node].factor != factor)
            fail(pin.feeds[0].where, "a wire of events cannot enter or leave an oversampled circuit");
        if (given == DSPATCH_AUDIO_OUT)
            source = atFactor(source, factor);
        if (kind == DSPATCH_NUMBER || kind == DSPATCH_LIST)
            graph.nodes[node].settings[port].most = infinity;
        graph.nodes[node].inputs.push_back({port, element, source});
    }
}

void Netlist::resolveInputs() {
    for (std::uint32_t index = 0; index < pins.size(); ++index)
        if (pins[index].input) {
            resolve({index});
            faults.attempt([&] { attach(pins[index]); });
        }
}

std::optional<Source> Netlist::resolveOutlet(Pin pin) {
    const std::vector<Source>& sources = resolve(pin);
    if (sources.empty())
        return std::nullopt;
    if (kindOf(sources[0]) == DSPATCH_AUDIO_OUT)
        return atFactor(sources[0], 1);
    faults.error(pins[pin.index].feeds[0].where, "{} takes audio, but {} gives {}",
                 quote(pins[pin.index].name), nameOf(sources[0]), cargoOf(kindOf(sources[0])));
    return std::nullopt;
}

} // namespace dspatch::runtime
