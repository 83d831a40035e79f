#include "patch/cue_reader.hpp"

#include "base/text.hpp"
#include "patch/document.hpp"

#include <cmath>
#include <list>

namespace dspatch::patch {

void CueReader::readTempo(const Data& written) {
    const auto change = [&](double beat, const Data& rate) {
        const double perMinute = number(rate, "a tempo", Unit::none);
        if (!(perMinute >= 1e-3 && perMinute <= 1e6) || beat < tempo.lastChange())
            fail(rate.where, "a tempo is a positive number of beats a minute, and its changes come in order");
        tempo.change(beat, 60 / perMinute);
    };
    if (written.kind == Data::Kind::nothing && !written.where.file)
        return;
    if (!written.isList())
        return change(0, written);
    for (const Data& step : written.items) {
        if (!step.isList() || step.items.size() != 2)
            fail(step.where, "a change of tempo is [beat, beats a minute]");
        change(number(step.items[0], "a beat", beatsUnit), step.items[1]);
    }
}

Formula CueReader::compile(const Data& data, std::string_view what, bool hasVariables) const {
    return {data.text, [&](std::string_view name) -> std::optional<Formula::Meaning> {
                for (auto index = static_cast<std::uint32_t>(locals.size()); index-- > 0;)
                    if (locals[index].first == name)
                        return {{locals[index].second, hasVariables ? std::optional(index) : std::nullopt}};
                if (!name.starts_with('$'))
                    return std::nullopt;
                Data reference{std::string(name)};
                reference.where = data.where;
                const Formula param = params.number({&reference, &params}, std::string(what));
                return {{{param.evaluate(params.table().values), param.unit()}}};
            }};
}

std::optional<Quantity> CueReader::evaluateAgain(const Data& data, std::string_view what) const {
    constexpr std::size_t mostKept = 256;
    std::array<double, 8> values{};
    if (locals.empty() || locals.size() > values.size())
        return std::nullopt;
    const auto isAlike = [](const auto& one, const auto& other) {
        return one.first == other.first && one.second.unit == other.second.unit;
    };
    auto known = compiled.find(data.text);
    if (known == compiled.end() || !std::ranges::equal(known->second.locals, locals, isAlike)) {
        if (compiled.size() == mostKept)
            compiled.clear();
        known = compiled.insert_or_assign(data.text, Compiled{compile(data, what, true), locals}).first;
    }
    std::ranges::transform(locals, values.begin(), [](const auto& local) { return local.second.value; });
    const Formula& formula = known->second.formula;
    const double value = formula.evaluate(values);
    return std::isfinite(value) ? std::optional(Quantity{value, formula.unit()}) : std::nullopt;
}

Quantity CueReader::evaluate(const Data& data, std::string_view what) const {
    if (data.kind == Data::Kind::number)
        return {data.number, data.unit};
    if (data.kind != Data::Kind::text)
        fail(data.where, "{} must be a number, not {}", what, describe(data));
    try {
        if (const std::optional<Quantity> repeated = evaluateAgain(data, what))
            return *repeated;
        const Formula formula = compile(data, what, false);
        return {formula.evaluate(), formula.unit()};
    } catch (const FormulaError& error) {
        fail(data.where, "{} cannot be {}: {}", what, describe(data), error.what());
    }
}

double CueReader::number(const Data& data, std::string_view what, const char* unit) const {
    const Quantity quantity = evaluate(data, what);
    if (!suitsUnit(quantity.unit, unit))
        fail(data.where, "{} must be {}, not {}", what, describeUnit(unit), describeUnit(quantity.unit));
    if (!std::isfinite(quantity.value))
        fail(data.where, "{} must be a finite number", what);
    return quantity.value;
}

Time CueReader::timeOf(const Data* data) const {
    if (data == nullptr)
        return {};
    const Quantity quantity = evaluate(*data, "the time");
    if (std::string_view(quantity.unit) == beatsUnit)
        return {0, quantity.value};
    return {*quantity.unit == 0 ? quantity.value : number(*data, "the time", Unit::seconds)};
}

double CueReader::secondsOf(Time time) const {
    return time.seconds + tempo.secondsAt(time.beats);
}

double CueReader::lengthOf(Time length, double from) const {
    return length.seconds +
           (length.beats != 0 ? tempo.secondsAt(tempo.beatAt(from) + length.beats) - from : 0);
}

Data CueReader::fillIn(const Data& data, double time) const {
    Data filled = data;
    for (Data& item : filled.items)
        item = fillIn(item, time);
    if (data.kind != Data::Kind::text ||
        (data.text.find('$') == std::string::npos && lowerCase(data.text).find("beat") == std::string::npos))
        return filled;
    try {
        const Quantity quantity = evaluate(data, quote(data.key));
        const bool isBeats = std::string_view(quantity.unit) == beatsUnit;
        filled.kind = Data::Kind::number;
        filled.number = isBeats ? lengthOf({0, quantity.value}, time) : quantity.value;
        filled.unit = isBeats ? Unit::seconds : quantity.unit;
    } catch (const PatchError&) {
        const bool isText = !data.text.starts_with('$') ? data.text.find('$') == std::string::npos
                                                        : params.findOwn(data.text.substr(1)) != nullptr;
        if (!isText)
            throw;
    }
    return filled;
}

std::string CueReader::nameIn(const Data& data) {
    if (data.kind != Data::Kind::text || data.text.empty())
        fail(data.where, "{} must be the name of a node, not {}", data.key, describe(data));
    return data.text;
}

Cue::Shape CueReader::shapeOf(const Data* shape) {
    const std::string name = shape != nullptr ? lowerCase(shape->text) : "linear";
    if (name != "linear" && name != "exponential")
        fail(shape->where, "shape cannot be {}{}", describe(*shape),
             suggest(name, {"linear", "exponential"}));
    return name == "exponential" ? Cue::Shape::exponential : Cue::Shape::linear;
}

bool CueReader::playsVoices(const std::string& path) {
    const auto [known, isNew] = voices.try_emplace(path);
    const Circuit* circuit = &patch.main;
    for (const std::string_view name : isNew ? split(path, ".") : std::vector<std::string_view>{}) {
        const auto node = std::ranges::find(circuit->nodes, name, &NodeSpec::name);
        if (node == circuit->nodes.end())
            break;
        const Data* played = node->type == "voices" ? node->settings.find("circuit") : nullptr;
        const auto inner = patch.circuits.find(played != nullptr ? played->text : node->type);
        if (inner == patch.circuits.end())
            break;
        circuit = &inner->second;
        known->second = played != nullptr;
    }
    return known->second;
}

void CueReader::readCue(Entry entry, double time, std::vector<Cue>& cues) {
    for (const auto& [key, action] :
         {std::pair("suspend", Cue::Action::suspend), std::pair("resume", Cue::Action::resume)})
        if (const Data* node = entry.take(key)) {
            entry.refuseRest(key);
            cues.push_back({.time = time, .to = nameIn(*node), .action = action, .where = node->where});
            return;
        }
    const Data* to = entry.take("to");
    const Data* set = entry.take("set");
    const Data* ramp = entry.take("ramp");
    if (to == nullptr && (set == nullptr || !entry.items.empty()))
        fail(entry.where, "this entry needs \"to\", the node that it goes to");
    Cue cue{time,
            to != nullptr ? nameIn(*to) : "",
            Cue::Action::send,
            Data::map(),
            lengthOf(timeOf(ramp), time),
            shapeOf(ramp != nullptr ? entry.take("shape") : nullptr),
            to != nullptr && to->where.line == entry.where.line ? to->where : entry.where};
    if (set != nullptr) {
        requireMap(*set, "set");
        // With a note, it holds that note's params. Anywhere else it is a change of its own.
        if (!entry.items.empty() && playsVoices(cue.to)) {
            cue.fields = fillIn(*set, time);
        } else {
            Cue& change = cues.emplace_back(cue);
            change.action = Cue::Action::set;
            change.fields = fillIn(*set, time);
        }
    }
    for (const Data* field : entry.items)
        cue.fields.add(field->key, fillIn(*field, time));
    if (set == nullptr || !entry.items.empty())
        cues.push_back(std::move(cue));
}

Data CueReader::readNote(const Entry& entry, const MidiNote& note, Length length, std::vector<Cue>& cues) {
    std::list<Local> known;
    Data offered = Data::map();
    const auto offer = [&](const char* name, Quantity value) {
        known.emplace_back(*this, name, value);
        Data& item = offered.add(name, value.value);
        item.unit = value.unit;
        item.where = item.keyWhere = entry.where;
    };
    offer("note", {static_cast<double>(note.number)});
    offer("freq", {440 * std::exp2((note.number - 69) / 12.0), Unit::hertz});
    offer("velocity", {note.velocity / 127.0});
    if (length == Length::known)
        offer("length", {note.length, Unit::seconds});
    const Local channel(*this, "channel", {static_cast<double>(note.channel)});
    readCue(entry, note.time, cues);
    return offered;
}

} // namespace dspatch::patch
