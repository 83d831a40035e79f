// Wires between real and virtual ports, and their reduction to one source for each real input.
#pragma once

#include "runtime/flat.hpp"

#include <map>
#include <set>
#include <variant>

namespace dspatch::runtime {

class Netlist {
public:
    /// A place where wires end: a node's input, a circuit's port, or a bus.
    struct Pin {
        std::uint32_t index = 0;
        auto operator<=>(const Pin&) const = default;
    };

    using Origin = std::variant<Source, Pin>;

    Netlist(FlatGraph& flat, Diagnostics& found) : graph(flat), faults(found) {}

    /// A sum that the pin needs is made in `scope`.
    Pin addVirtual(std::string name, std::uint32_t scope);
    Pin inputOf(std::uint32_t node, std::uint32_t port, std::uint32_t element = 0);

    /// The same wire twice is one wire, so that chains may share a stretch.
    void connect(Origin from, Pin to, const Location& where);
    /// Gives the pin a node even for one wire, so that its circuit has something to suspend.
    void keep(Pin pin) { pins[pin.index].isKept = true; }

    /// Fills in the inputs of all nodes.
    void resolveInputs();
    /// What sounds on a pin, at the graph's rate.
    std::optional<Source> resolveOutlet(Pin pin);

private:
    struct Feed {
        Origin from;
        Location where;
    };

    struct Record {
        std::string name;
        std::uint32_t scope = 0;
        std::optional<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t>> input = {};
        std::vector<Feed> feeds = {};
        bool isKept = false;
        enum class State { fresh, open, resolved } state = State::fresh;
        std::vector<Source> sources = {}; ///< More than one only for events.
    };

    const std::vector<Source>& resolve(Pin pin);
    void merge(Record& pin);
    void attach(Record& pin);
    Source addSum(const Record& pin, const std::vector<Source>& terms);
    Source atFactor(Source source, std::uint32_t factor);
    Source addHidden(FlatNode node, std::size_t number);
    std::uint32_t kindOf(Source source) const { return graph.nodes[source.node].kindOf(source.port); }
    std::string nameOf(Source source) const;

    FlatGraph& graph;
    Diagnostics& faults;
    std::vector<Record> pins;
    std::map<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t>, Pin> inputPins;
    std::set<std::pair<Pin, Origin>> wires;
    std::map<std::pair<Source, std::uint32_t>, Source> converted;
};

} // namespace dspatch::runtime
