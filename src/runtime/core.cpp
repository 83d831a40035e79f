#include "runtime/core.hpp"

#include "base/priority.hpp"
#include "base/text.hpp"

namespace dspatch::runtime {
namespace {

constexpr std::size_t notKept = ~std::size_t{0};

Format checkedFormat(double rate, std::size_t maxBlock) {
    if (!(rate >= 1 && rate <= 1e7))
        fail({}, "the rate is {:g}, but must be from 1 to 1e+07 Hz", rate);
    if (maxBlock < 1 || maxBlock > 65536)
        fail({}, "the block size is {}, but must be from 1 to 65536", maxBlock);
    return {rate, maxBlock};
}

Threading checked(Threading threading) {
    return {scheduler::Crew::isAvailable ? std::clamp<std::size_t>(threading.threads, 1, 256) : 1,
            std::clamp<std::size_t>(threading.pipeline, 1, 256)};
}

void readScore(const Patch& patch, double rate, PostWriter& writer, Diagnostics& faults) {
    std::vector<std::pair<std::int64_t, const Cue*>> cues;
    for (const Cue& cue : patch.score)
        faults.attempt([&] { cues.emplace_back(frameOf(cue.time, rate, cue.where), &cue); });
    std::ranges::sort(cues);
    for (const auto& timed : cues)
        if (!faults.isFull())
            faults.attempt([&] { writer.add(*timed.second, timed.first); });
}

void readExpected(const Patch& patch, PostWriter writer, Diagnostics& faults) {
    for (auto cue = patch.expected.begin(); cue != patch.expected.end();) {
        const Location place = cue->where;
        Diagnostics first, later;
        bool isPlayable = false;
        for (; cue != patch.expected.end() && cue->where.line == place.line &&
               cue->where.column == place.column;
             ++cue)
            isPlayable |= (first.hasFailed() ? later : first).attempt([&] { writer.add(*cue, 0); });
        if (!isPlayable)
            faults.add(first.sorted());
    }
}

} // namespace

Core::Core(Patch patch, const EngineOptions& options)
    : context(options.registry),
      format(checkedFormat(options.rate != 0 ? options.rate : patch.rate, options.maxBlock)),
      threading(checked({options.threads, options.pipeline})), renderer(context, format.maxBlock) {
    context.isProfiling = options.profile;
    context.isOffline = options.offline;
    context.gpu = options.gpu;
    context.onWarning = options.onWarning;
    Draft first;
    first.changes.emplace_back([&](Patch& empty) { empty = std::move(patch); });
    commit(std::move(first));
    renderer.start();
    dispatch();
}

std::unique_ptr<Build> Core::compile(Patch patch, Threading wanted, Transaction& transaction,
                                     std::vector<std::size_t>& keptFrom) {
    auto next = std::make_unique<Build>();
    Diagnostics faults;
    faults.add(patch.diagnostics);
    next->patch = std::move(patch);
    next->patch.diagnostics.clear();
    context.threads = wanted.threads;
    loadPlugins(next->patch, context.registry, faults);
    if (!faults.attempt([&] {
            next->graph =
                flatten(next->patch.main, {}, "", {&next->patch, &context.registry, format.rate}, faults);
        }) &&
        !next->graph)
        faults.throwIfFailed();
    FlatGraph& graph = *next->graph;
    next->params = {graph.variables.values, std::vector<bool>(graph.variables.values.size())};
    PostWriter score(graph, format.rate, When::scored, next->params);
    readScore(next->patch, format.rate, score, faults);
    readExpected(next->patch, {graph, format.rate, When::expected, next->params}, faults);
    next->scoreEnd = score.lastFrame();

    std::map<std::pair<std::string_view, std::uint32_t>, std::size_t> known;
    for (std::size_t index = 0; build && index < build->graph->nodes.size(); ++index)
        known.try_emplace({build->graph->nodes[index].path, build->graph->nodes[index].bank}, index);
    for (const FlatNode& node : graph.nodes)
        next->signatures.push_back(node.bank > 0 ? next->signatures.back() : node.signature());
    keptFrom.assign(graph.nodes.size(), notKept);
    const Reuse reuse = [&](std::size_t index, const Instances& bodies) -> std::shared_ptr<Instance> {
        const FlatNode& node = graph.nodes[index];
        const auto old = known.extract({node.path, node.bank});
        if (!old || build->signatures[old.mapped()] != next->signatures[index])
            return nullptr;
        const std::shared_ptr<Instance>& instance = (*build->instances)[old.mapped()];
        if (instance->bodies != bodies || !instance->hasRoomFor(node))
            return nullptr;
        keptFrom[index] = old.mapped();
        return instance;
    };
    next->instances = std::make_shared<const Instances>(instantiate(graph, format, context, faults, reuse));
    if (std::ranges::count(*next->instances, nullptr) == 0)
        faults.attempt([&] { next->schedule = makeSchedule(graph, *next->instances, format, wanted); });
    transaction.score = score.seal(next->instances, faults);
    transaction.plan =
        std::make_unique<Plan>(graph, *next->instances, next->schedule, format, wanted.pipeline);
    next->warnings = faults.sorted();
    return next;
}

/// A node that is kept takes the movable values that are now written differently.
void Core::carryOver(Build& next, const std::vector<std::size_t>& keptFrom, PostWriter& writer) const {
    for (std::uint32_t index = 0; index < keptFrom.size(); ++index) {
        if (keptFrom[index] == notKept)
            continue;
        const FlatNode& node = next.graph->nodes[index];
        for (std::uint32_t entry = 0; entry < node.settings.size(); ++entry) {
            const std::vector<double>& numbers = node.settings[entry].numbers;
            for (std::uint32_t element = 0; element < numbers.size(); ++element)
                if (numbers[element] != build->graph->nodes[keptFrom[index]].settings[entry].numbers[element])
                    writer.addChange(index, entry, element, numbers[element], {}, 0);
        }
    }
}

// All that can fail comes before the first change to the engine.
void Core::commit(Draft draft) {
    std::list<Transaction> made(1);
    Transaction& transaction = made.front();
    const Threading wanted = checked(draft.threading.value_or(threading));
    const int wantedPriority = draft.priority.value_or(priority);
    Threading allowed = wanted;
    std::unique_ptr<Build> next;
    std::vector<std::size_t> keptFrom;
    if (!draft.changes.empty() || draft.threading || draft.priority) {
        if (!BorrowedPriority(wantedPriority).isGranted())
            allowed.threads = 1;
        Patch patch = build ? build->patch : Patch{};
        for (const auto& change : draft.changes)
            change(patch);
        next = compile(std::move(patch), allowed, transaction, keptFrom);
    }

    Build& target = next ? *next : *build;
    Diagnostics faults;
    PostWriter writer(*target.graph, format.rate, When::live, target.params);
    carryOver(target, keptFrom, writer);
    for (const auto& timed : draft.cues)
        faults.attempt([&] { writer.add(timed.second, timed.first); });
    for (auto& [frame, job] : draft.jobs)
        writer.addJob(frame, std::move(job));
    for (Draft::Read& read : draft.reads)
        writer.addJob(read.frame, [&read, &bell = context.doorbell, nodes = find(target, read.node)] {
            read.values.resize(std::min(read.values.size(), inspect(nodes, read.topic.c_str(), read.values)));
            read.isTaken = true;
            bell.ring();
        });
    transaction.post = writer.seal(target.instances, faults);

    if (next) {
        const std::size_t size = std::min(allowed.threads, next->schedule.threads);
        if (size != (crew ? crew->size() : 1) || wantedPriority != priority) {
            const BorrowedPriority inherited(wantedPriority); // A new thread takes its maker's.
            crew = size > 1 ? std::make_shared<scheduler::Crew>(size) : nullptr;
        }
        transaction.plan->share(crew);
        std::vector<bool> isKept(build ? build->instances->size() : 0);
        for (const std::size_t old : keptFrom)
            if (old != notKept)
                isKept[old] = true;
        for (std::size_t old = 0; old < isKept.size(); ++old)
            if (!isKept[old])
                transaction.removed.push_back((*build->instances)[old].get());
        build = std::move(next);
        threading = wanted;
        priority = wantedPriority;
    }
    build->params = std::move(writer.state);
    reads.splice(reads.end(), draft.reads);
    outstanding.splice(outstanding.end(), made);
    renderer.submit(transaction);
    // A host that never dispatches must not grow without end, nor one with much pending pay for it each time.
    if (outstanding.size() >= collectAt || !keptFrom.empty())
        collectGarbage();
}

void Core::collectGarbage() {
    outstanding.remove_if([](Transaction& transaction) {
        if (!transaction.isApplied)
            return false;
        transaction.plan.reset();
        transaction.score.reset();
        return transaction.post->isDone.load();
    });
    collectAt = 2 * outstanding.size();
}

void Core::dispatch() {
    if (!context.doorbell.answer())
        return;
    collectGarbage();
    std::erase_if(context.shared, [](const auto& entry) { return entry.second.expired(); });

    // A callback may commit, which changes what is being walked here.
    std::list<Draft::Read> taken;
    for (auto read = reads.begin(); read != reads.end();)
        if (const auto each = read++; each->isTaken)
            taken.splice(taken.end(), reads, each);
    const std::shared_ptr<const Instances> nodes = build->instances;
    for (const Draft::Read& read : taken)
        read.receiver(read.values);
    if (context.hasRequests.exchange(false))
        for (const auto& node : *nodes)
            node->visit([](Instance& each) {
                if (each.wantsService.exchange(false))
                    each.serve();
            });
}

Instances Core::find(const Build& version, std::string_view path) {
    const Scope::Child child = version.graph->findWhole(0, path, {});
    if (child.kind == Scope::Child::Kind::node)
        return {(*version.instances)[child.index]};
    const Scope& scope = version.graph->scopes[child.index];
    if (!scope.voices)
        fail({}, "{} is a circuit; name a node inside it", scope.title);
    return {version.instances->begin() + scope.firstNode, version.instances->begin() + scope.endNode};
}

void Core::visitNodes(const std::function<void(Instance&)>& visitor) const {
    for (const auto& node : *build->instances)
        node->visit(visitor);
}

std::size_t inspect(const Instances& nodes, const char* topic, std::span<double> values) noexcept {
    const auto ask = [&](const Instance& node, std::span<double> into) {
        return node.type.inspect != nullptr ? node.type.inspect(node.self, topic, into.data(), into.size())
                                            : 0;
    };
    const std::size_t count = ask(*nodes[0], values);
    for (std::size_t bank = 1; bank < nodes.size() && !values.empty(); ++bank) {
        double value = 0;
        ask(*nodes[bank], {&value, 1});
        values[0] += value;
    }
    return count;
}

} // namespace dspatch::runtime
