#include "runtime/post.hpp"

#include "base/text.hpp"
#include "runtime/voice_set.hpp"

namespace dspatch::runtime {
namespace {

constexpr double longestSeconds = 1e8;

bool takesEvents(const FlatNode& node) {
    for (std::uint32_t port = 0; port < node.portCount(); ++port)
        if (node.kindOf(port) == DSPATCH_EVENT_IN)
            return true;
    return false;
}

bool takesPerEvent(const FlatNode& node, std::string_view name) {
    return std::ranges::any_of(entriesOf(*node.type), [&](const dspatch_entry& entry) {
        return entry.name == name && (entry.flags & DSPATCH_PER_EVENT) != 0;
    });
}

bool isOfferedRelease(const Cue& cue) {
    return cue.offered.find("gate") != nullptr;
}

/// A node with a `note` takes whole notes. Any other hears only the end of the latest, if it takes events at
/// all: a strike's `length` is not a note's. Gives nothing if the cue is to be dropped.
std::optional<Cue> takeOffer(const Cue& cue, const FlatNode& node) {
    if (!cue.offered.isMap())
        return Cue{};
    const bool takesNotes = takesPerEvent(node, "note");
    if (isOfferedRelease(cue) &&
        (!takesEvents(node) || (!takesNotes && cue.offered.find("legato") != nullptr)))
        return std::nullopt;
    Cue taken = cue;
    for (const Data& item : cue.offered.items) {
        const bool isPitchGiven = cue.fields.find("note") != nullptr || cue.fields.find("freq") != nullptr;
        const bool suits = takesNotes && cue.action == Cue::Action::send && cue.ramp == 0 &&
                           takesPerEvent(node, item.key) && item.key != "freq" &&
                           (item.key != "note" || !isPitchGiven);
        if ((suits || item.key == "gate") && cue.fields.find(item.key) == nullptr)
            taken.fields.add(item.key, item);
    }
    return taken;
}

} // namespace

std::int64_t frameOf(double seconds, double rate, const Location& where) {
    if (!(seconds >= 0 && seconds <= longestSeconds))
        fail(where, "a time must be from 0 to {:g} s, not {:g}", longestSeconds, seconds);
    return std::llround(seconds * rate);
}

PostWriter::PostWriter(FlatGraph& flat, double sampleRate, When timing, State initial)
    : state(std::move(initial)), graph(flat), rate(sampleRate), when(timing) {}

void PostWriter::extendBy(std::int64_t frame, double seconds) {
    end = std::max<std::int64_t>(end, frame + (seconds <= longestSeconds ? std::llround(seconds * rate) : 0));
}

void PostWriter::add(const Cue& cue, std::int64_t frame) {
    if (!(cue.ramp >= 0 && cue.ramp <= longestSeconds))
        fail(cue.where, "a ramp must last from 0 to {:g} s, not {:g}", longestSeconds, cue.ramp);
    extendBy(frame, cue.ramp);
    if (!cue.fields.isMap() && cue.fields.kind != Data::Kind::nothing)
        fail(cue.where, "the values for {} must be a map", quote(cue.to));
    const Scope::Child target =
        cue.to.empty() ? Scope::Child{Scope::Child::Kind::scope, 0} : graph.findWhole(0, cue.to, cue.where);
    if (target.kind == Scope::Child::Kind::broken)
        return;
    if (cue.action == Cue::Action::suspend || cue.action == Cue::Action::resume)
        return addSuspension(cue, frame, target);
    addTo(target, cue, frame);
}

void PostWriter::addTo(Scope::Child target, const Cue& cue, std::int64_t frame) {
    if (target.kind == Scope::Child::Kind::node) {
        if (const std::optional<Cue> taken = takeOffer(cue, graph.nodes[target.index]))
            addToNode(cue.offered.isMap() ? *taken : cue, frame, target.index);
        return;
    }
    const Scope& scope = graph.scopes[target.index];
    if (!scope.listeners.empty() && cue.action == Cue::Action::send && cue.ramp == 0)
        return addToListeners(cue, frame, scope);
    if (!scope.voices)
        return isOfferedRelease(cue) ? void() : addToCircuit(cue, frame, scope);
    const std::vector<dspatch_field> fields = scope.voices->readNote(cue, graph.scopes[0].params, when);
    addEvent(scope.firstNode, frame, fields);
    for (std::uint32_t bank = scope.firstNode + 1; bank < scope.endNode; ++bank) // They share its fields.
        post->items.emplace_back(post->items.back()).node = bank;
}

/// Fields that are the circuit's own params set those, and the rest make the event.
void PostWriter::addToListeners(const Cue& cue, std::int64_t frame, const Scope& scope) {
    Cue change = cue, event = cue;
    const auto isParam = [&](const Data& item) { return scope.params.findOwn(item.key) != nullptr; };
    std::erase_if(change.fields.items, std::not_fn(isParam));
    std::erase_if(event.fields.items, isParam);
    if (!change.fields.items.empty())
        addToCircuit(change, frame, scope);
    if (change.fields.items.empty() || !event.fields.items.empty() || cue.offered.find("velocity") != nullptr)
        for (const Scope::Child listener : scope.listeners)
            addTo(listener, event, frame);
}

void PostWriter::addEvent(std::uint32_t node, std::int64_t frame, std::span<const dspatch_field> fields) {
    post->items.push_back({frame, node, 0, post->fields.size(), {{0, nullptr, fields.size(), nullptr}}});
    post->fields.insert(post->fields.end(), fields.begin(), fields.end());
    for (const dspatch_field& field : fields)
        if (field.key == fieldKey("length"))
            extendBy(frame, field.value);
}

void PostWriter::addChange(std::uint32_t node, std::uint32_t entry, std::uint32_t element, double value,
                           const Cue& cue, std::int64_t frame) {
    FlatNode& target = graph.nodes[node];
    if (when != When::live)
        target.settings[entry].most = std::max(target.settings[entry].most, value);
    checks.push_back({node, entry, 0, value, cue.where});
    post->items.push_back({frame,
                           node,
                           entry,
                           0,
                           {.control = element,
                            .isExponential = cue.shape == Cue::Shape::exponential,
                            .rampFrames = std::llround(cue.ramp * rate) * target.factor,
                            .value = value}});
}

void PostWriter::addToNode(const Cue& cue, std::int64_t frame, std::uint32_t index) {
    const FlatNode& node = graph.nodes[index];
    const std::string title = node.title();
    const Params& patchWide = graph.scopes[0].params;
    const bool mayBeEvent = cue.action == Cue::Action::send && cue.ramp == 0 && takesEvents(node);
    if (cue.fields.items.empty() && !mayBeEvent)
        fail(cue.where, "{}",
             takesEvents(node) ? "name a parameter of " + title + " to change"
                               : title + " takes no events; name a parameter to change");

    std::vector<dspatch_field> fields;
    for (const Data& item : cue.fields.items) {
        if (mayBeEvent && item.key == "gate") {
            constexpr Param gate{.name = "gate", .range = {0, 1}};
            fields.push_back(
                {fieldKey("gate"),
                 readNumbers(gate.entry(), title, {&item, &patchWide})[0].evaluate(graph.variables.values)});
            continue;
        }
        const std::uint32_t entry = findParameter(*node.type, title, item);
        const dspatch_entry& declared = node.type->entries[entry];
        if (!isMovable(declared))
            fail(item.keyWhere, "{} of {} is fixed, so it cannot change while playing", quote(item.key),
                 title);
        const std::vector<Formula> formulas = readNumbers(declared, title, {&item, &patchWide});
        checks.push_back({index, entry, formulas.size(), -infinity, item.where});
        const bool isField = mayBeEvent && (declared.flags & DSPATCH_PER_EVENT) != 0;
        if (!isField && declared.kind == DSPATCH_NUMBER &&
            std::ranges::count(node.inputs, entry, &Input::port) > 0)
            fail(item.keyWhere, "{} of {} follows a wire, so setting it would do nothing", quote(item.key),
                 title);
        for (std::uint32_t element = 0; element < formulas.size(); ++element) {
            const double value = formulas[element].evaluate(graph.variables.values);
            if (isField)
                fields.push_back({fieldKey(item.key, element), value});
            else
                addChange(index, entry, element, value, cue, frame);
        }
    }
    if (mayBeEvent && (!fields.empty() || cue.fields.items.empty()))
        addEvent(index, frame, fields);
}

/// A circuit's param reaches whatever is written in terms of it. Each of those ramps on its own.
void PostWriter::addToCircuit(const Cue& cue, std::int64_t frame, const Scope& scope) {
    if (cue.fields.items.empty())
        fail(cue.where, "{} takes no events; name one of its params, or a node inside it", scope.title);
    const Params& patchWide = graph.scopes[0].params;
    std::vector<bool> isNew(scope.endVariable - scope.firstVariable);
    for (const Data& item : cue.fields.items) {
        const Params::Param* param = scope.params.findOwn(item.key);
        if (param == nullptr)
            fail(item.keyWhere, "{} has no param {}{}", scope.title, quote(item.key),
                 suggest(item.key, scope.params.ownNames()));
        const std::vector<Formula> formulas = param->isNumeric
                                                  ? patchWide.numbers({&item, &patchWide}, quote(item.key))
                                                  : std::vector<Formula>{};
        if (param->isNumeric && formulas.size() != param->count)
            fail(item.where, "{} of {} holds {} numbers, not {}", quote(item.key), scope.title, param->count,
                 formulas.size());
        for (std::uint32_t i = 0; i < std::max(param->count, 1U); ++i) {
            const std::uint32_t variable = param->first + i;
            if (formulas.empty() || graph.variables.isFixed[variable])
                fail(item.keyWhere, "{} of {} sets a fixed parameter, so it cannot change while playing",
                     quote(item.key), scope.title);
            const char* unit = graph.variables.formulas[variable].unit();
            if (*unit != 0 && !suitsUnit(formulas[i].unit(), unit))
                fail(item.where, "{} of {} must be {}, not {}", quote(item.key), scope.title,
                     describeUnit(unit), describeUnit(formulas[i].unit()));
            state.values[variable] = formulas[i].evaluate(graph.variables.values);
            state.isSet[variable] = isNew[variable - scope.firstVariable] = true;
        }
    }
    const auto isAffected = [&](const Formula& formula) {
        return std::ranges::any_of(formula.program(), [&](const Formula::Instruction& step) {
            return step.op == Formula::Op::variable && step.variable >= scope.firstVariable &&
                   isNew[step.variable - scope.firstVariable];
        });
    };
    for (std::uint32_t variable = scope.firstVariable; variable < scope.endVariable; ++variable)
        if (!state.isSet[variable] && isAffected(graph.variables.formulas[variable])) {
            state.values[variable] = graph.variables.formulas[variable].evaluate(state.values);
            isNew[variable - scope.firstVariable] = true;
        }
    for (std::size_t index = scope.firstBinding; index < scope.endBinding; ++index)
        if (const Binding& binding = graph.bindings[index]; isAffected(binding.formula)) {
            const FlatNode& node = graph.nodes[binding.node];
            const double value = binding.formula.evaluate(state.values);
            checkRange(node.type->entries[binding.entry], node.title(), value, cue.where);
            addChange(binding.node, binding.entry, binding.element, value, cue, frame);
        }
}

// A node stays suspended until it and every circuit around it have been resumed.
void PostWriter::addSuspension(const Cue& cue, std::int64_t frame, Scope::Child target) {
    Stop stop{.frame = frame, .suspends = cue.action == Cue::Action::suspend};
    std::uint32_t depth = 0;
    if (target.kind == Scope::Child::Kind::node) {
        stop.nodes = {target.index};
        depth = graph.scopes[graph.nodes[target.index].scope].depth + 1;
    } else {
        depth = graph.scopes[target.index].depth;
        for (std::uint32_t node = 0; node < graph.nodes.size(); ++node)
            if (graph.nodes[node].scope >= target.index &&
                graph.nodes[node].scope < graph.scopes[target.index].endScope)
                stop.nodes.push_back(node);
    }
    stop.depthBit = std::uint64_t{1} << (depth % 64);
    post->stops.push_back(std::move(stop));
}

std::unique_ptr<Post> PostWriter::seal(std::shared_ptr<const Instances> instances, Diagnostics& faults) {
    for (const Check& check : checks) {
        const Instance* instance = (*instances)[check.node].get();
        if (instance == nullptr)
            continue;
        const FlatNode& node = graph.nodes[check.node];
        const Instance::Allowance& allowance = instance->allowances[check.entry];
        const std::size_t length =
            allowance.length > 0 ? allowance.length : node.settings[check.entry].numbers.size();
        if (check.length > 0 && check.length != length)
            faults.error(check.where, "\"{}\" of {} holds {} numbers, not {}", node.nameOf(check.entry),
                         node.title(), length, check.length);
        if (check.most > allowance.high)
            faults.error(check.where, "\"{}\" of {} cannot be {:g}: it was prepared for at most {:g}",
                         node.nameOf(check.entry), node.title(), check.most, allowance.high);
    }
    faults.throwIfFailed();
    for (Post::Item& item : post->items) {
        item.letter.event.fields = post->fields.data() + item.firstField;
        if (item.letter.control != Letter::noControl)
            item.letter.control += (*instances)[item.node]->allowances[item.entry].firstControl;
    }
    if (!std::ranges::is_sorted(post->items, {}, &Post::Item::frame))
        std::ranges::stable_sort(post->items, {}, &Post::Item::frame);
    std::ranges::stable_sort(post->stops, {}, &Stop::frame);
    post->instances = std::move(instances);
    return std::move(post);
}

} // namespace dspatch::runtime
