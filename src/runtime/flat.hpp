// A circuit with its nesting undone: plain nodes, and one source for each input.
#pragma once

#include "runtime/settings.hpp"

#include <dspatch/patch.hpp>

#include <algorithm>
#include <deque>

namespace dspatch {
class Registry;
}

namespace dspatch::runtime {

struct VoiceSet;

struct Source {
    std::uint32_t node = 0;
    std::uint32_t port = 0;

    auto operator<=>(const Source&) const = default;
};

/// An event input may have several of these.
struct Input {
    std::uint32_t port = 0;
    std::uint32_t element = 0; ///< Of a list parameter.
    Source source;
};

struct DerivedPort {
    std::string name; ///< One that starts with # is hidden from patches.
    std::uint32_t kind = 0;
    std::uint32_t flags = 0;
};

struct FlatNode {
    std::string path;
    const dspatch_descriptor* type = nullptr;
    Location where;
    std::uint32_t scope = 0;
    std::vector<Setting> settings;
    std::vector<DerivedPort> derived;
    std::vector<Input> inputs;
    std::vector<std::uint32_t> bodies;
    std::uint32_t factor = 1;         ///< Its rate over the graph's.
    std::uint32_t outputFactor = 1;   ///< Differs only for a node that raises the rate.
    std::shared_ptr<VoiceSet> voices; ///< For one bank of a `voices` node.
    std::uint32_t bank = 0;

    std::uint32_t portCount() const { return static_cast<std::uint32_t>(type->entry_count + derived.size()); }
    std::uint32_t kindOf(std::uint32_t port) const;
    std::uint32_t flagsOf(std::uint32_t port) const;
    std::string_view nameOf(std::uint32_t port) const;
    std::string title() const;
    /// Equal for two nodes if one can stand in for the other once its movable parameters are set.
    std::string signature() const;
};

/// A use of a circuit, or a `voices` node. What lies within it has a run of indices in each list.
struct Scope {
    struct Child {
        enum class Kind { node, scope, broken };
        Kind kind = Kind::broken;
        std::uint32_t index = 0;
    };

    Scope(Variables& variables, const Params* patchWide) : params(variables, patchWide) {}

    std::string path;
    std::string title;
    Params params;
    std::unordered_map<std::string, Child> children;
    std::vector<Child> listeners; ///< They take the events that are sent to the circuit.
    std::uint32_t depth = 0;
    std::uint32_t factor = 1;
    std::uint32_t endScope = 0;
    std::uint32_t firstNode = 0, endNode = 0;
    std::uint32_t firstVariable = 0, endVariable = 0;
    std::size_t firstBinding = 0, endBinding = 0;
    std::shared_ptr<VoiceSet> voices;
};

/// Where sound enters or leaves a graph: a port of its circuit, or in a voice a bus too.
struct Terminal {
    std::string name;
    bool isBus = false;
    std::optional<Source> source; ///< For an inlet, the node that stands for it.
    Location where = {};
};

/// It points into the patch that it was made from, and into itself.
struct FlatGraph {
    FlatGraph() = default;
    FlatGraph(const FlatGraph&) = delete;
    FlatGraph& operator=(const FlatGraph&) = delete;

    std::vector<FlatNode> nodes;
    std::deque<Scope> scopes; ///< The first is the circuit itself.
    Variables variables;
    std::vector<Binding> bindings;
    std::vector<Terminal> inlets;
    std::vector<Terminal> outlets;

    /// What the leading names of a dotted path lead to, and the rest of the path.
    struct Found {
        Scope::Child child;
        std::vector<std::string_view> rest;
    };
    /// Throws PatchError if the first name is unknown.
    Found find(std::uint32_t scope, std::string_view path, const Location& where) const;
    /// The whole path must name something.
    Scope::Child findWhole(std::uint32_t scope, std::string_view path, const Location& where) const;
};

/// What stays the same for a patch and for the voices within it.
struct Surroundings {
    const Patch* patch = nullptr;
    Registry* registry = nullptr; ///< Grows by the plugins that the patch turns out to need.
    double rate = 0;
    const Params* patchWide = nullptr; ///< Null while the patch itself is flattened.
    std::vector<const Circuit*> enclosing = {};
};

/// Those that the patch names.
void loadPlugins(const Patch& patch, Registry& registry, Diagnostics& faults);

using Arguments = std::vector<std::pair<std::string, Written>>;

/// `prefix` starts the path of every node. A graph with faults is fit only for finding more.
std::unique_ptr<FlatGraph> flatten(const Circuit& circuit, const Arguments& arguments,
                                   const std::string& prefix, const Surroundings& surroundings,
                                   Diagnostics& faults);

} // namespace dspatch::runtime
