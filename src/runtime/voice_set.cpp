#include "runtime/voice_set.hpp"

#include "base/text.hpp"

namespace dspatch::runtime {
namespace {

/// Enough for the cores of a workstation. It cannot follow the thread count, or the order of sums would.
constexpr std::size_t mostBanks = 8;
constexpr double mostVoiceNodes = 2e6;

constexpr std::array noteFields{
    Param{.name = "length", .unit = Unit::seconds, .range = {0, infinity}}.entry(),
    Param{.name = "gate", .range = {0, 1}}.entry(),
    Param{.name = "key"}.entry(),
};

std::string signatureOf(const FlatGraph& graph) {
    std::string text;
    const auto addFormula = [&](const Formula& formula) {
        for (const Formula::Instruction& step : formula.program())
            text += fmt::format(" {}:{}:{}:{}", static_cast<int>(step.op), step.variable, step.constant,
                                step.function != nullptr ? step.function->name : "");
    };
    for (const FlatNode& node : graph.nodes) {
        text += "\n" + node.signature();
        for (const Setting& setting : node.settings)
            for (const double number : setting.numbers)
                text += fmt::format(" {}<{}", number, setting.most);
        for (const Input& input : node.inputs)
            text +=
                fmt::format(" {}.{}={}.{}", input.port, input.element, input.source.node, input.source.port);
        for (const std::uint32_t body : node.bodies)
            text += fmt::format(" @{}", body);
    }
    for (const Terminal& outlet : graph.outlets)
        text += outlet.source ? fmt::format(" >{}.{}", outlet.source->node, outlet.source->port) : " >";
    text += join(graph.scopes[0].params.ownNames());
    std::ranges::for_each(graph.variables.formulas, addFormula);
    for (const Binding& binding : graph.bindings) {
        text += fmt::format("\n{}.{}.{}", binding.node, binding.entry, binding.element);
        addFormula(binding.formula);
    }
    return text;
}

/// The cue's own, and those of its offer that the circuit or the voices can use.
std::vector<const Data*> fieldsOf(const Cue& cue, const Params& params) {
    std::vector<const Data*> all;
    all.reserve(cue.fields.items.size());
    for (const Data& item : cue.fields.items)
        all.push_back(&item);
    for (const Data& item : cue.offered.items)
        if (cue.fields.find(item.key) == nullptr &&
            (params.findOwn(item.key) != nullptr ||
             std::ranges::count(noteFields, item.key, &dspatch_entry::name) > 0))
            all.push_back(&item);
    return all;
}

bool haveSamePorts(const FlatGraph& one, const FlatGraph& other) {
    return std::ranges::equal(one.inlets, other.inlets, {}, &Terminal::name, &Terminal::name) &&
           std::ranges::equal(one.outlets, other.outlets, {}, &Terminal::name, &Terminal::name);
}

} // namespace

VoiceSet::VoiceSet(const FlatNode& node, const Circuit& played, Arguments given, Surroundings around,
                   Diagnostics& faults)
    : voices(static_cast<std::size_t>(node.settings[voicesEntry("max")].numbers[0])),
      banks(static_cast<std::uint32_t>(std::min(voices, mostBanks))), path(node.path), title(node.title()),
      circuit(&played), arguments(std::move(given)), surroundings(std::move(around)), allocator(voices) {
    if (!faults.attempt([&] {
            variants.push_back({flatten(played, arguments, path, surroundings, faults), {}});
        }))
        return;
    for (const FlatNode& inner : graph().nodes)
        if (inner.voices)
            fail(inner.where, "{} is inside {}, but a voice cannot have voices of its own", inner.title(),
                 title);
    if (static_cast<double>(voices * graph().nodes.size()) > mostVoiceNodes)
        fail(node.where, "{} would have more than {} nodes in all", title, mostVoiceNodes);
    if (const auto& ranges = node.settings[voicesEntry("ranges")].tree)
        readRanges(*ranges);
}

void VoiceSet::readRanges(const Data& ranges) {
    const Params& params = graph().scopes[0].params;
    if (!ranges.isMap())
        fail(ranges.where, "\"ranges\" of {} must be a map, as in {{freq: [50, 2000]}}", title);
    Overrides lows, highs;
    for (const Data& range : ranges.items) {
        const Params::Param* param = params.findOwn(range.key);
        if (param == nullptr)
            fail(range.keyWhere, "{} has no param {}{}", title, quote(range.key),
                 suggest(range.key, params.ownNames()));
        const auto isNumber = [](const Data& item) { return item.kind == Data::Kind::number; };
        if (param->count != 1 || !range.isList() || range.items.size() != 2 ||
            !std::ranges::all_of(range.items, isNumber))
            fail(range.where, "a range is two numbers, for a param that is one number");
        lows.emplace_back(param->first, range.items[0].number);
        highs.emplace_back(param->first, range.items[1].number);
        for (const auto& end : {lows.back(), highs.back()})
            checkValues(*variants[0].graph, {end}, range.where, When::scored);
    }
    for (const Overrides& corner : {lows, highs})
        checkValues(*variants[0].graph, corner, ranges.where, When::scored);
}

std::string VoiceSet::signature() const {
    std::string text;
    for (const Variant& variant : variants) {
        text += signatureOf(*variant.graph);
        for (const std::size_t slot : variant.slots)
            text += fmt::format(" #{}", slot);
    }
    return text;
}

/// Checks every parameter that these values move. All but live ones also tell the nodes what to prepare for.
void VoiceSet::checkValues(FlatGraph& voice, const Overrides& overrides, const Location& where,
                           When when) const {
    std::vector<double> values(voice.variables.values.size());
    for (std::uint32_t index = 0; index < values.size(); ++index) {
        const auto given = std::ranges::find(overrides, index, &Overrides::value_type::first);
        values[index] =
            given != overrides.end() ? given->second : voice.variables.formulas[index].evaluate(values);
    }
    for (const Binding& binding : voice.bindings) {
        FlatNode& node = voice.nodes[binding.node];
        const dspatch_entry& entry = node.type->entries[binding.entry];
        const double value = binding.formula.evaluate(values);
        if (!(value >= entry.low && value <= entry.high))
            checkRange(entry, node.title(), value, where);
        if (when != When::live)
            node.settings[binding.entry].most = std::max(node.settings[binding.entry].most, value);
    }
}

std::size_t VoiceSet::variantFor(const std::string& key, const Arguments& fixed, const Location& where) {
    if (const auto known = variantByKey.find(key); known != variantByKey.end())
        return known->second;
    Arguments all = fixed;
    all.insert(all.end(), arguments.begin(), arguments.end());
    Diagnostics faults;
    Variant variant{flatten(*circuit, all, path, surroundings, faults), {}};
    faults.throwIfFailed();
    if (!haveSamePorts(graph(), *variant.graph))
        fail(where, "a note cannot change the buses of {}", title);
    variants.push_back(std::move(variant));
    return variantByKey[key] = variants.size() - 1;
}

std::vector<dspatch_field> VoiceSet::readNote(const Cue& cue, const Params& patchWide, When when) {
    const bool isChange = cue.action == Cue::Action::set || cue.ramp > 0;
    const Params& params = graph().scopes[0].params;
    std::vector<dspatch_field> fields;
    std::vector<std::pair<const Data*, std::vector<double>>> moved;
    Arguments fixed;
    std::string key;
    for (const Data* given : fieldsOf(cue, params)) {
        const Data& item = *given;
        const Params::Param* param = params.findOwn(item.key);
        const auto own = std::ranges::find(noteFields, item.key, &dspatch_entry::name);
        if (param == nullptr && own != noteFields.end() && (!isChange || item.key == "key")) {
            fields.push_back({fieldKey(item.key), readNumbers(*own, title, {&item, &patchWide})[0].evaluate(
                                                      patchWide.table().values)});
            continue;
        }
        if (param == nullptr)
            fail(item.keyWhere, "{} has no param {}{}", title, quote(item.key),
                 suggest(item.key, params.ownNames()));

        std::vector<double> numbers;
        if (param->isNumeric)
            for (const Formula& formula : patchWide.numbers({&item, &patchWide}, quote(item.key))) {
                const char* unit = numbers.size() < param->count
                                       ? graph().variables.formulas[param->first + numbers.size()].unit()
                                       : "";
                if (*unit != 0 && !suitsUnit(formula.unit(), unit))
                    fail(item.where, "{} of {} must be {}, not {}", quote(item.key), title,
                         describeUnit(unit), describeUnit(formula.unit()));
                numbers.push_back(formula.evaluate(patchWide.table().values));
                fields.push_back({fieldKey(item.key, numbers.size() - 1), numbers.back()});
            }
        bool moves = param->isNumeric && numbers.size() == param->count;
        for (std::uint32_t i = 0; i < param->count; ++i)
            moves = moves && !graph().variables.isFixed[param->first + i];
        if (!moves && (when != When::scored || isChange))
            fail(item.where, "{} of {} sets a fixed parameter, so only a note in the score can give it",
                 quote(item.key), title);
        if (moves) {
            moved.emplace_back(&item, std::move(numbers));
            continue;
        }
        fixed.emplace_back(item.key, Written{&item, &patchWide});
        const Data& value = *Params::follow(fixed.back().second).data;
        key += fmt::format("|{}={:?}", item.key, param->isNumeric ? "" : value.text);
        for (const double number : numbers)
            key += fmt::format(" {}", number);
        if (!param->isNumeric && !value.isScalar())
            key += fmt::format(" {}", static_cast<const void*>(&value));
        else if (!param->isNumeric)
            key += fmt::format(" {}", value.number);
    }

    const std::size_t variant = fixed.empty() ? 0 : variantFor(key, fixed, cue.where);
    FlatGraph& voice = *variants[variant].graph;
    Overrides overrides;
    for (const auto& [item, numbers] : moved)
        for (std::uint32_t i = 0; i < numbers.size(); ++i)
            overrides.emplace_back(voice.scopes[0].params.findOwn(item->key)->first + i, numbers[i]);
    checkValues(voice, overrides, cue.where, when);

    const dspatch_event raw{0, fields.data(), fields.size(), nullptr};
    const std::int64_t time = std::llround(cue.time * surroundings.rate);
    if (isChange) {
        const bool isForOneKey = Event(&raw, 0).find(fieldKey("key")) && params.findOwn("key") == nullptr;
        fields.insert(fields.end(), {{Note::setKey, isForOneKey ? Note::forOneKey : 1},
                                     {Note::rampKey, cue.ramp},
                                     {Note::curveKey, cue.shape == Cue::Shape::exponential ? 1.0 : 0}});
    } else if (when == When::scored && Event(&raw, 0).isRelease()) {
        allocator.release({&raw, 0}, time, [](std::size_t) {});
    } else if (when == When::scored) {
        const std::size_t slot = allocator.start({&raw, 0}, time, surroundings.rate);
        if (variant > 0) {
            variants[variant].slots.insert(slot);
            fields.insert(fields.end(), {{Note::slotKey, static_cast<double>(slot)},
                                         {Note::variantKey, static_cast<double>(variant)}});
        }
    }
    return fields;
}

} // namespace dspatch::runtime
