#include "tools/patchc/bundle.hpp"

#include "base/output_file.hpp"
#include "base/places.hpp"
#include "base/text.hpp"
#include "hosts/lv2/layout.hpp"
#include "runtime/settings.hpp"
#include "tools/common/shell.hpp"
#include "tools/patchc/output_folder.hpp"

#include <dspatch/plugin.hpp>

#include <cfloat>
#include <nlohmann/json.hpp>
#include <set>

namespace dspatch::tools {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

struct Control {
    std::string name;
    std::string_view unit;
    double initial = 0, low = 0, high = 0;
};

/// A param states no range, so it is guessed: two octaves each way for a quantity, and from 0 for the rest.
Control controlFor(const std::string& name, double value, std::string_view unit) {
    if (value > 0 && !unit.empty() && unit != Unit::ratio)
        return {name, unit, value, value / 4, 4 * value};
    const double reach = std::abs(value) < 1 ? 1 : 4 * std::abs(value);
    return {name, unit, value, value < 0 ? -reach : 0, reach};
}

void applyRange(const std::string& written, const runtime::Params& params, std::vector<Control>& controls) {
    const std::size_t equals = written.find('=');
    const std::vector<std::string_view> ends = split(std::string_view(written).substr(equals + 1), ",");
    if (equals == std::string::npos || ends.size() != 2)
        fail({}, "--range takes NAME=LOW,HIGH, not {}", quote(written));
    const std::string name = written.substr(0, equals);
    const auto control = std::ranges::find(controls, name, &Control::name);
    if (control == controls.end())
        fail({}, "the patch has no param {} that is a plain number{}", quote(name),
             suggest(name, params.ownNames()));
    const std::string unit(control->unit);
    const auto read = [&](std::string_view end) {
        const Param param{.name = name.c_str(), .unit = unit.c_str(), .range = {-FLT_MAX, FLT_MAX}};
        const Data text{std::string(end)};
        return runtime::readNumbers(param.entry(), "--range", {&text, &params})[0].evaluate(
            params.table().values);
    };
    control->low = read(ends[0]);
    control->high = read(ends[1]);
    if (control->low >= control->high || control->initial < control->low || control->initial > control->high)
        fail({}, "the range of {} must rise, and hold its value of {:g}", quote(name), control->initial);
}

/// Params that are lists or text, or that follow others, stay as they are written.
std::vector<Control> controlsOf(const Patch& patch, const std::vector<std::string>& ranges) {
    runtime::Variables variables;
    runtime::Params params(variables, nullptr);
    params.define(patch.main.params, {});
    std::vector<Control> controls;
    for (const runtime::Params::Param& param : params.own())
        if (param.isNumeric && param.value.data->isScalar() && variables.formulas[param.first].isConstant() &&
            std::abs(variables.values[param.first]) <= FLT_MAX / 4)
            controls.push_back(controlFor(param.name, variables.values[param.first],
                                          variables.formulas[param.first].unit()));
    for (const std::string& range : ranges)
        applyRange(range, params, controls);
    return controls;
}

/// JSON's strings are Turtle's too.
std::string literal(const std::string& text) {
    return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

/// Each byte that may not stand in a symbol or a URI is spelt in hexadecimal.
std::string spelt(const std::string& name, char mark) {
    std::string safe;
    for (const char letter : name)
        safe += isNameLetter(letter) && (letter & 0x80) == 0
                    ? std::string(1, letter)
                    : fmt::format("{}{:02X}", mark, static_cast<unsigned char>(letter));
    return safe;
}

std::string describeControl(const Control& control) {
    const std::map<std::string_view, std::string> units{
        {Unit::seconds, "s"}, {Unit::hertz, "hz"}, {Unit::metres, "m"}, {Unit::ratio, "coef"}};
    std::string text = fmt::format("; lv2:default {:.8e} ; lv2:minimum {:.8e} ; lv2:maximum {:.8e}",
                                   static_cast<float>(control.initial), static_cast<float>(control.low),
                                   static_cast<float>(control.high));
    if (units.contains(control.unit))
        text += " ; units:unit units:" + units.at(control.unit);
    return control.low > 0 && control.high >= 8 * control.low ? text + " ; lv2:portProperty props:logarithmic"
                                                              : text;
}

/// In the order that layout.hpp gives.
std::vector<std::string> describePorts(const Engine& engine, const std::vector<Control>& controls) {
    std::vector<std::string> ports;
    std::set<std::string> symbols;
    const auto add = [&](const char* kind, std::string symbol, const std::string& name,
                         const std::string& rest) {
        while (!symbols.insert(symbol).second)
            symbol += '_';
        ports.push_back(fmt::format("[ a {} ; lv2:index {} ; lv2:symbol \"{}\" ; lv2:name {}\n        {} ]",
                                    kind, ports.size(), symbol, literal(name), rest));
    };
    for (std::size_t channel = 1; channel <= engine.channels(); ++channel)
        add("lv2:AudioPort, lv2:OutputPort", fmt::format("out_{}", channel), fmt::format("Out {}", channel),
            "");
    for (std::size_t channel = 1; channel <= engine.inputs(); ++channel)
        add("lv2:AudioPort, lv2:InputPort", fmt::format("in_{}", channel), fmt::format("In {}", channel), "");
    for (const Control& control : controls)
        add("lv2:ControlPort, lv2:InputPort", spelt(control.name, '_'), control.name,
            describeControl(control));
    if (!engine.patch().midi.items.empty()) {
        add("atom:AtomPort, lv2:InputPort", "midi", "MIDI",
            "; atom:bufferType atom:Sequence ; atom:supports midi:MidiEvent ; "
            "lv2:portProperty lv2:connectionOptional");
        add("lv2:ControlPort, lv2:OutputPort", "latency", "Latency",
            "; lv2:designation lv2:latency ; lv2:portProperty lv2:reportsLatency, lv2:connectionOptional");
    }
    return ports;
}

std::string describePlugin(const std::string& uri, const std::string& name, const Engine& engine,
                           const std::vector<Control>& controls) {
    const char* kind = !engine.patch().midi.items.empty() && engine.inputs() == 0 ? ", lv2:InstrumentPlugin"
                       : engine.inputs() == 0                                     ? ", lv2:GeneratorPlugin"
                                                                                  : "";
    return fmt::format(R"(@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix log: <http://lv2plug.in/ns/ext/log#> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix midi: <http://lv2plug.in/ns/ext/midi#> .
@prefix props: <http://lv2plug.in/ns/ext/port-props#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
@prefix urid: <http://lv2plug.in/ns/ext/urid#> .
@prefix work: <http://lv2plug.in/ns/ext/worker#> .

<{}> a lv2:Plugin{} ;
    doap:name {} ;
    lv2:optionalFeature urid:map, work:schedule, log:log ;
    lv2:extensionData work:interface ;
    lv2:port {} .
)",
                       uri, kind, literal(name), join(describePorts(engine, controls), ",\n      "));
}

void copyFile(const fs::path& from, const fs::path& to) {
    create_directories(to.parent_path());
    copy_file(from, to, fs::copy_options::skip_existing);
}

bool liesIn(const fs::path& file, const fs::path& folder) {
    return std::ranges::mismatch(folder, file).in1 == folder.end();
}

/// Files that are named from the patch keep their places around it, and the library's theirs in `patches`.
/// Any other absolute path stays as it is. Gives the place of the first file.
fs::path copyFiles(const std::vector<fs::path>& files, const OutputFolder& output) {
    const auto whole = [](const fs::path& file) { return absolute(file).lexically_normal(); };
    fs::path top = whole(files[0]).parent_path();
    for (const fs::path& file : files)
        while (file.is_relative() && !liesIn(whole(file), top))
            top = top.parent_path();
    for (const fs::path& file : files) {
        if (file.is_relative())
            copyFile(file, output / "files" / whole(file).lexically_relative(top));
        for (const fs::path& library : libraryFolders())
            if (liesIn(file.lexically_normal(), library))
                copyFile(file, output / "patches" / file.lexically_normal().lexically_relative(library));
    }
    return "files" / whole(files[0]).lexically_relative(top);
}

fs::path findPlugin(const std::string& file) {
    for (const fs::path& folder : Registry::folders())
        if (std::error_code error; exists(folder / file, error))
            return folder / file;
    return {};
}

/// Those that were given, and those that the engine found by name.
std::set<fs::path> pluginsOf(const Patch& patch, const std::vector<std::string>& given) {
    std::set<fs::path> files(given.begin(), given.end());
    Registry registry;
    std::set<std::string> loaded;
    for (const fs::path& file : files) {
        registry.load(file);
        loaded.insert(file.stem().string());
    }
    const auto require = [&](const std::string& name) {
        if (!loaded.contains("lib" + name) && loaded.insert(name).second && registry.require(name))
            files.insert(findPlugin(name + ".so"));
    };
    const auto requireTypes = [&](const Circuit& circuit) {
        for (const NodeSpec& node : circuit.nodes)
            if (registry.find(node.type) == nullptr && !patch.circuits.contains(node.type) &&
                isIdentifier(node.type))
                require(node.type);
    };
    for (const Data& name : patch.plugins)
        require(name.text);
    requireTypes(patch.main);
    for (const auto& circuit : patch.circuits)
        requireTypes(circuit.second);
    return files;
}

void checkUri(const std::string& uri) {
    const auto isForbidden = [](unsigned char letter) {
        return letter <= ' ' || letter > '~' ||
               std::string_view("<>\"{}|^`\\").find(letter) != std::string::npos;
    };
    if (uri.find(':') == std::string::npos || std::ranges::any_of(uri, isForbidden))
        fail({}, "{} is no URI; write one such as urn:my-name:my-gong", quote(uri));
}

} // namespace

