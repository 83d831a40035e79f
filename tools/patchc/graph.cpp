#include "tools/patchc/graph.hpp"

#include "base/text.hpp"
#include "runtime/voice_set.hpp"

namespace dspatch::tools {
namespace {

using namespace runtime;
using Child = Scope::Child;

constexpr std::size_t mostSettings = 5, longestSetting = 36;

constexpr const char* audioStyle = R"(class="audio" color="#303030")";
constexpr const char* eventStyle = R"(class="event" color="#1a62c4" style=dashed)";
constexpr const char* valueStyle = R"(class="value" color="#1d8348" style=dotted penwidth=1.6)";
constexpr const char* bodyStyle = R"(class="body" color="#b5651d" penwidth=3 dir=none)";
constexpr const char* busStyle = R"(class="bus" color="#8e44ad:invis:#8e44ad")";

/// For a label in Graphviz's HTML form, which reads backslashes too, and must be well-formed UTF-8.
std::string escaped(std::string text) {
    std::ranges::replace_if(
        text, [](unsigned char letter) { return letter < ' '; }, ' ');
    for (const char* forbidden : {"\xef\xbf\xbe", "\xef\xbf\xbf"})
        for (std::size_t at = 0; (at = text.find(forbidden)) != std::string::npos;)
            text.replace(at, 3, "?");
    std::string safe;
    for (const char letter : decodeText(" " + text, {}).substr(1))
        if (letter == '\\')
            safe += "\\\\";
        else if (std::string_view("&<>\"'").find(letter) != std::string_view::npos)
            safe += fmt::format("&#{};", static_cast<int>(letter));
        else
            safe += letter;
    return safe;
}

std::string shortened(const std::string& text) {
    std::size_t end = longestSetting;
    while (end < text.size() && (text[end] & 0xc0) == 0x80)
        ++end;
    return end < text.size() ? text.substr(0, end) + "…" : text;
}

std::string valueOf(const dspatch_entry& entry, const Setting& setting) {
    if (entry.kind == DSPATCH_SWITCH)
        return setting.numbers[0] != 0 ? "true" : "false";
    if (entry.kind == DSPATCH_PATH)
        return std::filesystem::path(setting.text).filename().string();
    if (entry.kind != DSPATCH_NUMBER && entry.kind != DSPATCH_LIST)
        return entry.kind == DSPATCH_TREE ? "…" : setting.text;
    std::vector<std::string> numbers;
    numbers.reserve(setting.numbers.size());
    for (const double number : setting.numbers)
        numbers.push_back(fmt::format("{:.4g}", number));
    return join(numbers) + (std::string_view(entry.unit) == Unit::ratio ? "" : std::string(" ") + entry.unit);
}

std::string labelOf(const std::string& name, const FlatNode& node) {
    std::vector<std::string> lines;
    for (std::size_t index = 0; index < node.settings.size(); ++index)
        if (const dspatch_entry& entry = node.type->entries[index];
            node.settings[index].isGiven && entry.kind != DSPATCH_BODIES)
            lines.push_back(
                escaped(shortened(fmt::format("{}: {}", entry.name, valueOf(entry, node.settings[index])))));
    if (lines.size() > mostSettings) {
        lines.resize(mostSettings);
        lines.back() = "…";
    }
    return fmt::format("<b>{}</b><br/>{}{}", escaped(name), escaped(node.type->name),
                       lines.empty() ? ""
                                     : R"(<font point-size="9" color="#555555"><br/>)" +
                                           join(lines, "<br/>") + "</font>");
}

/// The usual port of each side goes without saying.
std::string portName(const FlatNode& node, std::uint32_t port) {
    const std::string_view name = node.nameOf(port);
    const bool isUsual =
        name == "in" || name == "out" || (port == 0 && node.kindOf(port) == DSPATCH_EVENT_IN);
    return isUsual || name.starts_with('#') ? "" : std::string(name);
}

struct Dot {
    std::string shapes;
    std::set<std::string> wires; ///< They come last, or they would pull their ends into a box.
};

/// Draws the patch's graph, or a voice's. Names in the DOT are made of indices, never of the patch's text.
class Drawing {
public:
    Drawing(const FlatGraph& flat, std::string idPrefix, Dot& into)
        : graph(flat), prefix(std::move(idPrefix)), dot(into), isShown(flat.nodes.size()) {}

    void draw() {
        for (const Terminal& inlet : graph.inlets) {
            isShown[inlet.source->node] = true;
            addTerminal(nodeId(inlet.source->node), (inlet.isBus ? "bus " : "in.") + inlet.name);
        }
        addChildren(graph.scopes[0]);
        for (std::uint32_t index = 0; index < graph.nodes.size(); ++index)
            if (isShown[index])
                addWiresTo(index);
        for (std::size_t index = 0; index < graph.outlets.size(); ++index) {
            const Terminal& outlet = graph.outlets[index];
            const End end{fmt::format("{}o{}", prefix, index), "", outlet.isBus};
            addTerminal(end.id, (outlet.isBus ? "bus " : "out.") + outlet.name);
            if (outlet.source)
                addWires(*outlet.source, end);
        }
    }

private:
    struct End {
        std::string id, port;
        bool isBus = false;
    };

    std::string nodeId(std::uint32_t index) const { return fmt::format("{}n{}", prefix, index); }
    std::string voicePrefix(std::uint32_t scope) const { return fmt::format("{}v{}_", prefix, scope); }

    void addTerminal(const std::string& id, const std::string& name) {
        dot.shapes += fmt::format("  {} [label=<{}> shape=ellipse fillcolor=\"#e4e4e4\" margin=0.04]\n", id,
                                  escaped(name));
    }

