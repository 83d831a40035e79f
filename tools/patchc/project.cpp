#include "tools/patchc/project.hpp"

#include "base/output_file.hpp"
#include "base/places.hpp"
#include "base/text.hpp"
#include "tools/patchc/output_folder.hpp"

#include <dspatch/plugin.hpp>

namespace dspatch::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* source = R"(#include <dspatch/plugin.hpp>

#include <cmath>
#include <numbers>

using namespace dspatch;

namespace {

// dspatch/node.hpp lists all that a node may have.
class Effect final : public Node<Effect> {
public:
    static constexpr Table table{
        "@NAME@", "Makes a signal tremble.", AudioIn{"in", "The signal."}, AudioOut{"out", "The result."},
        Param{.name = "speed", .unit = Unit::hertz, .range = {0, 5000}, .initial = 6, .help = "How fast."},
        Param{.name = "depth", .unit = Unit::ratio, .range = {0, 1}, .initial = 0.8, .help = "How far."}};

    // This may allocate and throw. The others may not.
    void prepare(Setup setup) { period = 1 / setup.rate(); }

    void reset() { phase = 0; }

    void process(Block block) noexcept {
        const Signal in = block.read<"in">(), speed = block.read<"speed">(), depth = block.read<"depth">();
        const std::span<double> out = block.write<"out">();
        for (std::size_t frame = 0; frame < out.size(); ++frame) {
            const double dip = (1 - std::cos(2 * std::numbers::pi * phase)) / 2;
            out[frame] = in[frame] * (1 - depth[frame] * dip);
            phase += speed[frame] * period;
            phase -= std::floor(phase);
        }
    }

private:
    double period = 0; // Seconds a sample.
    double phase = 0;  // Cycles.
};

} // namespace

DSPATCH_PLUGIN(Effect)
)";

constexpr const char* build =
    R"(project('@NAME@', 'cpp', default_options: ['cpp_std=c++20', 'buildtype=release'@SEARCH@])

dspatch = dependency('dspatch')

# A plugin needs only the headers. Without contraction, a sample rounds alike wherever a block is cut.
plugin = shared_module('@NAME@', '@NAME@.cpp', name_prefix: '', gnu_symbol_visibility: 'hidden',
  cpp_args: '-ffp-contract=off', dependencies: dspatch.partial_dependency(compile_args: true, includes: true),
  install: true, install_dir: dspatch.get_variable(pkgconfig: 'plugindir'))

test('@NAME@', find_program(dspatch.get_variable(pkgconfig: 'patchc')), args: ['test-plugin', plugin], timeout: 600)
)";

constexpr const char* demo = R"(# patchrun demo.yaml --plugin build/@NAME@.so --play
format: 1
duration: 4s

nodes:
  sheet:  {type: plate, material: bronze, size: [0.6, 0.4], boundary: corners}
  mallet: {type: strike, body: sheet, at: [0.4, 0.7]}
  mic:    {type: pickup, body: sheet, at: [0.9, 0.6]}
  effect: {type: "@NAME@"}

wires:
  - mic -> effect -> out

score:
  - {repeat: 2, every: 2s, to: mallet}
)";

constexpr const char* readme = R"(# @NAME@

A dspatch plugin.

    meson setup build
    meson test -C build
    patchrun demo.yaml --plugin build/@NAME@.so --play

After `meson install -C build`, any patch finds `type: @NAME@` without `--plugin`.
)";

std::string replaced(std::string text, std::string_view mark, const std::string& with) {
    for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos; at += with.size())
        text.replace(at, mark.size(), with);
    return text;
}

/// Tells Meson of this dspatch, unless it is where pkg-config looks anyway.
std::string searchOption() {
    const fs::path home = codeFolder(), prefix = prefixOf(home);
    if (prefix == "/usr" || prefix == "/usr/local")
        return "";
    std::vector<fs::path> folders{home / "packaging", prefix / "lib/pkgconfig", prefix / "lib64/pkgconfig"};
    std::error_code error;
    for (fs::directory_iterator each(prefix / "lib", error), end; each != end; each.increment(error))
        folders.push_back(each->path() / "pkgconfig");
    for (const fs::path& folder : folders)
        if (exists(folder / "dspatch.pc", error))
            return ",\n  'pkg_config_path=" + replaced(replaced(folder.string(), "\\", "\\\\"), "'", "\\'") +
                   "'";
    return "";
}

void checkName(const std::string& name) {
    if (!isIdentifier(name) || std::ranges::any_of(name, [](unsigned char letter) { return letter > 127; }))
        fail({}, "{} cannot name a plugin: use a to z, digits and _, with no digit first", quote(name));
    if (Registry().find(name) != nullptr || std::ranges::count(Registry::available(), name) > 0)
        fail({}, "there is already a node type or plugin {}; choose another name", quote(name));
    if (std::ranges::count(split("all benchmark clean coverage dist distcheck install phony reconfigure test "
                                 "uninstall"),
                           lowerCase(name)) > 0)
        fail({}, "Meson keeps the name {} for itself; choose another", quote(name));
}

} // namespace

void writePluginProject(fs::path folder) {
    if (!folder.has_filename())
        folder = folder.parent_path();
    const std::string name = folder.filename().string();
    checkName(name);
    if (std::error_code error; exists(symlink_status(folder, error)))
        fail(locationOfFile(folder.string()), "it exists already; choose another name, or remove it");

    const OutputFolder output(folder);
    const auto write = [&](const std::string& file, const char* text) {
        writeTextFile(output / file, replaced(replaced(text, "@NAME@", name), "@SEARCH@", searchOption()));
    };
    write(name + ".cpp", source);
    write("meson.build", build);
    write("demo.yaml", demo);
    write("README.md", readme);
    write(".gitignore", "/build/\n");
    output.commit();
    fmt::print("{0}: a plugin's project; {1}.cpp is its node. To test and hear it:\n\n    cd {0}\n"
               "    meson setup build\n    meson test -C build\n"
               "    patchrun demo.yaml --plugin build/{1}.so --play\n",
               folder.string(), name);
}

} // namespace dspatch::tools
