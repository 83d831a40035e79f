// Finds the ports that wires name, and what is on each bus.
#pragma once

#include "runtime/netlist.hpp"

namespace dspatch::runtime {

enum class Side { input, output };

class Wiring {
public:
    Wiring(FlatGraph& flat, Diagnostics& found) : graph(flat), faults(found), netlist(flat, found) {}

    /// A circuit's ports are those that its wires name. What enters them is summed in `outer`.
    void addPorts(const Circuit& circuit, std::uint32_t scope, std::uint32_t outer);
    /// The circuit's nodes are in place.
    void addWires(const Circuit& circuit, std::uint32_t scope);
    /// Gives the banks of a `voices` node the ports and buses of their circuit.
    void addVoices(const FlatGraph& voice, std::uint32_t scope, const Location& where);
    /// A send, store or receive; they come in the order declared.
    void addBusNode(std::uint32_t node);

    enum class Buses { areClosed, leadOutside };
    void finish(Buses buses);

private:
    struct Port {
        std::string name;
        Netlist::Pin pin;
    };

    struct Ports {
        std::vector<Port> inputs, outputs;
        std::vector<Port>& on(Side side) { return side == Side::input ? inputs : outputs; }
    };

    struct Bus {
        std::vector<Source> writers;
        std::vector<Netlist::Pin> readers;
        Location written, read;
    };

    std::optional<Netlist::Origin> findEnd(std::uint32_t scope, const std::string& end, Side side,
                                           bool isShared, const Location& where);
    Netlist::Origin portOfNode(std::uint32_t index, std::vector<std::string_view> names, Side side,
                               bool isShared, const Location& where);
    Netlist::Pin portOfScope(std::uint32_t scope, std::vector<std::string_view> names, Side side,
                             bool isShared, const Location& where);
    void addListener(std::uint32_t scope, const Wire& wire);
    void feedInputBuses();
    void addInlet(const std::string& name, bool isBus, Netlist::Pin pin, const Location& where);

    FlatGraph& graph;
    Diagnostics& faults;
    Netlist netlist;
    std::map<std::uint32_t, Ports> portsOf;
    std::map<std::uint32_t, std::string> eventPortOf;
    std::map<std::string, Bus> buses;
    Location firstStore;
    bool hasStore = false;
};

} // namespace dspatch::runtime
