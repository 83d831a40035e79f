#include <dspatch/engine.hpp>

#include "runtime/core.hpp"
#include "runtime/placement.hpp"
#include "runtime/voice_set.hpp"

#include <poll.h>

namespace dspatch {

using runtime::Instance;

namespace {

void listFiles(const runtime::FlatGraph& graph, std::set<std::filesystem::path>& files) {
    for (const runtime::FlatNode& node : graph.nodes) {
        for (std::size_t entry = 0; entry < node.settings.size(); ++entry)
            if (node.type->entries[entry].kind == DSPATCH_PATH && node.settings[entry].isGiven)
                files.emplace(node.settings[entry].text);
        if (node.voices && node.bank == 0)
            for (const runtime::VoiceSet::Variant& variant : node.voices->variants)
                listFiles(*variant.graph, files);
    }
}

std::vector<NodeTime> costliestFirst(const std::map<std::string, double>& seconds) {
    std::vector<NodeTime> times;
    for (const auto& [path, spent] : seconds)
        if (spent > 0)
            times.push_back({path, spent});
    std::ranges::stable_sort(times, std::greater{}, &NodeTime::seconds);
    return times;
}

} // namespace

Engine::Engine(Patch patch, const EngineOptions& options)
    : core(std::make_unique<runtime::Core>(std::move(patch), options)) {}
Engine::Engine(Engine&&) noexcept = default;
Engine& Engine::operator=(Engine&&) noexcept = default;
Engine::~Engine() = default;

void Engine::render(std::span<float* const> outputs, std::size_t frames,
                    std::span<const float* const> inputs) noexcept {
    core->renderer.render(outputs, frames, inputs);
}

void Engine::render(std::span<double* const> outputs, std::size_t frames,
                    std::span<const double* const> inputs) noexcept {
    core->renderer.render(outputs, frames, inputs);
}

void Engine::tick(std::size_t count) noexcept {
    core->renderer.render<double>({}, count * core->format.maxBlock, {});
}

std::int64_t Engine::tail() noexcept {
    return core->renderer.tail();
}

std::size_t Engine::shedVoices(double share) noexcept {
    return runtime::shedVoices(core->renderer.nodes(), share);
}

std::int64_t Engine::now() const noexcept {
    return core->renderer.now();
}

double Engine::rate() const noexcept {
    return core->format.rate;
}

Edit Engine::edit() {
    return Edit(*core);
}

bool Engine::wait(std::chrono::milliseconds timeout) {
    const auto deadline = std::chrono::steady_clock::now() + timeout;
    pollfd bell{fileDescriptor(), POLLIN, 0};
    for (dispatch(); !core->isApplied(); dispatch()) {
        const auto left =
            std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
        if (left.count() <= 0)
            return false;
        ::poll(&bell, 1, static_cast<int>(std::min<std::int64_t>(left.count(), 1000)));
    }
    core->collectGarbage();
    return true;
}

int Engine::fileDescriptor() {
    return core->context.doorbell.descriptor();
}

void Engine::dispatch() {
    core->dispatch();
}

void Engine::onReport(std::function<void(const std::string&, std::span<const double>)> receiver) {
    core->context.onReport = std::move(receiver);
}

const Patch& Engine::patch() const {
    return core->build->patch;
}

std::size_t Engine::channels() const {
    return core->build->graph->outlets.size();
}

std::size_t Engine::inputs() const {
    return core->build->graph->inlets.size();
}

std::vector<std::filesystem::path> Engine::files() const {
    std::set<std::filesystem::path> files;
    listFiles(*core->build->graph, files);
    return {files.begin(), files.end()};
}

std::size_t Engine::threadsInUse() const {
    return core->crew ? core->crew->size() : 1;
}

const std::vector<Diagnostic>& Engine::warnings() const {
    return core->build->warnings;
}

std::int64_t Engine::scoreEnd() const {
    return core->build->scoreEnd;
}

double Engine::estimatedLoad() const {
    double nanoseconds = 0;
    for (const scheduler::Group& group : core->build->schedule.groups)
        nanoseconds += group.cost;
    return 1e-9 * nanoseconds * rate();
}

std::vector<NodeTime> Engine::estimates() const {
    std::map<std::string, double> seconds;
    for (const auto& node : *core->build->instances)
        seconds[node->path] += 1e-9 * node->cost * rate();
    return costliestFirst(seconds);
}

std::string Engine::explain() const {
    return runtime::explain(*core->build->graph, core->build->schedule, rate()) +
           explainPlaces(*core->build->instances);
}

std::size_t Engine::gpuNodes() const {
    std::size_t count = 0;
    core->visitNodes([&](const Instance& node) { count += node.remote != nullptr ? 1 : 0; });
    return count;
}

std::optional<Fault> Engine::fault() const {
    std::optional<Fault> earliest;
    if (core->context.hasFault)
        core->visitNodes([&](const Instance& node) {
            const std::int64_t time = node.faultTime.load();
            const auto frame = static_cast<std::int64_t>(static_cast<double>(time) / (node.rate / rate()));
            if (time >= 0 && (!earliest || frame < earliest->frame))
                earliest = {node.path, node.where, frame};
        });
    return earliest;
}

std::vector<double> Engine::inspect(std::string_view node, const std::string& topic) const {
    const runtime::Instances nodes = runtime::Core::find(*core->build, node);
    std::vector<double> values(runtime::inspect(nodes, topic.c_str(), {}));
    runtime::inspect(nodes, topic.c_str(), values);
    return values;
}

std::vector<NodeTime> Engine::profile() const {
    std::map<std::string, double> seconds;
    core->visitNodes([&](const Instance& node) {
        seconds[node.path] += node.seconds;
        for (const auto& inner : node.inner) // The time of a voice's nodes is theirs, not the bank's too.
            seconds[node.path] -= inner->seconds;
    });
    return costliestFirst(seconds);
}

} // namespace dspatch