void writeBundle(const BundleArguments& arguments) {
    fs::path folder = arguments.folder;
    if (!folder.has_filename())
        folder = folder.parent_path();
    if (folder.extension() != ".lv2")
        fail(locationOfFile(arguments.folder), "a bundle's name must end in .lv2");
    if (std::error_code error; exists(folder, error) && !exists(folder / lv2::layoutFile, error))
        fail(locationOfFile(arguments.folder), "it exists, and patchc did not write it; choose another name");
    const std::string name = folder.stem().string();
    const std::string uri = arguments.uri.empty() ? "urn:dspatch:" + spelt(name, '%') : arguments.uri;
    checkUri(uri);
    const fs::path binary = findPlugin("libdspatch-lv2.so");
    if (binary.empty())
        throw RunError("patchc: this dspatch was built without its LV2 plugin, which needs LV2's headers");

    // A relative name makes all that the patch names from there relative too.
    PatchArguments patch;
    const fs::path named = absolute(fs::path(arguments.patch));
    patch.file = fs::path(arguments.patch).is_relative()
                     ? arguments.patch
                     : (proximate(named.parent_path()) / named.filename()).string();
    patch.plugins = arguments.plugins;
    std::vector<fs::path> files;
    const Engine engine = patch.prepare(patch.read([&](const fs::path& file) { files.push_back(file); }), {});
    if (engine.channels() == 0)
        fail(engine.patch().main.where, "nothing is wired to out, so there is nothing to hear");
    std::ranges::copy(engine.files(), std::back_inserter(files));
    std::erase_if(files, [](const fs::path& file) { return !is_regular_file(file); });
    if (files.empty() || files[0] != patch.file)
        fail(locationOfFile(arguments.patch), "a bundle is made from a file, and this is none");
    const std::vector<Control> controls = controlsOf(engine.patch(), arguments.ranges);

    const OutputFolder output(folder);
    Json layout{{"uri", uri},
                {"patch", copyFiles(files, output).string()},
                {"controls", Json::array()},
                {"plugins", Json::array()}};
    for (const Control& control : controls)
        layout["controls"].push_back(
            {{"name", control.name}, {"default", static_cast<float>(control.initial)}});
    for (const fs::path& plugin : pluginsOf(engine.patch(), arguments.plugins)) {
        copyFile(plugin, output / "plugins" / plugin.filename());
        layout["plugins"].push_back(("plugins" / plugin.filename()).string());
    }
    layout["outputs"] = engine.channels();
    layout["inputs"] = engine.inputs();
    layout["midi"] = !engine.patch().midi.items.empty();
    copyFile(binary, output / "dspatch.so");
    writeTextFile(output / lv2::layoutFile, layout.dump(2) + "\n");
    writeTextFile(output / "plugin.ttl", describePlugin(uri, name, engine, controls));
    writeTextFile(output / "manifest.ttl",
                  fmt::format("@prefix lv2: <http://lv2plug.in/ns/lv2core#> .\n"
                              "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n\n"
                              "<{}> a lv2:Plugin ; lv2:binary <dspatch.so> ; rdfs:seeAlso <plugin.ttl> .\n",
                              uri));
    output.commit();
    fmt::print("{}: {}; audio {} in and {} out{}\n", folder.string(), uri, engine.inputs(), engine.channels(),
               engine.patch().midi.items.empty() ? "" : ", MIDI in");
    for (const Control& control : controls)
        fmt::print("  {:12} {:g}, from {:g} to {:g}\n", control.name, control.initial, control.low,
                   control.high);
}

} // namespace dspatch::tools
