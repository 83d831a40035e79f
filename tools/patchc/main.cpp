#include "base/output_file.hpp"
#include "base/text.hpp"
#include "import/ness/import.hpp"
#include "import/rayverb/import.hpp"
#include "patch/document.hpp"
#include "patch/yaml.hpp"
#include "tools/common/options.hpp"
#include "tools/patchc/measure.hpp"
#include "tools/patchc/reference.hpp"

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

struct NodesArguments {
    std::string type;
    std::vector<std::string> plugins;
    bool markdown = false;
};

void showNodes(const NodesArguments& arguments) {
    Registry registry;
    for (const std::string& plugin : arguments.plugins)
        registry.load(plugin);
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

int run(int argc, char** argv) {
    // NESS's flags are not of a kind that CLI11 reads.
    const std::vector<std::string> words(argv + 1, argv + argc);
    if (words.size() > 2 && words[0] == "import" && words[1] == "ness" && words[2] != "--help" &&
        words[2] != "-h") {
        importNess({words.begin() + 2, words.end()}, argv[0]);
        return success;
    }

    CLI::App app("Checks, explains and imports patches.", "patchc");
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

    NodesArguments nodes;
    CLI::App& reference = *app.add_subcommand("nodes", "List the node types, or describe one")->callback([&] {
        showNodes(nodes);
    });
    reference.add_option("type", nodes.type, "The type to describe");
    reference.add_flag("--markdown", nodes.markdown, "Describe them all, as a page of the manual");
    addPluginOption(reference, nodes.plugins);

    CLI::App& importers = *app.add_subcommand("import", "Write a patch from another program's files");
    importers.require_subcommand(1);
    RayverbArguments rayverbArguments;
    addRayverbCommand(importers, rayverbArguments);
    importers.add_subcommand("ness", "patchc import ness INSTRUMENT SCORE [-o PATCH] [NESS's flags]")
        ->callback([&] { importNess({}, argv[0]); });
    return parse(app, argc, argv).value_or(success);
}

} // namespace

int main(int argc, char** argv) {
    return guarded("patchc", [&] { return run(argc, argv); });
}
