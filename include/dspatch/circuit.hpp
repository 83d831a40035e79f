// A circuit as written: nodes and wires by name. An engine checks it and gives it life.
#pragma once

#include <dspatch/data.hpp>

namespace dspatch {

struct NodeSpec {
    std::string name;
    std::string type; ///< A node type, or a circuit of the patch.
    Data settings = {};
    Location where = {};
    Location typeWhere = {};
};

/// Each end is `node`, `node.port` or `node.2`; `in` and `out` are the circuit's own ports.
struct Wire {
    std::string from;
    std::string to;
    Location fromWhere = {};
    Location toWhere = {};
    /// An end in the middle of a chain names one port for two wires: the other takes the node's first.
    bool fromIsShared = false;
    bool toIsShared = false;
};

struct Circuit {
    Data params = {}; ///< A map of defaults, which settings reach as `$name`.
    std::vector<NodeSpec> nodes = {};
    std::vector<Wire> wires = {};
    Location where = {};

    Circuit& add(std::string name, std::string type, Data settings = {});
    /// "a -> b.left -> out". Throws PatchError if that is no chain.
    Circuit& wire(std::string_view chain, const Location& written = {});
};

} // namespace dspatch
