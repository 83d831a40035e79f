// Expands nested circuits into plain nodes.
#include "base/limits.hpp"
#include "base/text.hpp"
#include "runtime/instance.hpp"
#include "runtime/structure_nodes.hpp"
#include "runtime/voice_set.hpp"
#include "runtime/wiring.hpp"

#include <dspatch/plugin.hpp>

#include <bit>

namespace dspatch::runtime {
namespace {

constexpr std::size_t deepestNesting = 256;
constexpr double mostNodes = 2e6, leastBytesANode = 2000;
constexpr std::uint32_t mostOversampling = 64;

using Kind = Scope::Child::Kind;

/// Counts without expanding: ten circuits that each use the next ten times are too many to try.
double countNodes(const Circuit& circuit, const Patch& patch, std::map<const Circuit*, double>& known,
                  std::size_t depth) {
    const auto [entry, isNew] = known.try_emplace(&circuit, 0);
    if (!isNew || depth > deepestNesting)
        return entry->second;
    double count = 0;
    for (const NodeSpec& node : circuit.nodes) {
        const Data* played = node.type == voicesType.name ? node.settings.find("circuit") : nullptr;
        const auto inner = patch.circuits.find(played != nullptr ? played->text : node.type);
        count += 1 + (inner != patch.circuits.end() ? countNodes(inner->second, patch, known, depth + 1) : 0);
        if (count > mostNodes)
            fail(node.where, "with {} the patch has more than {} nodes", quote(node.name), mostNodes);
    }
    return entry->second = count;
}

class Flattener {
public:
    Flattener(FlatGraph& flat, Surroundings around, Diagnostics& found)
        : graph(flat), surroundings(std::move(around)), faults(found), wiring(flat, found) {}

    void run(const Circuit& circuit, const Arguments& arguments, const std::string& prefix) {
        const bool isVoice = surroundings.patchWide != nullptr;
        openScope(prefix, isVoice ? "voices " + quote(prefix) : "the patch", nullptr, 1);
        if (!isVoice)
            surroundings.patchWide = &graph.scopes[0].params;
        expand(circuit, arguments, 0, 0);
        for (const auto& [node, names] : bodyNames)
            for (const Written& name : names)
                faults.attempt([&, node = node] { addBody(node, name); });
        wiring.finish(isVoice ? Wiring::Buses::leadOutside : Wiring::Buses::areClosed);
    }

private:
    std::uint32_t openScope(std::string path, std::string title, const Scope* outer,
                            std::uint32_t oversampling) {
        const auto index = static_cast<std::uint32_t>(graph.scopes.size());
        Scope& scope = graph.scopes.emplace_back(graph.variables, surroundings.patchWide);
        scope.path = std::move(path);
        scope.title = std::move(title);
        scope.depth = outer != nullptr ? outer->depth + 1 : 0;
        scope.factor = (outer != nullptr ? outer->factor : 1) * oversampling;
        scope.firstNode = static_cast<std::uint32_t>(graph.nodes.size());
        scope.firstVariable = static_cast<std::uint32_t>(graph.variables.values.size());
        scope.firstBinding = graph.bindings.size();
        scopeOf[&scope.params] = index;
        return index;
    }

    void closeScope(Scope& scope) const {
        scope.endScope = static_cast<std::uint32_t>(graph.scopes.size());
        scope.endNode = static_cast<std::uint32_t>(graph.nodes.size());
        scope.endVariable = static_cast<std::uint32_t>(graph.variables.values.size());
        scope.endBinding = graph.bindings.size();
    }

    void expand(const Circuit& circuit, const Arguments& arguments, std::uint32_t index,
                std::uint32_t outer) {
        Scope& scope = graph.scopes[index];
        surroundings.enclosing.push_back(&circuit);
        faults.attempt([&] { scope.params.define(circuit.params, arguments); });
        wiring.addPorts(circuit, index, outer);
        for (const NodeSpec& spec : circuit.nodes) {
            if (!isIdentifier(spec.name) || spec.name == "in" || spec.name == "out")
                faults.error(spec.where,
                             "{} cannot name a node: use letters, digits and _, but not in or out",
                             quote(spec.name));
            else if (!scope.children.try_emplace(spec.name).second)
                faults.error(spec.where, "there is already a node {}", quote(spec.name));
            else if (!faults.isFull() && !spec.type.empty()) // A node with no type has been reported.
                faults.attempt([&] { scope.children[spec.name] = addChild(spec, index); });
        }
        wiring.addWires(circuit, index);
        surroundings.enclosing.pop_back();
        closeScope(scope);
    }

