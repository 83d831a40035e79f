#include "runtime/plan.hpp"

namespace dspatch::runtime {
namespace {

bool isBlocked(const Instance& node) {
    return node.suspendedAt != 0 ||
           std::ranges::any_of(node.bodies, [](const auto& body) { return body->suspendedAt != 0; });
}

} // namespace

double* Workspace::buffer(std::size_t pool, std::size_t index, std::size_t frames) {
    return buffers.try_emplace({pool, index, frames}, paddedSize(frames)).first->second.data();
}

Plan::~Plan() {
    if (crew && job)
        crew->release(*job);
    for (dspatch_value& value : values)
        detail::releaseValue(value);
    for (std::vector<dspatch_value>& ring : valueRings)
        for (dspatch_value& value : ring)
            detail::releaseValue(value);
}

void Plan::share(std::shared_ptr<scheduler::Crew> threads) {
    crew = std::move(threads);
    for (const auto& island : islands)
        island->share(crew.get());
}

void Plan::activate() noexcept {
    for (const auto& node : instances)
        node->controls.touch(); // A parameter may have lost its wire.
    updateSuspension();
}

// Walking back from the consumers ignores cyclic paths: a loop cannot keep itself running.
void Plan::updateSuspension() noexcept {
    std::fill(isReached.begin(), isReached.end(), false);
    const auto reach = [&](std::uint32_t node) {
        if (!isReached[node] && !isBlocked(*instances[node])) {
            isReached[node] = true;
            pending.push_back(node);
        }
    };
    std::ranges::for_each(consumers, reach);
    while (!pending.empty()) {
        const std::uint32_t node = pending.back();
        pending.pop_back();
        std::ranges::for_each(needs[node], reach);
    }
    for (std::size_t index = 0; index < instances.size(); ++index) {
        Instance& node = *instances[index];
        if (isReached[index] && !node.isRunning)
            node.reset();
        node.isRunning = isReached[index];
    }
    for (const DirectCall& call : directCalls)
        programs[call.program].steps[call.step].process =
            call.node->isRunning ? call.node->type.process : [](void*, const dspatch_tick*, void* const*) {};
    for (const auto& island : islands)
        island->wake();
}

void Plan::reset() noexcept {
    for (const auto& node : instances) {
        node->reset();
        node->controls.skipLetters();
    }
    for (const auto& island : islands)
        island->wake();
}

void Plan::runProgram(std::size_t index, std::size_t block, std::size_t slot) noexcept {
    const std::size_t done = block * maxBlock;
    const dspatch_tick tick{std::min(maxBlock, present.frames - done),
                            present.time + static_cast<std::int64_t>(done), present.count + block};
    const Program& program = programs[index];
    for (const auto& link : program.audioIn)
        *link.local = link.at(block, slot);
    for (const auto& link : program.valuesIn)
        *link.local = link.at(block, slot); // Borrowed: the ring still owns it.
    for (const auto& link : program.audioOut)
        link.local->samples = link.at(block, slot).samples;
    for (const Step& step : program.steps)
        step.run(tick);
    for (const auto& link : program.audioOut)
        link.at(block, slot).step = link.local->step;
    for (const auto& link : program.valuesOut)
        std::swap(*link.local, link.at(block, slot));
}

void Plan::run(const dspatch_tick& batch) noexcept {
    present = batch;
    for (const auto& outbox : outboxes)
        outbox->clear();
    const std::size_t blocks = batch.frames <= maxBlock ? 1 : (batch.frames + maxBlock - 1) / maxBlock;
    if (crew && job)
        return crew->run(*job, blocks);
    for (std::size_t block = 0; block < blocks; ++block)
        for (std::size_t index = 0; index < programs.size(); ++index)
            runProgram(index, block, 0);
}

} // namespace dspatch::runtime
