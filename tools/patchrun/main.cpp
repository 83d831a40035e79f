#include "tools/common/options.hpp"
#include "tools/patchrun/commands.hpp"

using namespace dspatch;
using namespace dspatch::tools;

namespace {

int run(int argc, char** argv) {
    const std::filesystem::path program = argv[0];
    const std::string name = program.filename().string();
    const bool isSingleCode = std::ranges::count(ness::familyNames(), name) > 0;
    if (isSingleCode || name == "ness-framework")
        return renderNess({argv + 1, argv + argc}, program, isSingleCode ? name : "");
    if (argc > 1 && std::string_view(argv[1]) == "ness")
        return renderNess({argv + 2, argv + argc}, program, "");

    CLI::App app("Renders a patch to a sound file.", "patchrun");
    app.footer("patchrun ness [FLAGS] renders NESS's files; see patchrun ness --help.");
    RenderArguments arguments;
    addPatchOptions(app, arguments);
    app.add_option("-o,--output", arguments.output, "The sound file: .wav, .flac, .aiff, .ogg or .f64")
        ->type_name("FILE");
    app.add_option("--bits", arguments.bits, "Bits a sample; 32 and 64 are floating point")
        ->check(CLI::IsMember({16, 24, 32, 64}));
    app.add_option("--stats", arguments.stats, "Write figures about the render, as JSON")->type_name("FILE");
    app.add_flag("--profile", arguments.profile, "Print each node's share of the time");
    app.add_option("--gpu", "Where bodies run; this version has only the CPU")
        ->check(CLI::IsMember({"auto", "off"}));
    const std::optional<int> status = parse(app, argc, argv);
    return status ? *status : renderPatch(arguments);
}

} // namespace

int main(int argc, char** argv) {
    return guarded("patchrun", [&] { return run(argc, argv); });
}
