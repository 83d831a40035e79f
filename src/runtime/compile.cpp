// Binds every port of a scheduled graph to memory, and writes the steps that run it.
#include "runtime/denormals.hpp"
#include "runtime/plan.hpp"
#include "runtime/structure_nodes.hpp"

namespace dspatch::runtime {
namespace {

constexpr double zero = 0;
constexpr dspatch_signal silentSignal{const_cast<double*>(&zero), 0};
constexpr dspatch_value emptyValue{};
constexpr std::size_t nowhere = ~std::size_t{0};

template <typename Runner>
Step stepOf(Runner& runner) {
    return {
        [](void* self, const dspatch_tick* tick, void* const*) { static_cast<Runner*>(self)->run(*tick); },
        &runner};
}

template <dspatch_process dspatch_descriptor::*Function>
Step stepOf(Member& member) {
    return {[](void* self, const dspatch_tick* tick, void* const*) {
                Member& called = *static_cast<Member*>(self);
                called.call(called.instance->type.*Function, called.scaled(*tick));
            },
            &member};
}

} // namespace

class Plan::Compiler {
public:
    Compiler(Plan& made, const FlatGraph& flat, const Schedule& order)
        : plan(made), graph(flat), schedule(order), seats(flat.nodes.size()) {}

    void run() {
        seatNodes();
        traceReaders();
        for (const Terminal& inlet : graph.inlets)
            plan.inletRings.push_back(ringOf(*inlet.source));
        plan.programs.resize(schedule.groups.size());
        for (group = 0; group < schedule.groups.size(); ++group)
            compileGroup();
        for (const Terminal& outlet : graph.outlets)
            plan.outletRings.push_back(outlet.source
                                           ? ringOf(*outlet.source)
                                           : plan.signalRings.emplace_back(plan.depth, silentSignal).data());
        listNeeds();
    }

private:
    struct Seat {
        std::size_t group = nowhere;
        std::size_t position = nowhere; ///< Of its task in that group.
        std::size_t firstPort = 0;      ///< In `outputs`.
        Member* member = nullptr;
    };

    struct Out {
        std::size_t lastRead = 0;
        bool leavesTask = false, leavesGroup = false, isTerminal = false;
        void* local = nullptr; ///< What the node writes.
        void* whole = nullptr; ///< What other tasks read; it differs only for audio that leaves a loop.
        void* ring = nullptr;
        std::size_t importedBy = nowhere;
        void* imported = nullptr;
    };

    Out& outOf(Source source) { return outputs[seats[source.node].firstPort + source.port]; }
    std::uint32_t kindOf(Source source) const { return graph.nodes[source.node].kindOf(source.port); }

    template <typename Visit>
    static void forEachNode(const scheduler::Task& task, Visit visit) {
        for (const scheduler::Unit& unit : task.units)
            std::ranges::for_each(unit, visit);
    }

    bool runsInSlices(const scheduler::Task& task) const {
        const dspatch_descriptor& type = *graph.nodes[task.units[0][0]].type;
        return task.isLoop || (type.process == nullptr && type.emit != nullptr);
    }

    void seatNodes() {
        for (std::size_t index = 0; index < schedule.groups.size(); ++index)
            for (std::size_t position = 0; position < schedule.groups[index].tasks.size(); ++position)
                forEachNode(schedule.tasks[schedule.groups[index].tasks[position]], [&](std::uint32_t node) {
                    if (graph.nodes[node].type != &inletType)
                        seats[node] = {index, position};
                });
        std::size_t portCount = 0, valueCount = 0;
        for (std::size_t index = 0; index < seats.size(); ++index) {
            const FlatNode& node = graph.nodes[index];
            seats[index].firstPort = portCount;
            portCount += node.portCount();
            for (std::uint32_t port = 0; port < node.portCount(); ++port)
                valueCount += node.kindOf(port) == DSPATCH_VALUE_OUT ? 1 : 0;
            bufferFrames = std::max(bufferFrames, plan.maxBlock * node.outputFactor);
        }
        outputs.resize(portCount);
        plan.ports.reserve(portCount);
        plan.values.reserve(valueCount);
        plan.members.reserve(seats.size());
    }

