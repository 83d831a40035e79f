#include "scheduler/schedule.hpp"

#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>

#include <algorithm>

namespace dspatch::scheduler {
namespace {

using Arcs = std::vector<std::pair<std::size_t, std::size_t>>;
using Digraph = boost::compressed_sparse_row_graph<boost::directedS>;

Digraph digraphOf(std::size_t size, const Arcs& arcs) {
    return {boost::edges_are_unsorted_multi_pass, arcs.begin(), arcs.end(), size};
}

/// Strong components, numbered so that every arc between two of them goes to the lower one.
struct Components {
    Components(std::size_t size, const Arcs& arcs) : of(size) {
        const Digraph graph = digraphOf(size, arcs);
        count = boost::strong_components(
            graph, boost::make_iterator_property_map(of.begin(), boost::get(boost::vertex_index, graph)));
    }

    std::vector<std::size_t> of;
    std::size_t count = 0;
};

std::vector<bool> findNeeded(const Graph& graph) {
    const std::size_t root = graph.nodes.size();
    Arcs needs;
    for (Vertex vertex = 0; vertex < root; ++vertex)
        if (graph.nodes[vertex].isConsumer)
            needs.emplace_back(root, vertex);
    for (const Graph::Edge& edge : graph.edges)
        needs.emplace_back(edge.to, edge.from);
    for (const Graph::Tie& tie : graph.ties) {
        needs.emplace_back(tie.attachment, tie.body);
        if (tie.acts)
            needs.emplace_back(tie.body, tie.attachment);
    }
    std::vector<boost::default_color_type> colours(root + 1);
    boost::breadth_first_search(digraphOf(root + 1, needs), root, boost::color_map(colours.data()));
    std::vector<bool> needed(root);
    for (Vertex vertex = 0; vertex < root; ++vertex)
        needed[vertex] = colours[vertex] != boost::white_color;
    return needed;
}

Components findIslands(const Graph& graph, const std::vector<bool>& included) {
    Arcs arcs;
    for (const Graph::Tie& tie : graph.ties)
        if (included[tie.attachment])
            arcs.insert(arcs.end(), {{tie.attachment, tie.body}, {tie.body, tie.attachment}});
    return {graph.nodes.size(), arcs};
}

enum class Deferred { keep, cut };

Arcs arcsBetween(const Components& islands, const Graph& graph, const std::vector<bool>& included,
                 Deferred rule) {
    Arcs arcs;
    for (const Graph::Edge& edge : graph.edges)
        if (included[edge.to] && (rule == Deferred::keep || !edge.isDeferred))
            arcs.emplace_back(islands.of[edge.from], islands.of[edge.to]);
    return arcs;
}

} // namespace

std::vector<Unit> findUnbrokenLoops(const Graph& graph) {
    const std::vector<bool> all(graph.nodes.size(), true);
    const Components islands = findIslands(graph, all);
    const Arcs arcs = arcsBetween(islands, graph, all, Deferred::cut);
    const Components components(islands.count, arcs);

    std::vector<bool> isLoop(components.count);
    for (const auto& [from, to] : arcs)
        if (components.of[from] == components.of[to])
            isLoop[components.of[from]] = true;
    std::vector<Unit> loops(components.count);
    for (Vertex vertex = 0; vertex < graph.nodes.size(); ++vertex)
        if (const std::size_t component = components.of[islands.of[vertex]]; isLoop[component])
            loops[component].push_back(vertex);
    std::erase(loops, Unit{});
    return loops;
}

std::vector<Task> makeTasks(const Graph& graph) {
    const std::vector<bool> needed = findNeeded(graph);
    const Components islands = findIslands(graph, needed);
    const Arcs arcs = arcsBetween(islands, graph, needed, Deferred::keep);
    const Components components(islands.count, arcs);
    const Components order(islands.count, arcsBetween(islands, graph, needed, Deferred::cut));

    std::vector<Unit> unitsInReverse(order.count);
    std::vector<bool> isUsed(components.count);
    for (Vertex vertex = 0; vertex < graph.nodes.size(); ++vertex)
        if (needed[vertex]) {
            unitsInReverse[order.of[islands.of[vertex]]].push_back(vertex);
            isUsed[components.of[islands.of[vertex]]] = true;
        }
    std::vector<std::uint32_t> taskOf(components.count);
    std::uint32_t taskCount = 0;
    for (std::size_t component = 0; component < components.count; ++component)
        taskOf[component] = isUsed[component] ? taskCount++ : 0;

    std::vector<Task> tasks(taskCount);
    for (auto unit = unitsInReverse.rbegin(); unit != unitsInReverse.rend(); ++unit) {
        if (unit->empty())
            continue;
        Task& task = tasks[taskOf[components.of[islands.of[unit->front()]]]];
        for (const Vertex vertex : *unit) {
            task.cost += graph.nodes[vertex].cost;
            task.outputCost += graph.nodes[vertex].outputCost;
        }
        task.units.push_back(std::move(*unit));
    }
    for (const auto& [from, to] : arcs) {
        const std::uint32_t writer = taskOf[components.of[from]], reader = taskOf[components.of[to]];
        if (writer == reader)
            tasks[writer].isLoop = true;
        else
            tasks[writer].readers.push_back(reader);
    }
    for (Task& task : tasks) {
        std::ranges::sort(task.readers);
        task.readers.erase(std::unique(task.readers.begin(), task.readers.end()), task.readers.end());
        for (const std::uint32_t reader : task.readers)
            task.level = std::max(task.level, tasks[reader].level + 1);
    }
    return tasks;
}

} // namespace dspatch::scheduler
