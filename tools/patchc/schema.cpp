#include "tools/patchc/schema.hpp"

#include "base/text.hpp"
#include "patch/document.hpp"
#include "runtime/settings.hpp"

#include <nlohmann/json.hpp>

namespace dspatch::tools {
namespace {

using Json = nlohmann::ordered_json;

// A number may be text, with a unit or a formula, and any section may be left empty.
constexpr const char* frame = R"json({
"$schema": "http://json-schema.org/draft-07/schema#",
"title": "dspatch patch",
"type": "object",
"additionalProperties": false,
"properties": {
  "format": {"description": "The version of the format.", "type": "integer", "minimum": 1},
  "rate": {"description": "Samples a second.", "type": ["number", "string"], "minimum": 1, "maximum": 1e7,
           "default": 48000},
  "duration": {"description": "The length; without it, to the last event and on until silent.",
               "type": ["number", "string"], "minimum": 0},
  "normalize": {"description": "The peak that a rendered file is scaled to, as -1dB; or none.",
                "type": ["number", "string"], "exclusiveMinimum": 0},
  "use": {"description": "Files whose circuits and plugins this one takes.",
          "type": ["array", "string", "null"], "items": {"type": "string"}},
  "plugins": {"description": "Names of plugins, never paths.", "type": ["array", "string", "null"],
              "pattern": "^[^/.]+$", "items": {"type": "string", "pattern": "^[^/.]+$"}},
  "params": {"$ref": "#/definitions/params"},
  "circuits": {"description": "Groups of nodes and wires, which serve as node types.", "type": ["object", "null"],
    "additionalProperties": {"type": ["object", "null"], "additionalProperties": false, "properties": {
      "params": {"$ref": "#/definitions/params"},
      "nodes": {"$ref": "#/definitions/nodes"},
      "wires": {"$ref": "#/definitions/wires"}}}},
  "nodes": {"$ref": "#/definitions/nodes"},
  "wires": {"$ref": "#/definitions/wires"},
  "tempo": {"description": "Beats a minute, or a list of [beat, tempo].", "type": ["number", "string", "array"],
            "exclusiveMinimum": 0, "items": {"$ref": "#/definitions/pair"}},
  "score": {"$ref": "#/definitions/score"},
  "midi": {"description": "What notes and controllers do.", "type": ["array", "null"], "items": {
    "allOf": [{"$ref": "#/definitions/cue"}],
    "properties": {
      "notes": {"description": "One note, or [lowest, highest].", "type": ["number", "string", "array"],
                "minItems": 2, "maxItems": 2},
      "control": {"description": "A controller's number or name.", "type": ["integer", "string"],
                  "minimum": 0, "maximum": 127,
                  "examples": ["modulation", "breath", "volume", "expression", "sustain", "pressure", "bend"]},
      "channel": {"description": "That channel alone.", "type": ["integer", "string"], "minimum": 1, "maximum": 16},
      "time": false}}}
},
"definitions": {
  "param": {"type": "string", "pattern": "^\\$"},
  "pair": {"type": "array", "minItems": 2, "maxItems": 2},
  "params": {"description": "Named values, which settings reach as $name.", "type": ["object", "null"]},
  "wires": {"description": "Chains, as \"tone -> filter -> out\".", "type": ["array", "null"],
            "items": {"type": "string", "pattern": "->"}},
  "nodes": {"description": "Each is a type, or a map of its type and settings.", "type": ["object", "null"],
            "propertyNames": {"not": {"enum": ["in", "out"]}},
            "additionalProperties": {"anyOf": [{"$ref": "#/definitions/type"}, {"$ref": "#/definitions/node"}]}},
  "type": {"anyOf": [{"description": "A circuit, or a plugin's type.", "type": "string"}]},
  "node": {"type": "object", "required": ["type"], "properties": {"type": {"$ref": "#/definitions/type"}},
           "allOf": []},
  "cue": {"type": "object", "properties": {
    "to": {"description": "The node or circuit that it goes to.", "type": "string"},
    "set": {"description": "Parameters to change, with no event.", "type": ["object", "null"]},
    "ramp": {"description": "The time that a change takes.", "type": ["number", "string"], "minimum": 0},
    "shape": {"description": "Of a ramp or curve: linear or exponential.", "examples": ["linear", "exponential"]},
    "suspend": {"description": "A node or circuit to stop.", "type": "string"},
    "resume": {"description": "A node or circuit to start again, from reset.", "type": "string"}}},
  "score": {"description": "What happens when.", "type": ["array", "null"], "items": {
    "allOf": [{"$ref": "#/definitions/cue"}],
    "properties": {
      "time": {"description": "In seconds or beats.", "type": ["number", "string"]},
      "repeat": {"description": "How many times; $i counts from 0.", "type": ["integer", "string"], "minimum": 0},
      "every": {"description": "The time between repeats.", "type": ["number", "string"]},
      "counter": {"description": "A name in place of i.", "type": "string"},
      "score": {"$ref": "#/definitions/score"},
      "columns": {"description": "The keys of a table.", "type": "array", "items": {"type": "string"}},
      "rows": {"description": "Lists, or lines of text.", "type": ["array", "string", "null"],
               "items": {"type": "array"}},
      "curve": {"description": "Lists of [time, value], by parameter.", "type": ["object", "null"],
                "additionalProperties": {"type": ["array", "null"], "items": {"$ref": "#/definitions/pair"}}},
      "midi": {"description": "A MIDI file to play.", "type": "string"}}}}
}})json";