    void traceReaders() {
        for (std::size_t index = 0; index < seats.size(); ++index) {
            const Seat& reader = seats[index];
            if (reader.group == nowhere)
                continue;
            for (const Input& input : graph.nodes[index].inputs) {
                const Seat& writer = seats[input.source.node];
                Out& out = outOf(input.source);
                out.leavesGroup |= writer.group != reader.group;
                out.leavesTask |= writer.group != reader.group || writer.position != reader.position;
                if (writer.group == reader.group)
                    out.lastRead = std::max(out.lastRead, reader.position);
            }
        }
        for (const Terminal& outlet : graph.outlets)
            if (outlet.source) {
                Out& out = outOf(*outlet.source);
                out.leavesGroup = out.leavesTask = out.isTerminal = true;
            }
        for (const Terminal& inlet : graph.inlets)
            outOf(*inlet.source).isTerminal = true;
    }

    dspatch_signal* ringOf(Source source) {
        Out& out = outOf(source);
        if (out.ring == nullptr) {
            std::vector<dspatch_signal>& ring = plan.signalRings.emplace_back(plan.depth);
            for (dspatch_signal& signal : ring)
                signal.samples = plan.workspace->buffer(nowhere, ringBuffers++, bufferFrames);
            out.ring = ring.data();
        }
        return static_cast<dspatch_signal*>(out.ring);
    }

    void compileGroup() {
        const std::vector<std::uint32_t>& tasks = schedule.groups[group].tasks;
        lifetimes.clear();
        borrowers.clear();
        std::size_t scratchCount = 0;
        for (const std::uint32_t task : tasks) {
            std::size_t controls = 0;
            forEachNode(schedule.tasks[task],
                        [&](std::uint32_t node) { controls += plan.instances[node]->controls.size(); });
            scratchCount = std::max(scratchCount, controls);
        }
        std::vector<double*>& scratch = plan.scratchLists.emplace_back();
        for (std::size_t index = 0; index < scratchCount; ++index)
            scratch.push_back(plan.workspace->buffer(2 * group + 1, index, bufferFrames));

        for (const std::uint32_t task : tasks)
            if (graph.nodes[schedule.tasks[task].units[0][0]].type != &inletType)
                compileTask(schedule.tasks[task], scratch.data());

        const std::vector<std::size_t> assigned = scheduler::assignBuffers(lifetimes);
        for (std::size_t index = 0; index < assigned.size(); ++index)
            borrowers[index]->samples = plan.workspace->buffer(2 * group, assigned[index], bufferFrames);
    }

    void compileTask(const scheduler::Task& task, double* const* scratch) {
        Program& program = plan.programs[group];
        loop = runsInSlices(task) ? plan.loops.emplace_back(std::make_unique<Loop>()).get() : nullptr;
        if (loop != nullptr) {
            loop->scale = ~0U;
            forEachNode(task, [&](std::uint32_t node) {
                loop->scale = std::min(loop->scale, graph.nodes[node].factor);
            });
            program.steps.push_back(stepOf(*loop));
        }
        forEachNode(task, [&](std::uint32_t node) {
            addMember(node).scratch = scratch;
            scratch += plan.instances[node]->controls.size();
        });
        forEachNode(task, [&](std::uint32_t node) { bindInputs(node); });
        for (const scheduler::Unit& unit : task.units)
            (loop != nullptr ? loop->steps : program.steps).push_back(stepFor(unit));
    }

    Step stepFor(const scheduler::Unit& unit) {
        Member& member = *seats[unit[0]].member;
        const Instance& node = *member.instance;
        if (node.type.body != nullptr || node.type.attachment != nullptr) {
            std::vector<Member*> all;
            for (const scheduler::Vertex vertex : unit)
                all.push_back(seats[vertex].member);
            return stepOf(
                *plan.islands.emplace_back(std::make_unique<Island>(std::move(all), schedule.threads)));
        }
        if (loop != nullptr && emitsAhead(node)) {
            loop->deferred.push_back(&member);
            return stepOf<&dspatch_descriptor::emit>(member);
        }
        if (loop != nullptr || !member.outputs.empty() || !member.inboxes.empty() ||
            node.controls.size() > 0 || member.scale > 1 || member.profile != nullptr)
            return stepOf<&dspatch_descriptor::process>(member);
        plan.directCalls.push_back({&node, group, plan.programs[group].steps.size()});
        return {node.type.process, node.self, member.ports};
    }

