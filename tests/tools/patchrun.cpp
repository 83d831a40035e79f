#include "../support/files.hpp"

#include "base/text.hpp"
#include "base/vector_math.hpp"

#include <numeric>

using namespace rig;

namespace {

const std::string tone = R"(format: 1
duration: 100ms
params: {level: 0.5}
nodes: {tone: {type: sine, freq: 1000, amp: $level}}
wires: [tone -> out.2]
)";

/// The fenced blocks of one language in a page.
std::vector<std::string> examplesIn(const std::filesystem::path& page, const std::string& language) {
    const std::string text = readBytes(page), fence = "```" + language + "\n";
    std::vector<std::string> examples;
    for (std::size_t at = text.find(fence); at != std::string::npos; at = text.find(fence, at + 1))
        examples.push_back(text.substr(at + fence.size(), text.find("```", at + 3) - at - fence.size()));
    return examples;
}

} // namespace

TEST_CASE("every format holds the sound, to its own precision") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const Samples wanted = render(tone, {4800})[1];
    for (const auto& [options, precision] : {std::pair("a.wav", 3e-8),
                                             {"b.wav --bits 16", 4e-5},
                                             {"c.wav --bits 64", 0},
                                             {"d.flac", 2e-7},
                                             {"e.AIFF", 2e-7},
                                             {"f.ogg", 0.1}}) {
        const Result result = scratch.run(std::string("patchrun p.yaml -o ") + options);
        CHECK_HAS(result.text, "0.10 s, 2 channels, peak -6.0 dB");
        const Sound sound = scratch.readSound(std::string(split(options)[0]));
        CHECK(largestDifference(sound.at(1), wanted) <= precision);
    }
    scratch.run("patchrun p.yaml -o g.f64");
    CHECK(scratch.readDoubles("g.f64").at(2 * 12 + 1) == wanted[12]);
}

TEST_CASE("DSPATCH_SIMD holds a render to each vector unit that the machine has") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const Result refused = scratch.run("DSPATCH_SIMD=abacus patchrun p.yaml");
    CHECK(refused.status == 2);
    CHECK_HAS(refused.text, "DSPATCH_SIMD is \"abacus\", but this machine has ");
    onEveryTarget([&] {
        const std::string unit = vec::targetName();
        scratch.run("DSPATCH_SIMD=" + lowerCase(unit) + " patchrun p.yaml --stats s.json");
        CHECK_HAS(scratch.read("s.json"), "\"simd\": \"" + unit + "\"");
    });
}

TEST_CASE("two renders are the same bytes, at any block size and thread count") {
    const Scratch scratch;
    const std::string command =
        fmt::format("patchrun '{}' --duration 0.2 ", (sourceRoot / "patches/gong.yaml").string());
    scratch.write("open.yaml", "nodes: {c: impulse}\nwires: [c -> out]");
    REQUIRE(scratch
                .run(command + "-o a.wav --block 1 && " + command +
                     "-o a.aiff --bits 32 && patchrun open.yaml -o d.wav && sleep 1 && " + command +
                     "-o b.wav --block 37 --threads 1 && " + command +
                     "-o c.wav --block 4096 --threads 3 && " + command +
                     "-o b.aiff --bits 32 && patchrun open.yaml -o e.wav --block 37")
                .status == 0);
    for (const auto& names :
         {std::pair("a.wav", "b.wav"), {"a.wav", "c.wav"}, {"a.aiff", "b.aiff"}, {"d.wav", "e.wav"}})
        CHECK_MESSAGE((scratch.read(names.first) == scratch.read(names.second)), std::string(names.second));
}

