#include "runtime/wiring.hpp"

#include "base/text.hpp"
#include "nodes/builtin.hpp"
#include "runtime/structure_nodes.hpp"

namespace dspatch::runtime {
namespace {

constexpr std::size_t mostPorts = 1024;
constexpr std::string_view inputBus = "#in.";

Side opposite(Side side) {
    return side == Side::input ? Side::output : Side::input;
}

const char* nameOf(Side side) {
    return side == Side::input ? "input" : "output";
}

/// By name, or by number from 1.
std::optional<std::size_t> pick(const std::vector<std::string>& names, std::string_view wanted) {
    const std::optional<std::size_t> number = parseOrdinal(wanted);
    const auto index =
        number ? *number - 1 : static_cast<std::size_t>(std::ranges::find(names, wanted) - names.begin());
    return index < names.size() ? std::optional(index) : std::nullopt;
}

/// In the middle of a chain, a name from the other side leaves this side its first port.
std::size_t choose(const std::string& title, const std::vector<std::string>& names,
                   const std::vector<std::string>& others, const std::vector<std::string_view>& wanted,
                   Side side, bool isShared, const Location& where) {
    if (names.empty())
        fail(where, "{} has no {}", title, nameOf(side));
    if (wanted.empty())
        return 0;
    if (const std::optional<std::size_t> index = pick(names, wanted[0]))
        return *index;
    if (isShared && pick(others, wanted[0]))
        return 0;
    fail(where, "{} has no {} {}{}", title, nameOf(side), quote(wanted[0]),
         parseOrdinal(wanted[0]) ? fmt::format("; it has {}", names.size()) : suggest(wanted[0], names));
}

/// Inputs are numbered with the movable parameters last.
std::vector<std::uint32_t> portsOn(const FlatNode& node, Side side) {
    std::vector<std::uint32_t> ports, parameters;
    for (std::uint32_t port = 0; port < node.portCount(); ++port) {
        const std::uint32_t kind = node.kindOf(port);
        const bool isOutput =
            kind == DSPATCH_AUDIO_OUT || kind == DSPATCH_EVENT_OUT || kind == DSPATCH_VALUE_OUT;
        if (node.nameOf(port).starts_with('#') || isOutput != (side == Side::output))
            continue;
        if (kind < DSPATCH_BODIES)
            ports.push_back(port);
        else if ((node.flagsOf(port) & DSPATCH_MOVABLE) != 0)
            parameters.push_back(port);
    }
    ports.insert(ports.end(), parameters.begin(), parameters.end());
    return ports;
}

std::vector<std::string> namesOf(const FlatNode& node, const std::vector<std::uint32_t>& ports) {
    std::vector<std::string> names;
    names.reserve(ports.size());
    for (const std::uint32_t port : ports)
        names.emplace_back(node.nameOf(port));
    return names;
}

/// The port in `in.side` or `out.2`; nothing if the end is not the circuit's own.
std::optional<std::string_view> ownPort(std::string_view end, Side side) {
    const std::string_view word = side == Side::input ? "in" : "out";
    if (end == word)
        return "1";
    if (end.starts_with(word) && end[word.size()] == '.')
        return end.substr(word.size() + 1);
    return std::nullopt;
}

} // namespace

void Wiring::addPorts(const Circuit& circuit, std::uint32_t scope, std::uint32_t outer) {
    for (const Side side : {Side::input, Side::output}) {
        std::size_t numbered = 0;
        std::vector<std::string> names;
        for (const Wire& wire : circuit.wires) {
            const std::optional<std::string_view> port =
                ownPort(side == Side::input ? wire.from : wire.to, side);
            const std::optional<std::size_t> number = port ? parseOrdinal(*port) : std::nullopt;
            if (port &&
                ((!number && !isIdentifier(*port)) || number > mostPorts || names.size() == mostPorts))
                faults.error(side == Side::input ? wire.fromWhere : wire.toWhere,
                             "a circuit's ports have names, or numbers from 1 to {}; {} is neither",
                             mostPorts, quote(*port));
            else if (port && scope == 0 && !number && graph.scopes[0].path.empty())
                faults.error(side == Side::input ? wire.fromWhere : wire.toWhere,
                             "the patch's channels are numbered from 1, as in out.2; they have no names");
            else if (number)
                numbered = std::max(numbered, *number);
            else if (port && !pick(names, *port))
                names.emplace_back(*port);
        }
        for (std::size_t number = numbered; number > 0; --number)
            names.insert(names.begin(), std::to_string(number));
        const std::string& path = graph.scopes[scope].path;
        for (const std::string& name : names) {
            const std::string full = fmt::format("{}{}{}.{}", path, path.empty() ? "" : ".",
                                                 side == Side::input ? "in" : "out", name);
            portsOf[scope].on(side).push_back(
                {name, netlist.addVirtual(full, side == Side::input ? outer : scope)});
        }
    }
}

Netlist::Origin Wiring::portOfNode(std::uint32_t index, std::vector<std::string_view> names, Side side,
                                   bool isShared, const Location& where) {
    const FlatNode& node = graph.nodes[index];
    if (node.type->body != nullptr && names.empty())
        fail(where, "{} is a body; {} it with a node that has \"body: {}\"", node.title(),
             side == Side::input ? "drive or strike" : "put a pickup on", node.path);
    for (const dspatch_entry& entry : entriesOf(*node.type))
        if (side == Side::input && !names.empty() && names[0] == entry.name && isParameter(entry) &&
            !isMovable(entry))
            fail(where, "\"{}\" of {} is fixed, so it takes no wire", entry.name, node.title());

    const std::vector<std::uint32_t> ports = portsOn(node, side);
    const std::vector<std::string> others =
        isShared ? namesOf(node, portsOn(node, opposite(side))) : std::vector<std::string>{};
    const std::uint32_t port =
        ports[choose(node.title(), namesOf(node, ports), others, names, side, isShared, where)];
    if (node.kindOf(port) == DSPATCH_LIST) {
        const std::size_t length = node.settings[port].numbers.size();
        const std::optional<std::size_t> element = names.size() == 2 ? parseOrdinal(names[1]) : std::nullopt;
        if (!element || *element > length)
            fail(where, "a wire moves one element of a list: write {}.{}.1, up to {}", node.path,
                 node.nameOf(port), length);
        return netlist.inputOf(index, port, static_cast<std::uint32_t>(*element - 1));
    }
    if (names.size() > 1 && !(isShared && side == Side::output))
        fail(where, "{} has no port {}", node.title(), quote(fmt::format("{}.{}", names[0], names[1])));
    return side == Side::input ? Netlist::Origin(netlist.inputOf(index, port)) : Source{index, port};
}

Netlist::Pin Wiring::portOfScope(std::uint32_t scope, std::vector<std::string_view> names, Side side,
                                 bool isShared, const Location& where) {
    const auto namesOn = [&](Side which) {
        std::vector<std::string> all;
        for (const Port& port : portsOf[scope].on(which))
            all.push_back(port.name);
        return all;
    };
    const Scope& owner = graph.scopes[scope];
    if (!names.empty() && !pick(namesOn(side), names[0]) &&
        owner.params.findOwn(std::string(names[0])) != nullptr)
        fail(where, "{} is a param of {}, which takes events but no wire; give the circuit a port, as in.{}",
             quote(names[0]), owner.title, names[0]);
    if (names.size() > 1)
        fail(where, "{} has no node {}", owner.title, quote(names[0]));
    return portsOf[scope]
        .on(side)[choose(owner.title, namesOn(side), namesOn(opposite(side)), names, side, isShared, where)]
        .pin;
}

/// Nothing if the end's fault is already known.
std::optional<Netlist::Origin> Wiring::findEnd(std::uint32_t scope, const std::string& end, Side side,
                                               bool isShared, const Location& where) {
    // Seen from within, a circuit's input is a source.
    if (const std::optional<std::string_view> name = ownPort(end, opposite(side))) {
        const std::vector<Port>& ports = portsOf[scope].on(opposite(side));
        const std::optional<std::size_t> number = parseOrdinal(*name);
        const auto port =
            std::ranges::find(ports, number ? std::to_string(*number) : std::string(*name), &Port::name);
        return port != ports.end() ? std::optional<Netlist::Origin>(port->pin) : std::nullopt;
    }
    if (ownPort(end, side))
        fail(where, "a wire cannot {} {}; sound flows from in to out",
             side == Side::input ? "end at" : "start from", quote(end));
    const auto [child, rest] = graph.find(scope, end, where);
    if (child.kind == Scope::Child::Kind::broken)
        return std::nullopt;
    if (child.kind == Scope::Child::Kind::node)
        return portOfNode(child.index, rest, side, isShared, where);
    return portOfScope(child.index, rest, side, isShared, where);
}

void Wiring::addWires(const Circuit& circuit, std::uint32_t scope) {
    for (const Wire& wire : circuit.wires) {
        if (faults.isFull())
            return;
        std::optional<Netlist::Origin> from, to;
        faults.attempt(
            [&] { from = findEnd(scope, wire.from, Side::output, wire.fromIsShared, wire.fromWhere); });
        faults.attempt([&] { to = findEnd(scope, wire.to, Side::input, wire.toIsShared, wire.toWhere); });
        if (!from || !to)
            continue;
        faults.attempt([&] { netlist.connect(*from, std::get<Netlist::Pin>(*to), wire.toWhere); });
        if (scope != 0 && ownPort(wire.from, Side::input) && ownPort(wire.to, Side::output))
            netlist.keep(std::get<Netlist::Pin>(*to));
        else if (scope != 0 && ownPort(wire.from, Side::input))
            addListener(scope, wire);
    }
}

/// An event that is sent to a circuit goes where its first port that carries events leads.
void Wiring::addListener(std::uint32_t scope, const Wire& wire) {
    const auto [child, rest] = graph.find(scope, wire.to, wire.toWhere);
    const auto isNamed = [&, &rest = rest](std::string_view port, bool isFirst) {
        return rest.empty() || rest[0] == "1" ? isFirst : rest[0] == port;
    };
    bool takesEvents = false;
    if (child.kind == Scope::Child::Kind::node) {
        const FlatNode& node = graph.nodes[child.index];
        const std::vector<std::uint32_t> ports = portsOn(node, Side::input);
        takesEvents = std::ranges::any_of(ports, [&](std::uint32_t port) {
            return node.kindOf(port) == DSPATCH_EVENT_IN && isNamed(node.nameOf(port), port == ports[0]);
        });
    } else if (const auto inner = eventPortOf.find(child.index); inner != eventPortOf.end()) {
        takesEvents = isNamed(inner->second, portsOf[child.index].inputs[0].name == inner->second);
    }
    const std::string_view port = *ownPort(wire.from, Side::input);
    if (takesEvents && eventPortOf.try_emplace(scope, port).first->second == port)
        graph.scopes[scope].listeners.push_back(child);
}

void Wiring::addVoices(const FlatGraph& voice, std::uint32_t scope, const Location& where) {
    const Scope& owner = graph.scopes[scope];
    const auto addPort = [&](const std::string& name, Side side) {
        const Netlist::Pin pin = netlist.addVirtual(owner.path + "." + name, scope);
        portsOf[scope].on(side).push_back({name, pin});
        return pin;
    };
    auto port = static_cast<std::uint32_t>(voicesType.entry_count);
    for (const Terminal& inlet : voice.inlets) {
        const Netlist::Pin pin = inlet.isBus ? Netlist::Pin{} : addPort(inlet.name, Side::input);
        for (std::uint32_t bank = owner.firstNode; bank < owner.endNode; ++bank) {
            graph.nodes[bank].derived.push_back({inlet.name, DSPATCH_AUDIO_IN, 0});
            if (inlet.isBus) {
                buses[inlet.name].readers.push_back(netlist.inputOf(bank, port));
                buses[inlet.name].read = inlet.where;
            } else {
                netlist.connect(pin, netlist.inputOf(bank, port), where);
            }
        }
        ++port;
    }
    for (const Terminal& outlet : voice.outlets) {
        const Netlist::Pin pin = outlet.isBus ? Netlist::Pin{} : addPort(outlet.name, Side::output);
        for (std::uint32_t bank = owner.firstNode; bank < owner.endNode; ++bank) {
            graph.nodes[bank].derived.push_back({outlet.name, DSPATCH_AUDIO_OUT, 0});
            if (outlet.isBus) {
                buses[outlet.name].writers.push_back({bank, port});
                buses[outlet.name].written = outlet.where;
            } else {
                netlist.connect(Source{bank, port}, pin, where);
            }
        }
        ++port;
    }
    const Netlist::Pin notes = addPort("notes", Side::input);
    eventPortOf[scope] = "notes";
    for (std::uint32_t bank = owner.firstNode; bank < owner.endNode; ++bank)
        netlist.connect(notes, netlist.inputOf(bank, 0), where);
}

void Wiring::addBusNode(std::uint32_t index) {
    const FlatNode& node = graph.nodes[index];
    const Setting& name = node.settings[1];
    const auto port = static_cast<std::uint32_t>(node.type->entry_count);
    Bus& bus = buses[name.text];
    if (node.type == &receiveType) {
        bus.readers.push_back(netlist.inputOf(index, port));
        bus.read = name.where;
        return;
    }
    if (node.type == &storeType) {
        bus.writers.clear();
        firstStore = hasStore ? firstStore : node.where;
        hasStore = true;
    }
    bus.writers.push_back({index, port});
    bus.written = name.where;
}

void Wiring::addInlet(const std::string& name, bool isBus, Netlist::Pin pin, const Location& where) {
    const Source source{static_cast<std::uint32_t>(graph.nodes.size()), 0};
    FlatNode& node = graph.nodes.emplace_back();
    node.path = (isBus ? "bus." : "in.") + name;
    node.type = &inletType;
    node.settings.resize(1);
    graph.inlets.push_back({name, isBus, source, where});
    netlist.connect(source, pin, where);
}

void Wiring::feedInputBuses() {
    std::erase_if(buses, [&](const auto& bus) {
        const std::optional<std::size_t> channel =
            bus.first.starts_with(inputBus) ? parseOrdinal(bus.first.substr(inputBus.size())) : std::nullopt;
        if (!channel || *channel > mostPorts)
            return false;
        std::vector<Port>& inputs = portsOf[0].inputs;
        while (inputs.size() < *channel) {
            const std::string name = std::to_string(inputs.size() + 1);
            inputs.push_back({name, netlist.addVirtual("in." + name, 0)});
        }
        for (const Netlist::Pin reader : bus.second.readers)
            netlist.connect(inputs[*channel - 1].pin, reader, bus.second.read);
        return true;
    });
}

void Wiring::finish(Buses rule) {
    for (std::uint32_t index = 0; index < graph.nodes.size(); ++index)
        if (const FlatNode& node = graph.nodes[index]; node.type == &nodes::audioInType)
            buses[fmt::format("{}{}", inputBus, node.settings[1].numbers[0])].readers.push_back(
                netlist.inputOf(index, static_cast<std::uint32_t>(node.type->entry_count)));
    if (rule == Buses::areClosed)
        feedInputBuses();
    if (rule == Buses::leadOutside && hasStore)
        faults.error(firstStore, "voices sound together, so none can overwrite a bus; use send");
    std::vector<std::string> written;
    for (const auto& [name, bus] : buses)
        if (!bus.writers.empty())
            written.push_back(name);

    for (const Port& port : portsOf[0].inputs)
        addInlet(port.name, false, port.pin, {});
    for (const Port& port : portsOf[0].outputs)
        graph.outlets.push_back({port.name, false, netlist.resolveOutlet(port.pin)});
    for (const auto& [name, bus] : buses) {
        const Netlist::Pin sum = netlist.addVirtual("bus." + name, 0);
        const Netlist::Pin heard = rule == Buses::areClosed ? sum : netlist.addVirtual("bus." + name, 0);
        for (const Source writer : bus.writers)
            netlist.connect(writer, sum, bus.written);
        for (const Netlist::Pin reader : bus.readers)
            netlist.connect(heard, reader, bus.read);
        if (rule == Buses::leadOutside && !bus.readers.empty())
            addInlet(name, true, heard, bus.read);
        if (rule == Buses::leadOutside && !bus.writers.empty())
            graph.outlets.push_back({name, true, netlist.resolveOutlet(sum), bus.written});
        if (rule == Buses::areClosed && bus.writers.empty())
            faults.warn(bus.read, "nothing sends to the bus {}{}", quote(name), suggest(name, written));
        if (rule == Buses::areClosed && bus.readers.empty())
            faults.warn(bus.written, "nothing receives the bus {}", quote(name));
    }
    netlist.resolveInputs();
}

} // namespace dspatch::runtime
