#include "runtime/voice.hpp"

namespace dspatch::runtime {
namespace {

constexpr dspatch_field gateOff{fieldKey("gate"), 0};

bool hearsNotes(const FlatNode& node) {
    for (std::uint32_t port = 0; port < node.portCount(); ++port)
        if (node.kindOf(port) == DSPATCH_EVENT_IN)
            return (node.flagsOf(port) & DSPATCH_NOTES) != 0 &&
                   std::ranges::count(node.inputs, port, &Input::port) == 0;
    return false;
}

} // namespace

Recipe::Recipe(const FlatGraph& graph) : variables(graph.variables.formulas), bindings(graph.bindings) {
    for (const Params::Param& param : graph.scopes[0].params.own())
        for (std::uint32_t element = 0; element < param.count; ++element)
            keys.push_back(fieldKey(param.name, element));
    changed.resize(keys.size());
}

void Recipe::change(Event event) noexcept {
    for (std::size_t index = 0; index < keys.size(); ++index)
        if (const std::optional<double> value = event.find(keys[index]))
            changed[index] = value;
}

Voice::Voice(const FlatGraph& graph, const Recipe& shared, Format format, Context& context,
             const std::shared_ptr<Workspace>& workspace, Diagnostics& faults)
    : recipe(shared), own(shared.keys.size()), values(shared.variables.size()),
      bound(shared.bindings.size()) {
    Diagnostics found;
    const Instances nodes = instantiate(graph, format, context, found);
    found.throwIfFailed();
    faults.add(found.sorted());
    const Schedule schedule = makeSchedule(graph, nodes, format, {});
    nanosecondsAFrame = schedule.groups[0].cost;
    compiled = std::make_unique<Plan>(graph, nodes, schedule, format, 1, workspace);
    compiled->activate();
    for (std::size_t index = 0; index < nodes.size(); ++index)
        if (nodes[index]->isRunning && hearsNotes(graph.nodes[index]))
            listeners.push_back({nodes[index].get()});
}

/// Nothing can be refused here, so a live note's values are brought into range.
template <typename Apply>
void Voice::evaluate(Apply apply) noexcept {
    for (std::size_t index = 0; index < values.size(); ++index) {
        const std::optional<double> given = index >= own.size() ? std::nullopt
                                            : own[index]        ? own[index]
                                                                : recipe.changed[index];
        values[index] = given ? *given : recipe.variables[index].evaluate(values);
    }
    for (std::size_t index = 0; index < bound.size(); ++index) {
        const Binding& binding = recipe.bindings[index];
        Instance& node = *compiled->nodes()[binding.node];
        const dspatch_entry& entry = node.type.entries[binding.entry];
        const Instance::Allowance& allowance = node.allowances[binding.entry];
        const double raw = binding.formula.evaluate(values);
        const double value =
            std::max(std::min({std::isnan(raw) ? 0 : raw, entry.high, allowance.high}), entry.low);
        apply(node, allowance.firstControl + binding.element, value, std::exchange(bound[index], value));
    }
}

void Voice::start(Event note, std::int64_t time) noexcept {
    compiled->reset();
    for (std::size_t index = 0; index < own.size(); ++index)
        own[index] = note.find(recipe.keys[index]);
    evaluate([](Instance& node, std::uint32_t control, double value, double) {
        node.controls.set(control, value);
    });
    for (Listener& listener : listeners) {
        listener.start = {{time * listener.node->factor, nullptr, 0, nullptr}};
        listener.node->controls.post(listener.start);
    }
}

void Voice::follow(Event change, std::int64_t time) noexcept {
    evaluate([&](Instance& node, std::uint32_t control, double value, double before) {
        if (value != before)
            node.controls.apply(
                {.event = {time * node.factor, nullptr, 0, nullptr},
                 .control = control,
                 .isExponential = change.find(Note::curveKey) == 1.0,
                 .rampFrames = std::llround(change.find(Note::rampKey).value_or(0) * node.rate),
                 .value = value});
    });
}

void Voice::adopt(Event change) noexcept {
    for (std::size_t index = 0; index < own.size(); ++index)
        if (const std::optional<double> value = change.find(recipe.keys[index]))
            own[index] = value;
}

std::int64_t Voice::release(std::int64_t time) noexcept {
    std::int64_t tail = 0;
    for (Listener& listener : listeners) {
        Instance& node = *listener.node;
        listener.end = {{time * node.factor, &gateOff, 1, nullptr}};
        node.controls.post(listener.end);
        if ((node.type.traits & DSPATCH_ENVELOPE) != 0 && node.type.tail != nullptr)
            tail = std::max(tail, (node.type.tail(node.self) + node.factor - 1) / node.factor);
    }
    return tail;
}

} // namespace dspatch::runtime
