#include "base/output_file.hpp"
#include "base/text.hpp"
#include "import/ness/import.hpp"
#include "import/rayverb/import.hpp"
#include "patch/document.hpp"
#include "patch/yaml.hpp"
#include "tools/common/options.hpp"
#include "tools/patchc/bundle.hpp"
#include "tools/patchc/graph.hpp"
#include "tools/patchc/measure.hpp"
#include "tools/patchc/plugin_checks.hpp"
#include "tools/patchc/project.hpp"
#include "tools/patchc/reference.hpp"
#include "tools/patchc/schema.hpp"

using namespace dspatch;
using namespace dspatch::tools;

namespace {

void check(const PatchArguments& arguments) {
    const Engine engine = arguments.load();
    const Patch& patch = engine.patch();
    if (engine.channels() == 0)
        print({{patch.main.where, "nothing is wired to out, so there is nothing to hear", true}});
    fmt::print("{}: ok; {} channel{} at {:g} Hz, {}, {} score events, about {:.3g}% of a core in real time\n",
               arguments.file, engine.channels(), engine.channels() == 1 ? "" : "s", engine.rate(),
               patch.duration ? fmt::format("{:g} s", *patch.duration)
                              : fmt::format("{:g} s and its ringing",
                                            static_cast<double>(engine.scoreEnd()) / engine.rate()),
               patch.score.size(), 100 * engine.estimatedLoad());
}

Registry registryWith(const std::vector<std::string>& plugins) {
    Registry registry;
    for (const std::string& plugin : plugins)
        registry.load(plugin);
    return registry;
}

struct NodesArguments {
    std::string type;
    std::vector<std::string> plugins;
    bool markdown = false;
};

void showNodes(const NodesArguments& arguments) {
    Registry registry = registryWith(arguments.plugins);
    if (isIdentifier(arguments.type) && registry.find(arguments.type) == nullptr)
        registry.require(arguments.type);
    // The list also names the plugins that load when a patch uses them; it runs none of their code.
    std::vector<std::string> unloaded = Registry::available();
    std::erase_if(unloaded, [&](const std::string& name) { return registry.find(name) != nullptr; });
    if (arguments.type.empty())
        return fmt::print("{}", arguments.markdown ? referencePage(registry) : listTypes(registry, unloaded));
    if (const dspatch_descriptor* type = registry.find(arguments.type))
        return fmt::print("{}", describeType(*type));
    std::vector<std::string> names = unloaded;
    for (const dspatch_descriptor* type : registry.types())
        names.emplace_back(type->name);
    fail({}, "there is no node type {}{}", quote(arguments.type), suggest(arguments.type, names));
}

void refuseToReplace(const std::string& file, std::initializer_list<std::filesystem::path> inputs) {
    for (const std::filesystem::path& input : inputs)
        if (std::error_code error; std::filesystem::equivalent(file, input, error))
            fail(locationOfFile(file), "this is one of the files to import; give the patch another name");
}

/// INSTRUMENT SCORE, and NESS's flags after them; its -o names the patch.
void importNess(std::vector<std::string> arguments, const char* program) {
    const auto isFlag = [](const std::string& argument) { return argument.starts_with('-'); };
    if (arguments.size() > 2 && arguments[0] == "-o")
        std::rotate(arguments.begin(), arguments.begin() + 2, arguments.end());
    if (arguments.size() < 2 || isFlag(arguments[0]) || isFlag(arguments[1]))
        fail({}, "usage: patchc import ness INSTRUMENT SCORE [-o PATCH] [NESS's flags]");
    arguments.insert(arguments.begin() + 1, "-s");
    arguments.insert(arguments.begin(), "-i");
    const ness::Flags flags = readNessFlags(arguments, program);
    const std::optional<std::string> file = flags.text("-o");
    if (file)
        refuseToReplace(*file, {flags.instrument, flags.score});

    const std::filesystem::path home = std::filesystem::absolute(file.value_or("patch.yaml")).parent_path();
    std::optional<OutputFile> output;
    if (file)
        output.emplace(*file);
    ness::Import import = ness::importFiles(flags, home);
    print(import.warnings);
    const std::string text = patch::writeYaml(import.document, import.comments(flags));
    const Engine checked(patch::readPatch(std::move(import.document), {.deferFaults = true}));
    if (!output)
        return fmt::print("{}", text);
    output->write(text);
    output->commit();
}

struct RayverbArguments {
    std::string config, model, materials, patch;
};

void importRayverb(const RayverbArguments& arguments) {
    const rayverb::Files files{arguments.config, arguments.model, arguments.materials};
    const std::string& file = arguments.patch;
    refuseToReplace(file, {files.config, files.model, files.materials});
    const rayverb::Import import = rayverb::importFiles(
        files, std::filesystem::absolute(file.empty() ? "patch.yaml" : file).parent_path());
    print(import.warnings);
    print(Engine(patch::readPatch(import.draft(files), {.deferFaults = true})).warnings());
    file.empty() ? fmt::print("{}", import.text()) : writeTextFile(file, import.text());
}

void addRayverbCommand(CLI::App& importers, RayverbArguments& arguments) {
    CLI::App& command =
        *importers.add_subcommand("rayverb", "A patch that renders a room's impulse response");
    command.add_option("config", arguments.config, "rayverb's config")->type_name("JSON")->required();
    command.add_option("model", arguments.model, "The mesh")->type_name("FILE")->required();
    command.add_option("materials", arguments.materials, "rayverb's materials")
        ->type_name("JSON")
        ->required();
    command.add_option("-o", arguments.patch, "The patch to write, in place of standard output")
        ->type_name("PATCH");
    command.callback([&] { importRayverb(arguments); });
}

void addSetOption(CLI::App& command, std::vector<std::string>& settings, const std::string& help) {
    command.add_option("--set", settings, help)->type_name("NAME=VALUE")->allow_extra_args(false);
}

void addGraphCommand(CLI::App& app) {
    const auto patch = std::make_shared<PatchArguments>();
    const auto file = std::make_shared<std::string>();
    CLI::App& command = *app.add_subcommand("graph", "Draw a patch, with its circuits as boxes");
    command.add_option("patch", patch->file, "The patch")->type_name("PATCH")->required();
    command.add_option("-o", *file, "A .dot, .svg, .png or .pdf file, in place of DOT on standard output")
        ->type_name("FILE");
    addSetOption(command, patch->settings, "Give one of the patch's params a value");
    addPluginOption(command, patch->plugins);
    command.callback([=] {
        Registry registry = registryWith(patch->plugins);
        const std::string dot = drawPatch(patch->read(), registry);
        file->empty() ? fmt::print("{}", dot) : writeDrawing(*file, dot);
    });
}

void addSchemaCommand(CLI::App& app) {
    const auto plugins = std::make_shared<std::vector<std::string>>();
    CLI::App& command =
        *app.add_subcommand("schema", "Print a JSON Schema, by which editors check and complete");
    addPluginOption(command, *plugins);
    command.callback([=] {
        Registry registry = registryWith(*plugins);
        for (const std::string& name : Registry::available())
            try {
                registry.require(name);
            } catch (const PatchError& error) {
                print({{error.faults()[0].where, "left out: " + error.faults()[0].message, true}});
            }
        fmt::print("{}", patchSchema(registry));
    });
}

void addNewCommand(CLI::App& app) {
    const auto name = std::make_shared<std::string>();
    CLI::App& command =
        *app.add_subcommand("new", "Start a project")
             ->require_subcommand(1)
             ->add_subcommand("plugin", "A folder with a node, its build, its test and a patch");
    command.add_option("name", *name, "Of the folder, and of the node type")->type_name("NAME")->required();
    command.callback([=] { writePluginProject(*name); });
}

Data readSettings(const std::vector<std::string>& settings) {
    Data all = Data::map();
    for (const std::string& setting : settings) {
        const std::size_t equals = setting.find('=');
        if (equals == std::string::npos)
            fail({}, "--set takes NAME=VALUE, not {}", quote(setting));
        all.set(setting.substr(0, equals),
                patch::readYaml(setting.substr(equals + 1), locationOfFile("--set")));
    }
    return all;
}

void addTestCommand(CLI::App& app, int& status) {
    struct Arguments {
        std::string plugin;
        std::vector<std::string> types, settings;
    };
    const auto given = std::make_shared<Arguments>();
    CLI::App& command = *app.add_subcommand(
        "test-plugin", "Check a plugin for allocation, block-size dependence, reset and NaN");
    command.add_option("plugin", given->plugin, "The shared library")->type_name("PATH")->required();
    command.add_option("types", given->types, "Those to check, in place of all")->type_name("TYPE");
    addSetOption(command, given->settings, "Give a parameter a value, in each type that has it");
    command.callback([given, &status] {
        status = testPlugin(given->plugin, given->types, readSettings(given->settings));
    });
}

void addExportCommand(CLI::App& app) {
    const auto bundle = std::make_shared<BundleArguments>();
    CLI::App& command =
        *app.add_subcommand("export", "Wrap a patch for another program")
             ->require_subcommand(1)
             ->add_subcommand("lv2", "A plugin for a DAW, with the patch's params as controls");
    command.add_option("patch", bundle->patch, "The patch")->type_name("PATCH")->required();
    command.add_option("-o", bundle->folder, "The bundle, as ~/.lv2/gong.lv2")
        ->type_name("FOLDER")
        ->required();
    command.add_option("--range", bundle->ranges, "The ends of a control")
        ->type_name("NAME=LOW,HIGH")
        ->allow_extra_args(false);
    command.add_option("--uri", bundle->uri, "What sessions know it by, in place of urn:dspatch:NAME")
        ->type_name("URI");
    addPluginOption(command, bundle->plugins);
    command.callback([=] { writeBundle(*bundle); });
}

int run(int argc, char** argv) {
    // NESS's flags are not of a kind that CLI11 reads.
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() > 2 && words[0] == "import" && words[1] == "ness" && words[2] != "--help" &&
        words[2] != "-h") {
        importNess({words.begin() + 2, words.end()}, argv[0]);
        return success;
    }

