#include "patch/document.hpp"

#include "base/places.hpp"
#include "base/text.hpp"
#include "patch/midi_map.hpp"
#include "patch/yaml.hpp"
#include "runtime/settings.hpp"

#include <dspatch/table.hpp>

#include <set>

namespace dspatch {
namespace patch {
namespace {

constexpr std::size_t deepestUse = 64;

class Reader {
public:
    explicit Reader(const LoadOptions& given) : options(given) {}

    Patch readText(std::string_view bytes, const Location& file) {
        Data document = parse(bytes, file);
        document.where.file = file.file;
        return read(std::move(document));
    }

    Patch read(Data document) {
        checkHead(document);
        if (document.where.file)
            used.insert(identityOf(*document.where.file));
        readLibrary(document, 0);
        readCircuit(document, patch.main);
        for (const Data& item : options.params.items)
            faults.attempt([&] { override(item); });

        runtime::Variables variables;
        runtime::Params params(variables, nullptr);
        faults.attempt([&] { params.define(patch.main.params, {}); });
        const auto number = [&](const Param& param) {
            std::optional<double> value;
            if (const Data* data = document.find(param.name))
                faults.attempt([&] {
                    value = runtime::readNumbers(param.entry(), "the patch", {data, &params})[0].evaluate(
                        variables.values);
                });
            return value;
        };
        patch.rate = options.rate.value_or(
            number({.name = "rate", .unit = Unit::hertz, .range = {1, 1e7}}).value_or(patch.rate));
        patch.duration = number({.name = "duration", .unit = Unit::seconds, .range = {0, 1e8}});
        if (const Data* peak = document.find("normalize"); peak != nullptr && lowerCase(peak->text) != "none")
            patch.normalize = number({.name = "normalize", .unit = Unit::ratio, .range = {1e-30, 1e30}});
        if (const Data* tempo = document.find("tempo"))
            patch.tempo = *tempo;
        if (const Data* rules = document.find("midi")) {
            patch.midi = *rules;
            patch.expected = MidiMap(patch, faults).samples(faults);
        }
        if (const Data* score = document.find("score"))
            faults.attempt([&] { readScore(*score, params, options, patch, faults); });

        if (!options.deferFaults)
            faults.throwIfFailed();
        patch.diagnostics = faults.sorted();
        return std::move(patch);
    }

private:
    Data parse(std::string_view bytes, const Location& file) {
        std::vector<Diagnostic> warnings;
        Data document = readYaml(bytes, file, &warnings);
        faults.add(warnings);
        return document;
    }

    static std::filesystem::path identityOf(const std::filesystem::path& file) {
        std::error_code error;
        return std::filesystem::weakly_canonical(file, error);
    }

    void checkKeys(const Data& map, const std::string& what, const std::vector<std::string>& known) {
        for (const Data& item : map.items)
            if (std::ranges::find(known, item.key) == known.end())
                faults.error(item.keyWhere, "{} has no key {}{}", what, quote(item.key),
                             suggest(item.key, known));
    }

    void checkHead(const Data& document) {
        if (!document.isMap())
            fail(document.where, "{}; a patch starts with \"format: 1\" and has nodes and wires",
                 document.kind == Data::Kind::nothing ? "the file is empty" : "this is not a patch");
        if (const Data* format = document.find("format")) {
            const std::optional<std::size_t> version =
                parseOrdinal(format->kind == Data::Kind::text ? format->text : describe(*format));
            if (!version || *version > formatVersion)
                fail(format->where, "the format is {}, but this dspatch reads format {}{}", describe(*format),
                     formatVersion, version ? "; it needs a newer one" : "");
        }
        checkKeys(document, "a patch",
                  {"format", "rate", "plugins", "duration", "normalize", "params", "use", "circuits", "nodes",
                   "wires", "tempo", "score", "midi"});
    }

    /// Calls `visit` with a name, or with each of a list of names.
    template <typename Visit>
    void forEachName(const Data* names, Visit visit) {
        if (names == nullptr)
            return;
        for (const Data& name : names->isList()
                                    ? std::span(names->items)
                                    : std::span(names, names->kind != Data::Kind::nothing ? 1 : 0))
            if (name.kind != Data::Kind::text)
                faults.error(name.where, "{} takes a list of names, not {}", names->key, describe(name));
            else
                faults.attempt([&] { visit(name); });
    }