    void addChildren(const Scope& scope) {
        std::map<std::pair<std::uint32_t, std::string>, Child> inOrder;
        for (const auto& [name, child] : scope.children)
            inOrder[{child.kind == Child::Kind::node ? child.index : graph.scopes[child.index].firstNode,
                     name}] = child;
        for (const auto& [place, child] : inOrder)
            child.kind == Child::Kind::node ? addNode(place.second, child.index)
                                            : addBox(place.second, child.index);
    }

    void addNode(const std::string& name, std::uint32_t index) {
        const FlatNode& node = graph.nodes[index];
        isShown[index] = true;
        dot.shapes +=
            fmt::format("  {} [label=<{}>{}]\n", nodeId(index), labelOf(name, node),
                        node.type->body != nullptr ? R"( fillcolor="#f6dfc3" color="#b5651d")" : "");
    }

    void addBox(const std::string& name, std::uint32_t index) {
        const Scope& scope = graph.scopes[index];
        std::string kind = scope.title.substr(0, scope.title.find(" \""));
        if (scope.voices)
            kind = fmt::format("{} voices of {}", scope.voices->voices,
                               graph.nodes[scope.firstNode].settings[voicesEntry("circuit")].text);
        if (scope.factor > 1)
            kind += fmt::format(", at {} times the rate", scope.factor);
        dot.shapes += fmt::format("  subgraph cluster_{}s{} {{\n  label=<<b>{}</b> ({})>\n", prefix, index,
                                  escaped(name), escaped(kind));
        if (scope.voices) {
            isShown[scope.firstNode] = true; // Its banks are alike.
            if (std::ranges::count(graph.nodes[scope.firstNode].inputs, 0U, &Input::port) > 0)
                addTerminal(nodeId(scope.firstNode), "notes");
            Drawing(scope.voices->graph(), voicePrefix(index), dot).draw();
        }
        addChildren(scope);
        dot.shapes += "  }\n";
    }

    End endAt(std::uint32_t index, std::uint32_t port) const {
        const FlatNode& node = graph.nodes[index];
        if (!node.voices)
            return {nodeId(index), portName(node, port), node.nameOf(port) == "#bus"};
        if (port < node.type->entry_count)
            return {nodeId(index), ""};
        const FlatGraph& voice = node.voices->graph();
        const std::size_t inlet = port - node.type->entry_count, outlet = inlet - voice.inlets.size();
        if (inlet < voice.inlets.size())
            return {fmt::format("{}n{}", voicePrefix(node.scope), voice.inlets[inlet].source->node), "",
                    voice.inlets[inlet].isBus};
        return {fmt::format("{}o{}", voicePrefix(node.scope), outlet), "", voice.outlets[outlet].isBus};
    }

    void addWiresTo(std::uint32_t index) {
        const FlatNode& node = graph.nodes[index];
        for (const Input& input : node.inputs) {
            End end = endAt(index, input.port);
            if (node.kindOf(input.port) == DSPATCH_LIST)
                end.port += fmt::format(".{}", input.element + 1);
            addWires(input.source, end);
        }
        // What only listens goes to the right of its body.
        const bool listens = node.bodies.size() == 1 && node.kindOf(0) == DSPATCH_AUDIO_OUT;
        for (const std::uint32_t body : node.bodies)
            dot.wires.insert(fmt::format("  {} -> {} [{}]\n", nodeId(listens ? body : index),
                                         nodeId(listens ? index : body), bodyStyle));
    }

    /// Looks through the sums and changes of rate that the engine has put in.
    void addWires(Source last, const End& to) {
        std::set<Source> seen{last};
        for (std::vector<Source> pending{last}; !pending.empty();) {
            const Source source = pending.back();
            pending.pop_back();
            const FlatNode& node = graph.nodes[source.node];
            if (isShown[source.node])
                addWire(endAt(source.node, source.port), to, node.kindOf(source.port));
            else if (!node.voices)
                for (const Input& input : node.inputs)
                    if (seen.insert(input.source).second)
                        pending.push_back(input.source);
        }
    }

    void addWire(const End& from, const End& to, std::uint32_t kind) {
        const char* style = kind == DSPATCH_EVENT_OUT   ? eventStyle
                            : kind == DSPATCH_VALUE_OUT ? valueStyle
                            : from.isBus || to.isBus    ? busStyle
                                                        : audioStyle;
        const std::string ports = from.port + (from.port.empty() || to.port.empty() ? "" : " → ") + to.port;
        dot.wires.insert(fmt::format("  {} -> {} [{}{}]\n", from.id, to.id, style,
                                     ports.empty() ? "" : " label=<" + escaped(ports) + ">"));
    }

    const FlatGraph& graph;
    std::string prefix;
    Dot& dot;
    std::vector<bool> isShown;
};

} // namespace

std::string drawPatch(const Patch& patch, Registry& registry) {
    Diagnostics faults;
    faults.add(patch.diagnostics);
    loadPlugins(patch, registry, faults);
    std::unique_ptr<FlatGraph> graph;
    faults.attempt([&] { graph = flatten(patch.main, {}, "", {&patch, &registry, patch.rate}, faults); });
    faults.throwIfFailed();

    Dot dot;
    Drawing(*graph, "", dot).draw();
    return R"(digraph patch {
  graph [rankdir=LR fontname=Helvetica fontsize=12 labeljust=l style="rounded,filled" color="#9aa5b1"
         fillcolor="#9aa5b11c" nodesep=0.2 ranksep=0.35]
  node [shape=box style="rounded,filled" fillcolor=white fontname=Helvetica fontsize=11 height=0.3]
  edge [fontname=Helvetica fontsize=9 arrowsize=0.7]
)" + dot.shapes +
           join({dot.wires.begin(), dot.wires.end()}, "") + "}\n";
}

} // namespace dspatch::tools
