#include "../support/rig.hpp"

#include "scheduler/crew.hpp"

#include <random>

using namespace dspatch::scheduler;

namespace {

/// The last node is the consumer.
Graph graphOf(const std::vector<double>& costs, std::vector<Graph::Edge> edges) {
    Graph graph{{}, std::move(edges), {}};
    for (const double cost : costs)
        graph.nodes.push_back({cost, graph.nodes.size() + 1 == costs.size()});
    return graph;
}

std::vector<Vertex> orderOf(const std::vector<Task>& tasks, const Group& group) {
    std::vector<Vertex> order;
    for (const std::uint32_t task : group.tasks)
        order.push_back(tasks[task].units[0][0]);
    return order;
}

} // namespace

TEST_CASE("tasks run by leaf level, the costly first, without what nothing needs") {
    const std::vector<Task> tasks =
        makeTasks(graphOf({1, 9, 5, 1, 7, 1}, {{0, 5}, {1, 5}, {3, 2}, {2, 5}, {0, 4}}));
    CHECK(orderOf(tasks, makeGroups(tasks, {1, 100})[0]) == std::vector<Vertex>{3, 1, 2, 0, 5});
}

TEST_CASE("a loop is one task if a deferred edge breaks it, and is reported if none does") {
    Graph graph = graphOf({1, 1, 1, 1}, {{0, 1}, {1, 2, true}, {2, 1}, {1, 3}});
    CHECK(findUnbrokenLoops(graph).empty());
    const std::vector<Task> tasks = makeTasks(graph);
    REQUIRE(tasks.size() == 3);
    CHECK(tasks[1].isLoop);
    CHECK(tasks[1].units == std::vector<dspatch::scheduler::Unit>{{2}, {1}});
    graph.edges[1].isDeferred = false;
    CHECK(findUnbrokenLoops(graph) == std::vector<dspatch::scheduler::Unit>{{1, 2}});
}

TEST_CASE("an island holds what acts on its bodies, but no pickup that nothing reads") {
    Graph graph = graphOf({1, 1, 1, 1, 1, 1}, {});
    graph.ties = {{2, 0, true}, {2, 1, true}, {3, 1, false}, {5, 0, false}};
    const std::vector<Task> tasks = makeTasks(graph);
    REQUIRE(tasks.size() == 1);
    CHECK(tasks[0].units[0] == dspatch::scheduler::Unit{0, 1, 2, 5});
}

TEST_CASE("threads are used only where the gain beats the hand-off") {
    const std::vector<Task> branches =
        makeTasks(graphOf({50, 50, 50, 50, 1}, {{0, 1}, {1, 4}, {2, 3}, {3, 4}}));
    CHECK(makeGroups(branches, {2, 10}).size() == 3);
    CHECK(makeGroups(branches, {2, 150}).size() == 1);
    CHECK(makeGroups(branches, {1, 10}).size() == 1);
    std::vector<Task> chatty = branches;
    for (Task& task : chatty)
        task.outputCost = 30;
    CHECK(makeGroups(chatty, {2, 10}).size() == 1);
    const std::vector<Task> chain = makeTasks(graphOf({50, 50, 50, 50}, {{0, 1}, {1, 2}, {2, 3}}));
    CHECK(makeGroups(chain, {2, 10, false}).size() == 1);
    CHECK(makeGroups(chain, {2, 10, true}).size() == 2);
}

TEST_CASE("a chain of any length needs two buffers") {
    std::vector<Lifetime> lifetimes;
    for (std::size_t position = 0; position < 100; ++position)
        lifetimes.push_back({position, position + 1});
    CHECK(std::ranges::max(assignBuffers(lifetimes)) == 1);
}

TEST_CASE("a graph 300,000 deep needs no stack") {
    Graph graph = graphOf(std::vector<double>(300'000, 1), {});
    for (Vertex vertex = 1; vertex < graph.nodes.size(); ++vertex)
        graph.edges.push_back({vertex - 1, vertex});
    CHECK(findUnbrokenLoops(graph).empty());
    CHECK(makeTasks(graph).back().level == 299'999);
}

TEST_CASE("in any nesting of serial and parallel parts, each task runs once a block, after what it reads") {
    struct Trial {
        std::vector<Task> tasks;
        std::vector<Group> groups;
        std::vector<std::atomic<int>> runs;
        std::atomic<int> faults{0};
    };
    const Job::Run run = [](void* context, std::size_t group, std::size_t, std::size_t) noexcept {
        auto& trial = *static_cast<Trial*>(context);
        for (const std::uint32_t task : trial.groups[group].tasks) {
            for (const std::uint32_t reader : trial.tasks[task].readers)
                trial.faults += trial.runs[reader] > trial.runs[task] ? 1 : 0;
            ++trial.runs[task];
        }
    };
    std::mt19937 random(2);
    for (int seed = 0; seed < 150; ++seed) {
        Graph graph;
        for (Vertex vertex = 0; vertex < 40; ++vertex) {
            graph.nodes.push_back({static_cast<double>(random() % 100), random() % 6 == 0});
            for (std::size_t count = random() % 3; vertex > 0 && count > 0; --count)
                graph.edges.push_back({static_cast<Vertex>(random() % vertex), vertex});
        }
        const std::size_t threads = 2 + random() % 3;
        const std::vector<Task> tasks = makeTasks(graph);
        Trial trial{tasks, makeGroups(tasks, {threads, 30, seed % 2 == 0}),
                    std::vector<std::atomic<int>>(tasks.size())};
        Job job(trial.groups, run, &trial);
        Crew crew(threads);
        for (std::size_t blocks = 1; blocks <= 8; ++blocks)
            crew.run(job, blocks);
        CHECK(trial.faults == 0);
        CHECK(std::ranges::all_of(trial.runs, [](const auto& runs) { return runs == 36; }));
    }
}

TEST_CASE("the governor keeps threads that gain, and wastes little on those that lose") {
    for (const double gain : {0.3, 0.9, 1.9}) {
        Governor governor;
        double wall = 0;
        constexpr int batches = 20000;
        for (int batch = 0; batch < batches; ++batch) {
            const bool shares = governor.allowsThreads();
            shares ? governor.ranShared(1e-3 / gain, 1e-3) : governor.ranAlone(1e-3);
            wall += shares ? 1e-3 / gain : 1e-3;
        }
        CHECK(wall / (batches * 1e-3) < 1.01 / std::max(gain, 1.0));
    }
}