TEST_CASE("options override the patch, and the figures are written") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const Result result = scratch.run(
        "patchrun p.yaml -o x.wav --set level=-20dB --rate 8kHz --duration 2s --stats s.json --profile");
    CHECK_HAS(result.text, "%  tone");
    CHECK(scratch.readSound("x.wav")[1].size() == 16000);
    CHECK_NEAR(peak(scratch.readSound("x.wav")[1]), 0.1, 1e-8);
    for (const char* part : {"\"frames\": 16000", "\"rate\": 8000", "\"channels\": 2", "load_seconds",
                             "render_seconds", "\"threads\": 1", "simd", "\"gpu_nodes\": 0", "\"xruns\": 0"})
        CHECK_HAS(scratch.read("s.json"), part);
}

TEST_CASE("integer files clip rather than wrap, and say so; normalize sets the peak") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    CHECK_HAS(scratch.run("patchrun p.yaml -o x.flac --set level=1.5").text, "clipped");
    CHECK(scratch.readSound("x.flac")[1][12] > 0.999);
    scratch.write("p.yaml", tone + "normalize: 0.25\n");
    scratch.run("patchrun p.yaml -o x.wav --set level=1e6");
    CHECK(peak(scratch.readSound("x.wav")[1]) == 0.25);
    CHECK(scratch.names() == "p.yaml x.flac x.wav");
}

TEST_CASE("with no duration it plays to the last event and on until silent, across the gap of an echo") {
    const Scratch scratch;
    scratch.write("p.yaml", "nodes: {c: {type: impulse, autoplay: false}, d: {type: delay, time: "
                            "3s}}\nwires: [c -> out, c -> d -> out]\nscore: [{time: 1, to: c}]");
    scratch.run("patchrun p.yaml -o x.f64");
    const Samples got = scratch.readDoubles("x.f64");
    CHECK(got.at(192000) == 1);
    CHECK(got.size() < 192000 + 24000);
    scratch.write("p.yaml", "nodes: {s: sine}\nwires: [s -> out]");
    CHECK_HAS(scratch.run("patchrun p.yaml").text, "does not die away");
}

TEST_CASE("bad input is status 2, a failed run 1, and neither touches an existing file") {
    const Scratch scratch;
    scratch.write("x.wav", "precious");
    scratch.write("p.yaml", tone);
    scratch.write("typo.yaml", "nodes: {s: sin}");
    scratch.write("mute.yaml", "nodes: {s: sine}");
    scratch.write("wild.yaml", "duration: 1\nnodes:\n  c: impulse\n  m: mix\n  d: {type: delay, samples: "
                               "48}\n  up: {type: gain, gain: 16}\nwires: [c -> m -> d -> up -> m -> out]");
    const std::initializer_list<std::tuple<const char*, int, const char*>> cases{
        {"patchrun typo.yaml -o x.wav", 2, "typo.yaml:1:12: there is no node type"},
        {"patchrun absent.yaml -o x.wav", 2, "absent.yaml: cannot read it"},
        {"patchrun mute.yaml -o x.wav", 2, "nothing is wired to out"},
        {"patchrun p.yaml -o x.wav --set levl=1", 2, "did you mean \"level\""},
        {"patchrun p.yaml -o x.wav --set level=loud", 2, "--set level: \"amp\" of sine"},
        {"patchrun p.yaml -o x.wav --block 0", 2, "--block"},
        {"patchrun p.yaml -o x.mp3", 2, "must end in"},
        {"patchrun p.yaml -o x.flac --bits 32", 2, "cannot have 32 bits"},
        {"patchrun p.yaml -o absent/x.wav", 2, "folder does not exist"},
        {"patchrun wild.yaml -o x.wav", 1, "wild.yaml:6:3: \"up\" turned non-finite at 0.032 s"},
        {"ulimit -f 8; patchrun p.yaml -o x.wav", 1, "x.wav: cannot write it"},
        {"patchc check typo.yaml", 2, "did you mean \"sine\""},
        {"patchc nodes plat", 2, "did you mean \"plate\""},
    };
    for (const auto& [command, status, message] : cases) {
        const Result result = scratch.run(command);
        CHECK_HAS(result.text, message);
        CHECK(result.status == status);
    }
    CHECK(scratch.read("x.wav") == "precious");
    CHECK(scratch.names() == "mute.yaml p.yaml typo.yaml wild.yaml x.wav");
}

