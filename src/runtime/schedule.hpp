// Hands a prepared graph to the scheduler.
#pragma once

#include "runtime/instance.hpp"
#include "scheduler/schedule.hpp"

namespace dspatch::runtime {

struct Threading {
    std::size_t threads = 1;
    std::size_t pipeline = 1;
};

struct Schedule {
    scheduler::Graph graph;
    std::vector<scheduler::Task> tasks;
    std::vector<scheduler::Group> groups;
    std::map<scheduler::Vertex, std::size_t> teams = {}; ///< Their sizes, by the first node of their islands.
    std::size_t threads = 1;                             ///< How many it has a use for.
};

/// Gives large bodies their memory. Throws PatchError for a loop that cannot run, or nodes that clash on a
/// body.
Schedule makeSchedule(const FlatGraph& graph, const Instances& instances, Format format, Threading threading);

/// Levels, islands, loops and groups, as text.
std::string explain(const FlatGraph& graph, const Schedule& schedule, double rate);

/// In a loop, such a node's outputs are made before its deferred inputs are.
inline bool emitsAhead(const Instance& node) {
    return node.type.emit != nullptr && (node.defers || node.type.process == nullptr);
}

} // namespace dspatch::runtime