    CLI::App app("Checks, draws, imports and exports patches, and starts and tests plugins.", "patchc");
    app.require_subcommand(1);
    PatchArguments patch;
    addPatchOptions(
        *app.add_subcommand("check", "Find a patch's faults, and estimate its cost")->callback([&] {
            check(patch);
        }),
        patch);
    addPatchOptions(
        *app.add_subcommand("plan", "Explain a patch's levels, islands, loops and groups")->callback([&] {
            fmt::print("{}", patch.load().explain());
        }),
        patch);
    addPatchOptions(*app.add_subcommand("measure", "Print T30, EDT, C80 and D50 of a patch's rooms, by band")
                         ->callback([&] { fmt::print("{}", measureRooms(patch.load())); }),
                    patch);

    addGraphCommand(app);

    NodesArguments nodes;
    CLI::App& reference = *app.add_subcommand("nodes", "List the node types, or describe one")->callback([&] {
        showNodes(nodes);
    });
    reference.add_option("type", nodes.type, "The type to describe");
    reference.add_flag("--markdown", nodes.markdown, "Describe them all, as a page of the manual");
    addPluginOption(reference, nodes.plugins);
    addSchemaCommand(app);
    addNewCommand(app);
    int status = success;
    addTestCommand(app, status);
    addExportCommand(app);

    CLI::App& importers = *app.add_subcommand("import", "Write a patch from another program's files");
    importers.require_subcommand(1);
    RayverbArguments rayverbArguments;
    addRayverbCommand(importers, rayverbArguments);
    importers.add_subcommand("ness", "patchc import ness INSTRUMENT SCORE [-o PATCH] [NESS's flags]")
        ->callback([&] { importNess({}, argv[0]); });
    const std::optional<int> early = parse(app, argc, argv);
    return early.value_or(status);
}

} // namespace

int main(int argc, char** argv) {
    return guarded("patchc", [&] { return run(argc, argv); });
}
