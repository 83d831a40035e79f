#include "base/text.hpp"
#include "tools/common/options.hpp"
#include "tools/patchrun/commands.hpp"

using namespace dspatch;
using namespace dspatch::tools;

namespace {

bool isMidiFile(const std::filesystem::path& name) {
    std::error_code error;
    return lowerCase(name.extension().string()).starts_with(".mid") ||
           (exists(name, error) && !is_directory(name, error));
}

void addPictureOptions(CLI::App& app, RenderArguments& arguments) {
    app.add_option("--plot", arguments.plot, "Draw the waveform and spectrogram")
        ->type_name("FILE.png")
        ->excludes("--play");
    CLI::Option* motion = app.add_option("--motion", arguments.motion,
                                         "Draw a body as it moves; with {#}, a file for each time")
                              ->type_name("BODY=FILE.png")
                              ->excludes("--play");
    app.add_option("--motion-at", arguments.motionTimes, "The times to draw it at, as 1ms,5ms or 0..1s:40ms")
        ->type_name("TIMES")
        ->needs(motion);
}

void addSweepOptions(CLI::App& app, RenderArguments& arguments) {
    CLI::Option* sweep =
        app.add_option("--sweep", arguments.sweeps,
                       "Render each value, or FIRST..LAST:STEP, of a param; {NAME} in -o stands for it")
            ->type_name("NAME=A,B,...")
            ->allow_extra_args(false)
            ->excludes("--play", "--profile", "--motion");
    app.add_option("--manifest", arguments.manifest, "The sweep's table of values and levels: .csv or .json")
        ->type_name("FILE")
        ->needs(sweep);
    app.add_option("--share", arguments.share,
                   "Render only that share of the sweep (as mpirun or Slurm says)")
        ->type_name("I/N")
        ->needs(sweep);
}

int run(int argc, char** argv) {
    const std::filesystem::path program = argv[0];
    const std::string name = program.filename().string();
    const bool isSingleCode = std::ranges::count(ness::familyNames(), name) > 0;
    if (isSingleCode || name == "ness-framework")
        return renderNess({argv + 1, argv + argc}, program, isSingleCode ? name : "");
    if (argc > 1 && std::string_view(argv[1]) == "ness")
        return renderNess({argv + 2, argv + argc}, program, "");

    CLI::App app("Renders a patch to a sound file, or plays it.", "patchrun");
    app.footer("patchrun ness [FLAGS] renders NESS's files; see patchrun ness --help.");
    RenderArguments arguments;
    addPatchOptions(app, arguments);
    app.add_option("-o,--output", arguments.output, "The sound file: .wav, .flac, .aiff, .ogg or .f64")
        ->type_name("FILE");
    app.add_option("--bits", arguments.bits, "Bits a sample; 32 and 64 are floating point")
        ->check(CLI::IsMember({16, 24, 32, 64}));
    app.add_option("--stats", arguments.stats, "Write figures about the render, as JSON")->type_name("FILE");
    app.add_flag("--profile", arguments.profile, "Print each node's share of the time");
    CLI::Option* play = app.add_flag("--play")->description("Play on a sound card; -o then records");
    app.add_option("--audio-device", arguments.device, "Its number in the list, or part of its name")
        ->type_name("NAME")
        ->needs(play);
    const CLI::Option* list =
        app.add_flag("--list-devices")->description("List the audio devices and MIDI inputs");
    app.add_flag("--watch", arguments.watch, "Reload the patch whenever it is saved")->needs(play);
    app.add_option("--osc", arguments.osc,
                   "Take OSC on that UDP port; on loopback, unless written ADDRESS:PORT")
        ->type_name("PORT")
        ->needs(play);
    std::string midi;
    app.add_option("--midi", midi, "A MIDI file, or part of an input's name, for the patch's midi rules")
        ->type_name("FILE|PORT");
    addPictureOptions(app, arguments);
    addSweepOptions(app, arguments);
    app.get_option("patch")->required(
        std::none_of(argv, argv + argc, [](std::string_view word) { return word == "--list-devices"; }));
    if (const std::optional<int> status = parse(app, argc, argv))
        return *status;
    if (*list)
        return listDevices();
    arguments.isBlockGiven = app.count("--block") > 0;
    if (*play && !arguments.isBlockGiven)
        arguments.block = EngineOptions().maxBlock;
    (!*play || isMidiFile(midi) ? arguments.midiFile : arguments.midiPort) = midi;
    arguments.areThreadsGiven = app.count("--threads") > 0;
    if (*play)
        return playPatch(arguments);
    return arguments.sweeps.empty() ? renderPatch(arguments) : sweepPatch(arguments);
}

} // namespace

int main(int argc, char** argv) {
    return guarded("patchrun", [&] { return run(argc, argv); });
}