    Member& addMember(std::uint32_t index) {
        const FlatNode& node = graph.nodes[index];
        Member& member = *(seats[index].member = &plan.members.emplace_back());
        Instance& instance = *(member.instance = plan.instances[index].get());
        member.ports = plan.ports.data() + plan.ports.size();
        member.profile = instance.context.isProfiling ? &instance.seconds : nullptr;
        member.scale = node.factor / (loop != nullptr ? loop->scale : 1);
        member.outputScale = node.outputFactor / node.factor;
        std::size_t inboxCount = 0;
        for (std::uint32_t port = 0; port < node.portCount(); ++port)
            inboxCount += node.kindOf(port) == DSPATCH_EVENT_IN ? 1 : 0;
        member.inboxes.reserve(inboxCount);
        for (std::uint32_t port = 0; port < node.portCount(); ++port)
            plan.ports.push_back(makePort({index, port}, member));
        return member;
    }

    /// An output's memory, or what an input reads until it is wired.
    void* makePort(Source port, Member& member) {
        Out& out = outOf(port);
        switch (kindOf(port)) {
        case DSPATCH_AUDIO_IN:
            return const_cast<dspatch_signal*>(&silentSignal);
        case DSPATCH_VALUE_IN:
            return const_cast<dspatch_value*>(&emptyValue);
        case DSPATCH_EVENT_IN:
            return &member.inboxes.emplace_back().first;
        case DSPATCH_AUDIO_OUT:
            return member.outputs.emplace_back(makeAudioOut(port));
        case DSPATCH_EVENT_OUT:
            return out.local = out.whole = static_cast<dspatch_outbox*>(
                       plan.outboxes.emplace_back(std::make_unique<Outbox>()).get());
        case DSPATCH_VALUE_OUT:
            if (out.leavesGroup && plan.depth > 1) {
                out.ring = plan.valueRings.emplace_back(plan.depth).data();
                plan.programs[group].valuesOut.push_back(
                    {plan.values.data() + plan.values.size(), plan.valueRings.back().data()});
            }
            return out.local = out.whole = &plan.values.emplace_back();
        default:
            const bool moves = (graph.nodes[port.node].flagsOf(port.port) & DSPATCH_MOVABLE) != 0 &&
                               !graph.nodes[port.node].settings[port.port].numbers.empty();
            return moves
                       ? member.instance->controls.signal(member.instance->allowances[port.port].firstControl)
                       : nullptr;
        }
    }

    dspatch_signal* makeAudioOut(Source port) {
        Out& out = outOf(port);
        const std::size_t position = seats[port.node].position;
        const auto borrow = [&](dspatch_signal* signal, std::size_t last) {
            lifetimes.push_back({position, std::max(position, last)});
            borrowers.push_back(signal);
        };
        dspatch_signal* whole = &plan.signals.emplace_back();
        dspatch_signal* local = whole;
        if (out.leavesGroup)
            plan.programs[group].audioOut.push_back({whole, ringOf(port), out.isTerminal});
        else
            borrow(whole, out.lastRead);
        if (loop != nullptr && out.leavesTask) {
            borrow(local = &plan.signals.emplace_back(), position);
            loop->leaving.push_back({whole, local, graph.nodes[port.node].outputFactor / loop->scale});
        }
        out.whole = whole;
        out.local = local;
        return local;
    }

