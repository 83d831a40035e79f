#include "runtime/schedule.hpp"

#include "base/text.hpp"
#include "runtime/island_work.hpp"
#include "runtime/structure_nodes.hpp"
#include "runtime/voice_set.hpp"

namespace dspatch::runtime {
namespace {

/// Less work than this is not worth handing to another thread.
constexpr double handOffNanoseconds = 15000;
constexpr double leastBlockNanoseconds = 4000;

bool isHidden(const FlatNode& node) {
    return node.type == &sumType || node.type == &raiseRateType || node.type == &lowerRateType ||
           node.bank > 0;
}

std::string listNodes(const FlatGraph& graph, const scheduler::Unit& nodes) {
    constexpr std::size_t mostNamed = 40;
    std::vector<std::string> names;
    for (const scheduler::Vertex vertex : nodes)
        if (!isHidden(graph.nodes[vertex]))
            names.push_back(graph.nodes[vertex].path);
    const std::size_t count = names.size();
    names.resize(std::min(count, mostNamed));
    return join(names) + (count > mostNamed ? fmt::format(" and {} more", count - mostNamed) : "");
}

/// Nanoseconds a frame for the wired outputs of a node to reach another core's cache.
double outputCostOf(const FlatNode& node, Format format) {
    constexpr double aSample = 1.5, aValue = 20;
    double cost = 0;
    for (std::uint32_t port = 0; port < node.portCount(); ++port)
        if (port >= node.settings.size() || node.settings[port].most > 0 || node.type == &sumType)
            cost += node.kindOf(port) == DSPATCH_AUDIO_OUT   ? aSample * node.outputFactor
                    : node.kindOf(port) == DSPATCH_VALUE_OUT ? aValue / static_cast<double>(format.maxBlock)
                                                             : 0;
    return cost;
}

scheduler::Graph describe(const FlatGraph& graph, const Instances& instances, Format format) {
    scheduler::Graph described;
    for (std::uint32_t index = 0; index < graph.nodes.size(); ++index) {
        const FlatNode& node = graph.nodes[index];
        const Instance& instance = *instances[index];
        described.nodes.push_back(
            {instance.cost, (node.type->traits & DSPATCH_CONSUMER) != 0, outputCostOf(node, format)});
        for (const Input& input : node.inputs)
            described.edges.push_back(
                {input.source.node, index,
                 instance.defers && (node.flagsOf(input.port) & DSPATCH_DEFERRED) != 0});
        const dspatch_attachment_calls* calls = node.type->attachment;
        for (const std::uint32_t body : node.bodies) {
            // One that only listens may move its point in `listen`.
            const bool acts = calls->lead != nullptr || calls->excite != nullptr ||
                              calls->respond != nullptr || calls->correct != nullptr;
            described.ties.push_back({index, body, acts});
        }
    }
    for (const Terminal& outlet : graph.outlets)
        if (outlet.source)
            described.nodes[outlet.source->node].isConsumer = true;
    return described;
}

void checkSlicing(const FlatGraph& graph, const Instances& instances, const scheduler::Task& loop,
                  Diagnostics& faults) {
    std::uint32_t slowest = ~0U;
    const FlatNode* withValues = nullptr;
    const FlatNode* slicer = nullptr;
    for (const scheduler::Unit& unit : loop.units) {
        const FlatNode& node = graph.nodes[unit[0]];
        slowest = std::min(slowest, node.factor);
        for (std::uint32_t port = 0; port < node.portCount(); ++port) {
            const bool slices = node.kindOf(port) == DSPATCH_AUDIO_IN &&
                                (node.flagsOf(port) & DSPATCH_DEFERRED) != 0 &&
                                emitsAhead(*instances[unit[0]]);
            if (slices && (slicer == nullptr || node.factor > slicer->factor))
                slicer = &node;
            if (node.kindOf(port) == DSPATCH_VALUE_IN || node.kindOf(port) == DSPATCH_VALUE_OUT)
                withValues = &node;
        }
    }
    if (slicer != nullptr && withValues != nullptr)
        faults.error(withValues->where, "{} passes one value a block, so it cannot be in a loop with {}",
                     withValues->title(), slicer->title());
    if (slicer != nullptr && slicer->factor > slowest)
        faults.error(
            slicer->where,
            "{} is oversampled, but is in a loop that is not; oversample all of the loop, or move it out",
            slicer->title());
}

void checkLargeBodies(const FlatGraph& graph, const Instances& instances, Diagnostics& faults) {
    std::map<std::uint32_t, std::vector<const void*>> attachments;
    std::map<const void*, const FlatNode*> nodeOf;
    for (std::size_t index = 0; index < instances.size(); ++index)
        for (const std::uint32_t body : graph.nodes[index].bodies) {
            nodeOf[instances[index]->self] = &graph.nodes[index];
            if (std::vector<const void*>& list = attachments[body];
                list.empty() || list.back() != instances[index]->self)
                list.push_back(instances[index]->self);
        }
    for (const auto& [body, list] : attachments)
        if (const auto* large = extensionOf<LargeBody>(instances[body]->body))
            for (const LargeBody::Conflict& conflict : large->findConflicts(list)) {
                const FlatNode &node = *nodeOf.at(conflict.attachment), &other = *nodeOf.at(conflict.other);
                faults.error(node.where, "{} clashes with {}: {}", node.title(), other.title(),
                             conflict.message);
            }
}

void formTeam(const FlatGraph& graph, const Instances& instances, const scheduler::Unit& unit,
              std::size_t threads, Schedule& schedule) {
    std::vector<const Instance*> nodes;
    bool isLarge = false;
    for (const scheduler::Vertex vertex : unit) {
        nodes.push_back(instances[vertex].get());
        try {
            if (auto* body = extensionOf<LargeBody>(nodes.back()->body))
                body->allocate(threads), isLarge = true;
        } catch (const std::bad_alloc&) {
            fail(graph.nodes[vertex].where, "{}: there is not enough memory for it",
                 graph.nodes[vertex].title());
        }
    }
    if (const std::size_t seats = isLarge && threads > 1 ? IslandWork(nodes, threads).seats() : 1; seats > 1)
        schedule.teams[unit[0]] = seats;
}

std::string describeTask(const FlatGraph& graph, const Schedule& schedule, const scheduler::Task& task) {
    std::vector<std::string> parts;
    for (const scheduler::Unit& unit : task.units) {
        const FlatNode& node = graph.nodes[unit[0]];
        const std::string rate = node.factor > 1 ? fmt::format(" at {}x", node.factor) : "";
        if (const auto team = schedule.teams.find(unit[0]); team != schedule.teams.end())
            parts.push_back(fmt::format("island of {}{}, for a team of {} threads", listNodes(graph, unit),
                                        rate, team->second));
        else if (node.type->process == nullptr && node.type->emit == nullptr)
            parts.push_back(fmt::format("island of {}{}", listNodes(graph, unit), rate));
        else if (node.voices)
            parts.push_back(fmt::format("{} (voices, bank {} of {}){}", node.path, node.bank + 1,
                                        node.voices->banks, rate));
        else
            parts.push_back(fmt::format("{} ({}){}", node.path, node.type->name, rate));
    }
    return task.isLoop ? "loop of " + join(parts, "; ") : parts[0];
}

} // namespace

Schedule makeSchedule(const FlatGraph& graph, const Instances& instances, Format format,
                      Threading threading) {
    Schedule schedule{describe(graph, instances, format), {}, {}};
    Diagnostics faults;
    for (const scheduler::Unit& loop : scheduler::findUnbrokenLoops(schedule.graph))
        faults.error(graph.nodes[loop[0]].where,
                     "there is a loop through {} with no delay in it; add a delay of at least one sample",
                     listNodes(graph, loop));
    checkLargeBodies(graph, instances, faults);
    faults.throwIfFailed();

    schedule.tasks = scheduler::makeTasks(schedule.graph);
    for (const scheduler::Task& task : schedule.tasks)
        if (task.isLoop)
            checkSlicing(graph, instances, task, faults);
    faults.throwIfFailed();

    const double grain =
        std::max(handOffNanoseconds / static_cast<double>(threading.pipeline), leastBlockNanoseconds);
    schedule.groups = scheduler::makeGroups(
        schedule.tasks,
        {threading.threads, grain / static_cast<double>(format.maxBlock), threading.pipeline > 1});

    for (const scheduler::Task& task : schedule.tasks)
        for (const scheduler::Unit& unit : task.units)
            formTeam(graph, instances, unit, threading.threads, schedule);
    schedule.threads = schedule.groups.size();
    for (const auto& team : schedule.teams)
        schedule.threads += team.second - 1;
    schedule.threads = std::min(schedule.threads, threading.threads);
    return schedule;
}

std::string explain(const FlatGraph& graph, const Schedule& schedule, double rate) {
    const auto percent = [&](double cost) { return cost * rate * 1e-7; };
    std::string text;
    std::vector<bool> isUsed(graph.nodes.size());
    double total = 0;
    for (std::size_t index = 0; index < schedule.groups.size(); ++index) {
        const scheduler::Group& group = schedule.groups[index];
        std::vector<std::string> after;
        for (const std::uint32_t earlier : group.after)
            after.push_back(std::to_string(earlier + 1));
        text += fmt::format("group {}{}: {:.3f}% of a core\n  level     cost  task\n", index + 1,
                            after.empty() ? "" : ", after " + join(after), percent(group.cost));
        total += group.cost;
        for (const std::uint32_t each : group.tasks) {
            const scheduler::Task& task = schedule.tasks[each];
            text += fmt::format("  {:5} {:7.3f}%  {}\n", task.level, percent(task.cost),
                                describeTask(graph, schedule, task));
            for (const scheduler::Unit& unit : task.units)
                for (const scheduler::Vertex vertex : unit)
                    isUsed[vertex] = true;
        }
    }
    scheduler::Unit dropped;
    for (scheduler::Vertex vertex = 0; vertex < graph.nodes.size(); ++vertex)
        if (!isUsed[vertex] && !isHidden(graph.nodes[vertex]))
            dropped.push_back(vertex);
    if (!dropped.empty())
        text += fmt::format("dropped, since nothing needs them: {}\n", listNodes(graph, dropped));
    return text + fmt::format("estimated cost with everything sounding: {:.3f}% of a core\n", percent(total));
}

} // namespace dspatch::runtime
