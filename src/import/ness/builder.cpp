#include "import/ness/builder.hpp"

#include "base/lookalikes.hpp"
#include "base/text.hpp"
#include "patch/document.hpp"

#include <cmath>

namespace dspatch::ness {

Data located(Data value, const Location& where) {
    value.where = value.keyWhere = where;
    return value;
}

Place placeOf(const Data& position) {
    Place place{};
    for (std::size_t axis = 0; axis < position.items.size(); ++axis)
        place.at[axis] = position.items[axis].number;
    return place;
}

Data Builder::number(const Element& element, Bounds bounds) {
    const std::optional<Leading> read = leadingNumber(element.text);
    if (!read)
        fail(element.where, "{} must be a number, not {}{}", element.tag,
             element.text.empty() ? "empty" : quote(element.text), blameLookalike(element.text));
    if (!read->rest.empty())
        faults.warn(element.where, "{} is read as {}, as NESS reads it{}", quote(element.text), read->value,
                    read->rest.starts_with(',') ? "; write a decimal point, not a comma" : "");
    if (read->value < bounds.low || read->value > bounds.high)
        fail(element.where, "{} is {}, but must be {}", element.tag, read->value, bounds.words);
    return located(read->value, element.where);
}

std::optional<double> Builder::optional(const Element& parent, std::string_view child, Bounds bounds) {
    const Element* element = parent.find(child);
    return element != nullptr ? std::optional(number(*element, bounds).number) : std::nullopt;
}

double Builder::whole(const Element& element, Bounds bounds) {
    const double written = number(element).number;
    Element digits = element;
    digits.text = element.text.substr(0, element.text.find_first_not_of("0123456789", 1));
    const double read = number(digits, bounds).number;
    if (read != written)
        faults.warn(element.where, "{} is a whole number, so {} is read as {}, as NESS reads it", element.tag,
                    quote(element.text), read);
    return read;
}

std::optional<bool> Builder::truth(const Element* element) {
    if (element != nullptr && element->text != "true" && element->text != "false")
        fail(element->where, "{} must be true or false, not {}", element->tag, quote(element->text));
    return element != nullptr ? std::optional(element->text == "true") : std::nullopt;
}

Data Builder::position(const Element& parent, const Body* body, const std::string& suffix) {
    const Data x = number(parent, "x" + suffix, fraction);
    Data at = located(Data::list({x}), x.where);
    for (const char* axis : {"y", "z"})
        if (at.items.size() < (body != nullptr ? body->dimensions : 0))
            at.items.emplace_back(optional(parent, axis + suffix, fraction).value_or(0));
        else
            parent.find(axis + suffix); // The body has no use for it.
    return at;
}

std::string Builder::nameOf(const Element& body) {
    const Element* name = body.attribute("name");
    if (name == nullptr)
        fail(body.where, "<{}> needs a name, as in <{} name=\"a\">", body.tag, body.tag);
    if (!bodyIndex.try_emplace(name->text).second)
        faults.warn(name->where, "there is already a body {}, so nothing can reach this one",
                    quote(name->text));
    return name->text;
}

void Builder::addBody(Body body) {
    std::optional<std::size_t>& index = bodyIndex[body.name];
    index = index.value_or(result.bodies.size());
    result.bodies.push_back(std::move(body));
}

void Builder::addPickup(Output output, Data settings, const Location& where) {
    addOutput(std::move(output), addNode(fmt::format("output{}", result.outputs.size() + 1), "pickup",
                                         std::move(settings), where));
}

void Builder::addOutput(Output output, const std::string& port) {
    result.outputs.push_back(std::move(output));
    addWire(fmt::format("{} -> out.{}", port, result.outputs.size()));
}

const Body* Builder::findBody(const Element& name) const {
    const auto found = bodyIndex.find(name.text);
    if (found != bodyIndex.end())
        return found->second ? &result.bodies[*found->second] : nullptr;
    std::vector<std::string> names;
    names.reserve(bodyIndex.size());
    for (const auto& entry : bodyIndex)
        names.push_back(entry.first);
    fail(name.where, "no body {} has been defined before this{}", quote(name.text),
         suggest(name.text, names));
}

std::string Builder::addNode(const std::string& wish, const std::string& type, Data settings,
                             const Location& where) {
    std::string stem = wish;
    std::ranges::replace_if(
        stem, [](char letter) { return !isNameLetter(letter) || (letter & 0x80) != 0; }, '_');
    // YAML would take some names for a truth or for nothing.
    const bool isWord = std::ranges::count(split("null true false yes no on off y n"), lowerCase(stem)) > 0;
    stem = isIdentifier(stem) && !isWord ? stem : type + "_" + stem;
    std::string name = stem;
    while (!nodeNames.insert(name).second)
        name = fmt::format("{}_{}", stem, ++lastSuffix[stem] + 1);
    settings.kind = Data::Kind::map;
    settings.items.insert(settings.items.begin(), Data(type))->key = "type";
    nodes.add(name, located(std::move(settings), where));
    return name;
}

void Builder::addCue(std::int64_t step, const std::string& to, const Data& fields, const Location& where) {
    Data cue{{"time", seconds(step)}, {"to", to}};
    cue.items.insert(cue.items.end(), fields.items.begin(), fields.items.end());
    cues.emplace_back(step, located(std::move(cue), where));
}

void Builder::setDuration(const Data& time) {
    if (stepOf(time) < 1)
        fail(time.where, "the duration is {} s, but must be at least one sample", time.number);
    result.frames = stepOf(time);
}

std::int64_t Builder::stepOf(const Data& time) const {
    if (time.number > 1e6)
        fail(time.where, "{} s is too long; times are in seconds", time.number);
    return static_cast<std::int64_t>(time.number * result.rate);
}

Data Builder::seconds(std::int64_t frames) const {
    const double exact = static_cast<double>(frames) / result.rate;
    for (double scale = 1;; scale *= 10)
        if (const double rounded = std::round(exact * scale) / scale;
            std::abs(rounded - exact) * result.rate < 0.45)
            return rounded;
}

void Builder::finish() {
    if (flags.isOn("-energy")) {
        for (const Body& body : result.bodies)
            if (body.hasEnergy)
                energyPorts.push_back(addNode(body.node + "_energy", "pickup",
                                              {{"body", body.node}, {"quantity", "energy"}}, {}));
        if (energyPorts.empty())
            energyPorts.push_back(addNode("energy", "constant", {{"value", 0}}, {}));
        for (const std::string& port : energyPorts)
            addWire(fmt::format("{} -> out.{}", port, result.outputs.size() + 1));
    }
    std::ranges::stable_sort(cues, {}, &std::pair<std::int64_t, Data>::first);
    Data score = Data::list();
    for (auto& cue : cues)
        score.items.push_back(std::move(cue.second));
    result.document = {
        {"format", patch::formatVersion}, {"rate", result.rate}, {"duration", seconds(result.frames)}};
    result.document.add("nodes", std::move(nodes));
    result.document.add("wires", std::move(wires));
    if (!score.items.empty())
        result.document.add("score", std::move(score));
}

} // namespace dspatch::ness