    /// A type that is not known yet is sought in the plugin of its name.
    const dspatch_descriptor& typeOf(const NodeSpec& spec) const {
        Registry& registry = *surroundings.registry;
        if (registry.find(spec.type) == nullptr && isIdentifier(spec.type))
            registry.require(spec.type);
        if (const dspatch_descriptor* type = registry.find(spec.type))
            return *type;
        std::vector<std::string> known = circuitNames();
        for (const dspatch_descriptor* each : registry.types())
            known.emplace_back(each->name);
        for (const std::string& plugin : Registry::available())
            if (plugin != spec.type)
                known.push_back(plugin);
        fail(spec.typeWhere, "there is no node type {}{}", quote(spec.type), suggest(spec.type, known));
    }

    Scope::Child addChild(const NodeSpec& spec, std::uint32_t scope) {
        const std::string& outer = graph.scopes[scope].path;
        const std::string path = outer.empty() ? spec.name : outer + "." + spec.name;
        if (!spec.settings.isMap() && spec.settings.kind != Data::Kind::nothing)
            fail(spec.where, "the settings of {} must be a map", quote(path));
        if (surroundings.patch->circuits.contains(spec.type))
            return addCircuit(spec, path, scope);
        const dspatch_descriptor* type = &typeOf(spec);

        FlatNode node;
        node.path = path;
        node.type = type;
        node.where = spec.where;
        node.scope = scope;
        node.factor = node.outputFactor = graph.scopes[scope].factor;
        ReadSettings read;
        if (!faults.attempt([&] {
                read = readSettings(*type, node.title(), spec.where,
                                    {&spec.settings, &graph.scopes[scope].params}, faults);
            }))
            return {};
        node.settings = std::move(read.settings);
        if (type == &voicesType)
            return addVoices(std::move(node), spec);
        node.derived = derivePorts(node, surroundings.rate);

        const auto index = static_cast<std::uint32_t>(graph.nodes.size());
        graph.nodes.push_back(std::move(node));
        for (Binding& binding : read.bindings) {
            binding.node = index;
            graph.bindings.push_back(std::move(binding));
        }
        if (!read.bodies.empty())
            bodyNames.emplace_back(index, std::move(read.bodies));
        if (type == &sendType || type == &storeType || type == &receiveType)
            wiring.addBusNode(index);
        return {Kind::node, index};
    }

    std::vector<std::string> circuitNames() const {
        std::vector<std::string> names;
        for (const auto& circuit : surroundings.patch->circuits)
            names.push_back(circuit.first);
        return names;
    }

    const Circuit& enter(const std::string& name, const Location& where) const {
        const auto found = surroundings.patch->circuits.find(name);
        if (found == surroundings.patch->circuits.end())
            fail(where, "there is no circuit {}{}", quote(name), suggest(name, circuitNames()));
        if (std::ranges::find(surroundings.enclosing, &found->second) != surroundings.enclosing.end())
            fail(where, "circuit {} is used inside itself", quote(name));
        if (surroundings.enclosing.size() > deepestNesting)
            fail(where, "circuits are nested more than {} deep", deepestNesting);
        return found->second;
    }

    void addArgument(Arguments& arguments, const Circuit& circuit, const std::string& title, Written item) {
        if (circuit.params.find(item.data->key) != nullptr) {
            arguments.emplace_back(item.data->key, item);
            return;
        }
        std::vector<std::string> known;
        for (const Data& param : circuit.params.items)
            known.push_back(param.key);
        faults.error(item.data->keyWhere, "{} has no parameter {}{}", title, quote(item.data->key),
                     suggest(item.data->key, known));
    }

    Scope::Child addCircuit(const NodeSpec& spec, const std::string& path, std::uint32_t outer) {
        const Circuit& circuit = enter(spec.type, spec.typeWhere);
        const Scope& caller = graph.scopes[outer];
        const std::string title = spec.type + " " + quote(path);
        Arguments arguments;
        std::uint32_t oversampling = 1;
        for (const Data& item : spec.settings.items) {
            if (item.key != "oversample") {
                addArgument(arguments, circuit, title, {&item, &caller.params});
                continue;
            }
            constexpr Param param{
                .name = "oversample", .range = {1, mostOversampling}, .change = Change::fixedWhole};
            const Formula formula = readNumbers(param.entry(), title, {&item, &caller.params})[0];
            graph.variables.fix(formula);
            oversampling = static_cast<std::uint32_t>(formula.evaluate(graph.variables.values));
            if (!std::has_single_bit(oversampling) || oversampling * caller.factor > mostOversampling)
                fail(item.where, "oversample must be a power of two, and at most {} in all",
                     mostOversampling);
        }
        const std::uint32_t index = openScope(path, title, &caller, oversampling);
        expand(circuit, arguments, index, outer);
        return {Kind::scope, index};
    }