    /// A source as this group sees it.
    void* reach(Source source) {
        Out& out = outOf(source);
        if (seats[source.node].group == group || out.ring == nullptr)
            return out.whole;
        if (std::exchange(out.importedBy, group) == group)
            return out.imported;
        Program& program = plan.programs[group];
        if (kindOf(source) == DSPATCH_AUDIO_OUT) {
            program.audioIn.push_back(
                {&plan.signals.emplace_back(), static_cast<dspatch_signal*>(out.ring), out.isTerminal});
            return out.imported = program.audioIn.back().local;
        }
        program.valuesIn.push_back({plan.borrowedValues.emplace_back(std::make_unique<dspatch_value>()).get(),
                                    static_cast<dspatch_value*>(out.ring)});
        return out.imported = program.valuesIn.back().local;
    }

    void* read(Source source, const Seat& reader) {
        const Seat& writer = seats[source.node];
        if (writer.group == reader.group && writer.position == reader.position)
            return outOf(source).local;
        void* whole = reach(source);
        if (loop == nullptr || kindOf(source) != DSPATCH_AUDIO_OUT)
            return whole;
        loop->entering.push_back({static_cast<dspatch_signal*>(whole), &plan.signals.emplace_back(),
                                  graph.nodes[source.node].outputFactor / loop->scale});
        return loop->entering.back().slice;
    }

    void bindInputs(std::uint32_t index) {
        const FlatNode& node = graph.nodes[index];
        Member& member = *seats[index].member;
        for (const Input& input : node.inputs) {
            void* source = read(input.source, seats[index]);
            const std::uint32_t kind = node.kindOf(input.port);
            if (kind == DSPATCH_EVENT_IN) {
                Inbox& inbox = *std::ranges::find_if(
                    member.inboxes, [&](Inbox& each) { return &each.first == member.ports[input.port]; });
                inbox.wires.push_back(static_cast<Outbox*>(static_cast<dspatch_outbox*>(source)));
                inbox.copies.resize(inbox.wires.size() * Outbox::capacity);
            } else if (kind == DSPATCH_NUMBER || kind == DSPATCH_LIST) {
                const dspatch_entry& entry = node.type->entries[input.port];
                const Instance::Allowance& allowance = member.instance->allowances[input.port];
                member.wiredParams.push_back({static_cast<dspatch_signal*>(source),
                                              allowance.firstControl + input.element, entry.low,
                                              std::min(entry.high, allowance.high)});
            } else {
                member.ports[input.port] = source;
            }
        }
    }

    void listNeeds() {
        plan.needs.resize(seats.size());
        plan.isReached.resize(seats.size());
        plan.pending.reserve(seats.size());
        for (std::uint32_t node = 0; node < seats.size(); ++node)
            if (schedule.graph.nodes[node].isConsumer)
                plan.consumers.push_back(node);
        for (const scheduler::Graph::Edge& edge : schedule.graph.edges)
            plan.needs[edge.to].push_back(edge.from);
        for (const scheduler::Graph::Tie& tie : schedule.graph.ties) {
            plan.needs[tie.attachment].push_back(tie.body);
            if (tie.acts)
                plan.needs[tie.body].push_back(tie.attachment);
        }
    }

    Plan& plan;
    const FlatGraph& graph;
    const Schedule& schedule;
    std::vector<Seat> seats;
    std::vector<Out> outputs;
    std::size_t bufferFrames = 0;
    std::size_t ringBuffers = 0;

    // Of the group and task in hand.
    std::size_t group = 0;
    Loop* loop = nullptr;
    std::vector<scheduler::Lifetime> lifetimes;
    std::vector<dspatch_signal*> borrowers;
};

Plan::Plan(const FlatGraph& graph, Instances nodes, const Schedule& schedule, Format format,
           std::size_t pipeline, std::shared_ptr<Workspace> shared)
    : instances(std::move(nodes)), maxBlock(format.maxBlock),
      depth(schedule.groups.size() > 1 ? pipeline : 1),
      workspace(shared ? std::move(shared) : std::make_shared<Workspace>()) {
    Compiler(*this, graph, schedule).run();
    const auto runGroup = [](void* self, std::size_t group, std::size_t block, std::size_t slot) noexcept {
        const FlushDenormals flush;
        static_cast<Plan*>(self)->runProgram(group, block, slot);
    };
    if (programs.size() > 1)
        job = std::make_unique<scheduler::Job>(schedule.groups, runGroup, this);
}

} // namespace dspatch::runtime