TEST_CASE("Ctrl-C leaves a playable file under a name that says it is partial") {
    const Scratch scratch;
    scratch.write("x.flac", "precious");
    scratch.write("p.yaml", tone);
    const Result result = scratch.run(
        "patchrun p.yaml -o x.flac --duration 1e5 &\n"
        "until [ -n \"$(find -L /proc/$!/fd -type f -newer p.yaml -size +20k)\" ] || ! kill -0 $!; do "
        "sleep 0.02; done; kill -INT $!; wait $!");
    CHECK(result.status == 1);
    CHECK_HAS(result.text, "stopped; x.partial.flac");
    CHECK_NEAR(peak(scratch.readSound("x.partial.flac")[1]), 0.5, 1e-6);
    CHECK(scratch.read("x.flac") == "precious");
}

TEST_CASE("patchc checks, plans and describes, and its page of the manual is current") {
    const Scratch scratch;
    const std::string patch = (sourceRoot / "patches/feedback.yaml").string();
    CHECK_HAS(scratch.run("patchc check '" + patch + "'").text, ": ok; 2 channels at 48000 Hz");
    CHECK_HAS(scratch.run("patchc plan '" + patch + "'").text, "loop of line (delay); ");
    CHECK_HAS(scratch.run("patchc nodes plate").text,
              "fixed; clamped, supported, free, corners; default clamped");
    CHECK_HAS(
        scratch.run(fmt::format("patchc nodes --plugin '{}'", (buildRoot / "tests/test_plugin.so").string()))
            .text,
        "Adds a number.");
    CHECK_MESSAGE((scratch.run("patchc nodes --markdown").text == readBytes(sourceRoot / "docs/nodes.md")),
                  "run: patchc nodes --markdown > docs/nodes.md");
}

TEST_CASE("every shipped patch, and every whole patch in the manual, is audible, unclipped and free of DC") {
    const Scratch scratch;
    std::vector<std::string> files;
    for (const auto& entry : std::filesystem::directory_iterator(sourceRoot / "patches"))
        if (entry.is_regular_file())
            files.push_back(entry.path().string());
    // An example's paths start from its page, or from the project's folder.
    std::filesystem::create_directory(scratch / "docs");
    std::filesystem::create_directory_symlink(sourceRoot / "patches", scratch / "patches");
    std::filesystem::create_directory_symlink(sourceRoot / "patches", scratch / "docs/patches");
    std::vector<std::filesystem::path> pages{sourceRoot / "README.md"};
    for (const auto& entry : std::filesystem::directory_iterator(sourceRoot / "docs"))
        pages.push_back(entry.path());
    for (const std::filesystem::path& page : pages)
        for (const std::string& example : examplesIn(page, "yaml"))
            if (example.starts_with("format: 1"))
                scratch.write(files.emplace_back(scratch / fmt::format("docs/example{}.yaml", files.size())),
                              example);
    CHECK(files.size() > 7);
    for (const std::string& file : files) {
        const double seconds = std::min(loadPatch(file).duration.value_or(2), 2.0);
        const Result result = scratch.run(fmt::format("patchrun -o x.wav --duration {} '{}'", seconds, file));
        INFO(file, ": ", result.text);
        REQUIRE(result.status == 0);
        CHECK(result.text.find("warning") == std::string::npos);
        for (const Samples& channel : scratch.readSound("x.wav")) {
            CHECK(peak(channel) > 0.03);
            CHECK(peak(channel) <= 1);
            CHECK(std::abs(std::accumulate(channel.begin(), channel.end(), 0.0)) / 96000 <
                  0.01 * peak(channel));
        }
    }
}