    Scope::Child addVoices(FlatNode bank, const NodeSpec& spec) {
        const Scope& caller = graph.scopes[bank.scope];
        const Setting& name = bank.settings[voicesEntry("circuit")];
        const Circuit& circuit = enter(name.text, name.where);
        Arguments arguments;
        if (const Data* given = spec.settings.find("params")) {
            const Written map = Params::follow({given, &caller.params});
            if (!map.data->isMap())
                fail(given->where, "\"params\" of {} must be a map", bank.title());
            for (const Data& item : map.data->items)
                addArgument(arguments, circuit, bank.title(), {&item, map.params});
        }
        Surroundings inner = surroundings;
        inner.rate *= bank.factor;
        if (!faults.attempt(
                [&] { bank.voices = std::make_shared<VoiceSet>(bank, circuit, arguments, inner, faults); }))
            return {};

        bank.scope = openScope(bank.path, bank.title(), &caller, 1);
        Scope& scope = graph.scopes[bank.scope];
        scope.voices = bank.voices;
        for (; bank.bank < bank.voices->banks; ++bank.bank)
            graph.nodes.push_back(bank);
        closeScope(scope);
        wiring.addVoices(bank.voices->graph(), bank.scope, spec.where);
        return {Kind::scope, bank.scope};
    }

    /// A body's name means what it does where it was written, also when a param brought it here.
    void addBody(std::uint32_t index, Written name) {
        FlatNode& node = graph.nodes[index];
        const Location& where = name.data->where;
        const auto scope = scopeOf.find(name.params);
        if (name.data->kind != Data::Kind::text)
            fail(where, "{} needs the name of a body, not {}", node.title(), describe(*name.data));
        if (scope == scopeOf.end())
            fail(where, "a voice can reach only its own bodies; wire its output to a drive on {}",
                 quote(name.data->text));
        const Scope::Child child = graph.findWhole(scope->second, name.data->text, where);
        if (child.kind == Kind::broken)
            return;
        if (child.kind != Kind::node || graph.nodes[child.index].type->body == nullptr)
            fail(where, "{} is not a body",
                 child.kind == Kind::node ? graph.nodes[child.index].title()
                                          : graph.scopes[child.index].title);
        if (graph.nodes[child.index].factor != node.factor)
            fail(where, "{} and its body must be oversampled alike", node.title());
        node.bodies.push_back(child.index);
    }

    FlatGraph& graph;
    Surroundings surroundings;
    Diagnostics& faults;
    Wiring wiring;
    std::vector<std::pair<std::uint32_t, std::vector<Written>>> bodyNames;
    std::unordered_map<const Params*, std::uint32_t> scopeOf;
};

} // namespace

void loadPlugins(const Patch& patch, Registry& registry, Diagnostics& faults) {
    for (const Data& name : patch.plugins) {
        try {
            if (!registry.require(name.text))
                fail(name.where,
                     "the plugin {} was not found; give its file with --plugin, or its folder in "
                     "DSPATCH_PLUGIN_PATH",
                     quote(name.text));
        } catch (const PatchError& error) {
            faults.error(error.faults()[0].where.file ? error.faults()[0].where : name.where, "{}",
                         error.faults()[0].message);
        }
    }
    for (const auto& [name, circuit] : patch.circuits)
        if (registry.find(name) != nullptr)
            faults.warn(circuit.where, "circuit {} hides the node type of that name", quote(name));
}

std::unique_ptr<FlatGraph> flatten(const Circuit& circuit, const Arguments& arguments,
                                   const std::string& prefix, const Surroundings& surroundings,
                                   Diagnostics& faults) {
    if (surroundings.patchWide == nullptr) {
        std::map<const Circuit*, double> known;
        const double count = countNodes(circuit, *surroundings.patch, known, 0);
        if (const auto shortage = findShortage(count * leastBytesANode))
            fail(circuit.where, "the patch's {} nodes need over {}", count, *shortage);
    }
    auto graph = std::make_unique<FlatGraph>();
    Flattener(*graph, surroundings, faults).run(circuit, arguments, prefix);
    return graph;
}

} // namespace dspatch::runtime