Json reference(const std::string& name) {
    return {{"$ref", "#/definitions/" + name}};
}

Json numberSchema(const dspatch_entry& entry) {
    Json schema{{"type", Json::array({(entry.flags & DSPATCH_WHOLE) != 0 ? "integer" : "number", "string"})}};
    if (entry.low > -largest)
        schema["minimum"] = entry.low;
    if (entry.high < largest)
        schema["maximum"] = entry.high;
    return schema;
}

/// One item may stand without its brackets, and `$name` for the whole list.
Json listSchema(const dspatch_entry& entry, const Json& item) {
    Json schema = entry.fewest <= 1 ? item : Json{{"type", {"string"}}, {"pattern", "^\\$"}};
    schema["type"].push_back("array");
    schema.update({{"items", item}, {"minItems", entry.fewest}, {"maxItems", entry.most}});
    return schema;
}

/// The engine takes an option in any letter case, and YAML may have read one as a number or a boolean.
Json choiceSchema(const char* listed) {
    Json options = Json::array();
    std::vector<std::string> patterns;
    for (const std::string_view word : split(listed)) {
        const Json scalar = Json::parse(word, nullptr, false);
        options.push_back(scalar.is_number() || scalar.is_boolean() ? scalar : Json(word));
        std::string& pattern = patterns.emplace_back();
        for (const char letter : lowerCase(word))
            pattern += letter >= 'a' && letter <= 'z' ? fmt::format("[{}{:c}]", letter, letter - 'a' + 'A')
                       : isNameLetter(letter)         ? std::string(1, letter)
                                                      : fmt::format("\\x{:02x}", static_cast<int>(letter));
    }
    const Json anyCase{{"type", "string"}, {"pattern", "^(" + join(patterns, "|") + ")$"}};
    return {{"anyOf", Json::array({Json{{"enum", options}}, anyCase, reference("param")})}};
}

Json valueSchema(const dspatch_entry& entry) {
    switch (entry.kind) {
    case DSPATCH_BODIES:
        return listSchema(entry, {{"type", Json::array({"string"})}});
    case DSPATCH_NUMBER:
        return numberSchema(entry);
    case DSPATCH_LIST:
        return listSchema(entry, numberSchema(entry));
    case DSPATCH_SWITCH:
        return choiceSchema("true false");
    case DSPATCH_CHOICE:
        return choiceSchema(entry.text);
    case DSPATCH_TREE:
        return Json::object();
    default:
        return {{"type", Json::array({"string", "number", "boolean"})}};
    }
}

Json typeSchema(const dspatch_descriptor& type) {
    Json schema{{"properties", {{"type", {{"description", type.help}}}}}, {"additionalProperties", false}};
    for (const dspatch_entry& entry : runtime::entriesOf(type)) {
        if (!runtime::isParameter(entry))
            continue;
        Json value = valueSchema(entry);
        const std::string range = runtime::describeRange(entry);
        value["description"] = range.empty() ? entry.help : fmt::format("{} ({})", entry.help, range);
        if ((entry.flags & DSPATCH_REQUIRED) != 0)
            schema["required"].push_back(entry.name);
        else if (entry.kind == DSPATCH_NUMBER && std::isfinite(entry.initial[0]))
            value["default"] = entry.initial[0];
        schema["properties"][entry.name] = std::move(value);
    }
    return schema;
}

} // namespace

std::string patchSchema(const Registry& registry) {
    Json schema = Json::parse(frame);
    schema["properties"]["format"]["maximum"] = patch::formatVersion;
    Json& definitions = schema["definitions"];
    for (const dspatch_descriptor* type : registry.types()) {
        const Json name{{"const", type->name}};
        const Json isOfType{{"properties", {{"type", name}}}, {"required", Json::array({"type"})}};
        definitions["type"]["anyOf"].push_back({{"const", type->name}, {"description", type->help}});
        definitions["node"]["allOf"].push_back({{"if", isOfType}, {"then", typeSchema(*type)}});
    }
    return schema.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

} // namespace dspatch::tools
