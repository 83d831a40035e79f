#include "tools/common/shell.hpp"

#include "base/output_file.hpp"
#include "base/text.hpp"
#include "patch/midi_map.hpp"
#include "patch/yaml.hpp"
#include "render/offline.hpp"
#include "runtime/settings.hpp"

#include <dspatch/plugin.hpp>

#include <hwy/targets.h>

#include <csignal>

namespace dspatch::tools {
namespace {

double readQuantity(const Param& param, const std::string& text) {
    runtime::Variables variables;
    const runtime::Params params(variables, nullptr);
    const Data written(text);
    return runtime::readNumbers(param.entry(), "the command line", {&written, &params})[0].evaluate();
}

/// A path on the command line starts from the working folder, so its location names none.
Data readSetting(const std::string& setting) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos)
        fail({}, "--set takes NAME=VALUE, not {}", quote(setting));
    const Location where = locationOfFile("--set " + setting.substr(0, std::min(equals, setting.find('/'))));
    const std::string text = setting.substr(equals + 1);
    Data value = trim(text).starts_with('[') || trim(text).starts_with('{') ? patch::readYaml(text, where)
                                                                            : Data(text);
    value.where = where;
    value.key = trim(setting.substr(0, equals));
    return value;
}

/// Units round differently, so machines give the same bits only if they are held to one that they all have.
void limitVectorUnit(const char* name) {
    if (name == nullptr || *name == 0)
        return;
    std::string names;
    for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
        if (lowerCase(name) == lowerCase(hwy::TargetName(target)))
            return hwy::DisableTargets(target - 1); // The better units have the lower bits.
        names += fmt::format("{}{}", names.empty() ? "" : ", ", hwy::TargetName(target));
    }
    fail({}, "DSPATCH_SIMD is \"{}\", but this machine has {}", name, names);
}

} // namespace

void print(const std::vector<Diagnostic>& diagnostics) {
    for (const Diagnostic& each : diagnostics)
        fmt::print(stderr, "{}\n", each.text());
}

int guarded(const char* program, const std::function<int()>& command) {
    std::signal(SIGXFSZ, SIG_IGN); // A file that may grow no further is then an error like a full disk.
    try {
        limitVectorUnit(std::getenv("DSPATCH_SIMD")); // NOLINT(concurrency-mt-unsafe)
        return command();
    } catch (const PatchError& error) {
        for (const Diagnostic& each : error.faults())
            fmt::print(stderr, "{}{}\n", each.where.file ? "" : std::string(program) + ": ", each.text());
        return badInput;
    } catch (const RunError& error) {
        fmt::print(stderr, "{}\n", error.what());
    } catch (const std::bad_alloc&) {
        fmt::print(stderr, "{}: there is not enough memory\n", program);
    } catch (const std::exception& error) {
        fmt::print(stderr, "{}: {}\n", program, error.what());
    }
    return failedRun;
}

Gpu gpuNamed(std::string_view word) {
    return word == "off" ? Gpu::off : word == "emulate" ? Gpu::emulate : Gpu::automatic;
}

double readSeconds(const char* option, const std::string& text) {
    return readQuantity({.name = option, .unit = Unit::seconds, .range = {0, 1e8}}, text);
}

PatchArguments::PatchArguments() : block(render::defaultBlock), threads(render::availableCores()) {}

Patch PatchArguments::read(std::function<void(const std::filesystem::path&)> onFile) const {
    LoadOptions options{.params = Data::map(), .deferFaults = true, .onFile = std::move(onFile)};
    for (const std::string& setting : settings) {
        const Data value = readSetting(setting);
        options.params.set(value.key, value);
    }
    if (!rate.empty())
        options.rate = readQuantity({.name = "--rate", .unit = Unit::hertz, .range = {1, 1e7}}, rate);

    Patch patch = loadPatch(file, options);
    if (duration == "none")
        patch.duration.reset();
    else if (!duration.empty())
        patch.duration = readSeconds("--duration", duration);
    if (!midiFile.empty() && std::ranges::all_of(patch.diagnostics, &Diagnostic::isWarning)) {
        if (options.onFile)
            options.onFile(midiFile);
        std::ranges::move(patch::mapMidiFile(patch, midiFile, {}), std::back_inserter(patch.score));
    }
    return patch;
}

Engine PatchArguments::prepare(Patch patch, EngineOptions options) const {
    Registry registry = options.registry != nullptr ? *options.registry : Registry();
    for (const std::string& plugin : plugins)
        registry.load(plugin);
    options.profile = profile;
    options.gpu = gpuNamed(gpu);
    options.registry = &registry;
    if (!options.onWarning)
        options.onWarning = [](const Diagnostic& warning) { print({warning}); };
    Engine engine(std::move(patch), options);
    print(engine.warnings());
    return engine;
}

Engine PatchArguments::load() const {
    return prepare(read(), render::offlineOptions(block, threads));
}

ness::Flags readNessFlags(const std::vector<std::string>& arguments, const std::filesystem::path& program) {
    ness::Flags flags(arguments);
    std::error_code error;
    // Beside the link that it was called through, then beside the program itself.
    for (const std::filesystem::path& place :
         {program, std::filesystem::read_symlink("/proc/self/exe", error)})
        if (const auto file = place.parent_path() / "materials.txt";
            flags.materials.empty() && place.has_parent_path() && exists(file, error))
            flags.materials = file;
    return flags;
}

} // namespace dspatch::tools