    /// Beside the file that names it, or else in the patch library.
    static std::filesystem::path findUsed(const Data& name) {
        const std::filesystem::path beside = pathFrom(name.where, name.text);
        std::error_code error;
        const std::filesystem::path shipped = exists(beside, error) ? "" : findInLibrary(name.text);
        return shipped.empty() ? beside : shipped;
    }

    /// Of a file that is used, only this much counts: the rest may show its circuits off.
    void readLibrary(Data& document, std::size_t depth) {
        forEachName(document.find("plugins"), [&](const Data& name) { patch.plugins.push_back(name); });
        forEachName(document.find("use"), [&](const Data& name) {
            const std::filesystem::path file = findUsed(name);
            if (depth == deepestUse)
                fail(name.where, "files use one another more than {} deep", deepestUse);
            if (!used.insert(identityOf(file)).second)
                return;
            if (options.onFile)
                options.onFile(file);
            Data library =
                parse(readBytes(file, name.where), locationOfFile(file.lexically_normal().string()));
            checkHead(library);
            readLibrary(library, depth + 1);
        });
        withSection(document, "circuits", requireMap, [&](Data& written) {
            requireMap(written, "a circuit");
            checkKeys(written, "a circuit", {"params", "nodes", "wires"});
            const auto [entry, isNew] = patch.circuits.try_emplace(written.key);
            if (!isNew)
                fail(written.keyWhere, "circuit {} is also defined at {}:{}", quote(written.key),
                     *entry->second.where.file, entry->second.where.line);
            readCircuit(written, entry->second);
        });
    }

    template <typename Visit>
    void withSection(Data& map, std::string_view key, void (*require)(const Data&, std::string_view),
                     Visit visit) {
        for (Data& section : map.items)
            if (section.key == key && faults.attempt([&] { require(section, key); }))
                for (Data& item : section.items)
                    faults.attempt([&] { visit(item); });
    }

    void readCircuit(Data& written, Circuit& circuit) {
        circuit.where = written.keyWhere.file ? written.keyWhere : Location{written.where.file};
        withSection(written, "params", requireMap,
                    [&](const Data& param) { circuit.params.add(param.key, param); });
        withSection(written, "nodes", requireMap, [&](Data& node) {
            NodeSpec& spec = circuit.nodes.emplace_back(NodeSpec{node.key, "", {}, node.keyWhere});
            const Data* type = node.isMap() ? node.find("type") : &node;
            if (type == nullptr || type->kind != Data::Kind::text || type->text.empty())
                fail(node.keyWhere, "node {} needs a type, as in {{type: gain}}", quote(node.key));
            spec.type = type->text;
            spec.typeWhere = type->where;
            std::erase_if(node.items, [](const Data& item) { return item.key == "type"; });
            spec.settings = node.isMap() ? std::move(node) : Data::map();
        });
        withSection(written, "wires", requireList, [&](const Data& wire) {
            if (wire.kind != Data::Kind::text)
                fail(wire.where, "a wire is written \"from -> to\", not as {}", describe(wire));
            circuit.wire(wire.text, wire.where);
        });
    }

    void override(const Data& item) {
        std::vector<std::string> known;
        for (const Data& param : patch.main.params.items)
            known.push_back(param.key);
        if (std::ranges::find(known, item.key) == known.end())
            fail(patch.main.where, "the patch has no param {} to set{}", quote(item.key),
                 suggest(item.key, known));
        patch.main.params.set(item.key, item);
    }

    const LoadOptions& options;
    Patch patch;
    Diagnostics faults;
    std::set<std::filesystem::path> used;
};

} // namespace

void requireMap(const Data& data, std::string_view what) {
    if (!data.isMap() && data.kind != Data::Kind::nothing)
        fail(data.where, "{} must be a map of \"name: value\", not {}", what, describe(data));
}

void requireList(const Data& data, std::string_view what) {
    if (!data.isList() && data.kind != Data::Kind::nothing)
        fail(data.where, "{} must be a list, with \"- \" before each entry, not {}", what, describe(data));
}

Patch readPatch(Data document, const LoadOptions& options) {
    return Reader(options).read(std::move(document));
}

} // namespace patch

Patch loadPatch(const std::filesystem::path& file, const LoadOptions& options) {
    const Location named = locationOfFile(file.string());
    if (options.onFile)
        options.onFile(file);
    return patch::Reader(options).readText(readBytes(file), named);
}

Patch parsePatch(std::string_view yaml, const LoadOptions& options) {
    return patch::Reader(options).readText(yaml, locationOfFile("patch"));
}

} // namespace dspatch
