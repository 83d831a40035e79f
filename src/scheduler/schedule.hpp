// A flat graph in, an order of work out. Nothing here knows about audio.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace dspatch::scheduler {

using Vertex = std::uint32_t;

struct Graph {
    struct Node {
        double cost = 0;
        bool isConsumer = false;
        double outputCost = 0; ///< Of passing what it gives to another core.
    };

    struct Edge {
        Vertex from = 0;
        Vertex to = 0;
        bool isDeferred = false; ///< `to` can give something before it needs this.
    };

    /// Two nodes that step together. The body needs the attachment only if that acts on it.
    struct Tie {
        Vertex attachment = 0;
        Vertex body = 0;
        bool acts = false;
    };

    std::vector<Node> nodes;
    std::vector<Edge> edges;
    std::vector<Tie> ties;
};

/// One node, or the nodes of an island in the order declared.
using Unit = std::vector<Vertex>;

struct Task {
    std::vector<Unit> units; ///< More than one only in a loop, where they are in order.
    bool isLoop = false;
    double cost = 0, outputCost = 0;
    std::uint32_t level = 0;            ///< The longest path from here to a consumer.
    std::vector<std::uint32_t> readers; ///< Tasks that need this one; they have lower indices.
};

/// The cycles that no deferred edge breaks.
std::vector<Unit> findUnbrokenLoops(const Graph& graph);

/// Drops what no consumer needs, and fuses islands and loops. The graph has no unbroken loop.
std::vector<Task> makeTasks(const Graph& graph);

/// Tasks that one thread runs in a row.
struct Group {
    std::vector<std::uint32_t> tasks;
    std::vector<std::uint32_t> after; ///< Groups that it waits for; they have lower indices.
    double cost = 0;
};

struct Sharing {
    std::size_t threads = 1;
    double grain = 0; ///< The least cost that is worth a hand-off.
    bool cutsChains = false;
};

/// Orders the tasks by level, the costly first, and gives one group unless threads would gain.
std::vector<Group> makeGroups(const std::vector<Task>& tasks, const Sharing& sharing);

/// The first and last position in an order at which a buffer is in use.
struct Lifetime {
    std::size_t first = 0;
    std::size_t last = 0;
};

/// Gives each lifetime a buffer, using as few as can be. They are sorted by `first`.
std::vector<std::size_t> assignBuffers(const std::vector<Lifetime>& lifetimes);

} // namespace dspatch::scheduler
