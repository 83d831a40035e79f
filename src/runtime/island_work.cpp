#include "runtime/island_work.hpp"

#include "runtime/denormals.hpp"

namespace dspatch::runtime {
namespace {

constexpr std::size_t predictingRound = 0, partsRound = 1;

} // namespace

IslandWork::IslandWork(const std::vector<const Instance*>& nodes, std::size_t threads)
    : teamwork(divide(nodes, threads)) {}

scheduler::Teamwork IslandWork::divide(const std::vector<const Instance*>& nodes, std::size_t threads) {
    std::vector<double> predictionCosts, partCosts;
    double stepCost = 0;
    for (std::size_t place = 0; place < nodes.size(); ++place) {
        const Instance& node = *nodes[place];
        stepCost += node.cost / node.factor;
        threads = node.remote != nullptr ? 1 : threads; // A tape is for one thread.
        auto* body = extensionOf<LargeBody>(node.body);
        if (body == nullptr)
            continue;
        const std::vector<double> costs = body->partCosts();
        for (std::size_t number = 0; number < costs.size(); ++number)
            parts.push_back({&node, place, body, number});
        partCosts.insert(partCosts.end(), costs.begin(), costs.end());
        if (costs.empty()) {
            predictions.push_back({.node = &node, .place = place, .self = node.self});
            predictionCosts.push_back(node.cost / node.factor);
        }
    }

    const auto predictOne = [](void* self, std::size_t index) noexcept {
        auto& work = *static_cast<IslandWork*>(self);
        const Part& part = work.predictions[index];
        const FlushDenormals flush;
        if (part.isRunning &&
            part.node->type.body->predict(part.self, &work.tick, part.ports, work.presentFrame) != 0)
            work.haveYieldsChanged = true;
    };
    const auto runOne = [](void* self, std::size_t index) noexcept {
        const Part& part = static_cast<IslandWork*>(self)->parts[index];
        const FlushDenormals flush;
        if (part.isRunning)
            part.body->runPart(part.number);
    };
    std::vector rounds{scheduler::Round(std::move(predictionCosts), threads, predictOne, this),
                       scheduler::Round(std::move(partCosts), threads, runOne, this)};
    if (rounds[predictingRound].seats() == 1) { // The island calls them more cheaply itself.
        predictions.clear();
        rounds[predictingRound] = scheduler::Round({}, 1, predictOne, this);
    }
    return {std::move(rounds), stepCost};
}

bool IslandWork::predicts(std::size_t node) const {
    return std::ranges::binary_search(predictions, node, {}, &Part::place);
}

void IslandWork::bind(const std::vector<Member*>& members) {
    for (Part& part : predictions)
        part.ports = members[part.place]->ports;
}

void IslandWork::begin(scheduler::Crew* crew, const dspatch_tick& block) noexcept {
    tick = block;
    for (std::vector<Part>* list : {&predictions, &parts})
        for (Part& part : *list)
            part.isRunning = part.node->isRunning;
    teamwork.begin(crew);
}

void IslandWork::run(std::size_t round, const std::vector<Part>& list, double* profile) noexcept {
    if (profile == nullptr)
        return list.empty() ? void() : teamwork.run(round);
    for (std::size_t index = 0; index < list.size(); ++index) {
        const Stopwatch stopwatch(profile + list[index].place);
        teamwork.round(round).run(this, index);
    }
}

bool IslandWork::predict(std::size_t frame, double* profile) noexcept {
    presentFrame = frame;
    run(predictingRound, predictions, profile);
    return haveYieldsChanged.load() && haveYieldsChanged.exchange(false);
}

void IslandWork::runParts(double* profile) noexcept {
    if (std::ranges::any_of(parts, [](const Part& part) { return part.number == 0 && part.body->isDue(); }))
        run(partsRound, parts, profile);
}

} // namespace dspatch::runtime
