#include "../support/files.hpp"

#include <iterator>
#include <sstream>

using namespace rig;

namespace {

const std::string plate = "plate a steel 0.002 0 0.2 0.15 6 3 1\n";
const std::string oneStrike = "duration 0.02\nstrike 0.001 a 0.4 0.4 0.0005 100\n";

Result runNess(const Scratch& scratch, const std::string& instrument, const std::string& score,
               const std::string& flags = "") {
    scratch.write("instrument.txt", instrument);
    scratch.write("score.txt", score);
    return scratch.run("patchrun ness " + flags);
}

} // namespace

TEST_CASE("NESS's files give its recorded samples, directly and as an imported patch at any block size") {
    for (const char* name :
         {"plate_boundaries", "plate_rattle", "plate_flags", "plate_bow_audio", "plate_xml_io"}) {
        CAPTURE(std::string(name));
        const Scratch scratch;
        std::filesystem::copy(sourceRoot / "tests/import/cases" / name, scratch.root);
        std::istringstream recorded(scratch.read("recorded.txt"));
        std::string flags;
        std::getline(recorded, flags);
        REQUIRE(scratch.run("patchrun ness -r " + flags).status == 0);
        REQUIRE(scratch.run("mkdir sub && patchc import ness instrument.txt score.txt -o sub/p.yaml " + flags)
                    .status == 0);
        const Patch patch = loadPatch(scratch / "sub/p.yaml");

        std::string file;
        for (std::size_t frames = 0; recorded >> file >> frames;) {
            const Samples got = scratch.readDoubles(file);
            REQUIRE(got.size() == frames);
            Samples wanted((frames + 400) / 401);
            for (double& sample : wanted)
                recorded >> sample;
            const std::size_t channel =
                file == "output.f64" ? 0 : static_cast<std::size_t>(file[file.size() - 5] - '1');
            const auto check = [&](const Samples& samples) {
                for (std::size_t index = 0; index < wanted.size(); ++index)
                    CHECK_NEAR(samples[401 * index], wanted[index], 1e-8 * peak(wanted));
            };
            check(got);
            CHECK(std::llround(*patch.duration * patch.rate) == frames);
            CHECK(render(patch, {frames, 37})[channel] == got);
            if (channel == 0)
                onEveryTarget([&] { check(render(patch, {frames})[0]); });
        }
    }
}

TEST_CASE("the WAV files are NESS's: a first difference, half scale, truncated, and panned linearly") {
    const Scratch scratch;
    REQUIRE(runNess(scratch, plate + "output a 0.3 0.7 -1\noutput a 0.6 0.6 0.5\n",
                    "highpass on\n" + oneStrike, "-r -o x")
                .status == 0);
    CHECK(scratch.names() ==
          "instrument.txt progress.txt score.txt x-a-1.f64 x-a-1.wav x-a-2.f64 x-a-2.wav x-mix.wav");
    CHECK(scratch.read("x-mix.wav").size() == 44 + 882 * 4);
    Sound raw{scratch.readDoubles("x-a-1.f64"), scratch.readDoubles("x-a-2.f64")};
    Samples sum(882);
    for (std::size_t i = 881; i > 0; --i)
        sum[i] = (raw[0][i] -= raw[0][i - 1]) + (raw[1][i] -= raw[1][i - 1]);
    const Sound mono = scratch.readSound("x-a-1.wav"), mix = scratch.readSound("x-mix.wav");
    for (std::size_t i = 0; i < 882; i += 7) {
        CHECK(mono[0][i] * 32768 == std::trunc(16384 * raw[0][i] / peak(raw[0])));
        CHECK(mix[0][i] * 32768 == std::trunc(16384 * (raw[0][i] + 0.25 * raw[1][i]) / peak(sum)));
    }
}

TEST_CASE("the energy trace of a lossless network is flat, and the logs hold the grid and its update") {
    const Scratch scratch;
    REQUIRE(runNess(scratch,
                    plate + "plate b gold 0.001 50 0.1 0.12 6 3 4\nconnection a b 0.5 0.5 0.3 0.3 1e5 1e11 "
                            "9\noutput a 0.5 0.5 0\n",
                    oneStrike, "-r -energy -impulse:a -log_state:a -log_matrices:a")
                .status == 0);
    std::istringstream lines(scratch.read("energy.txt"));
    const Samples joules{std::istream_iterator<double>(lines), {}};
    REQUIRE(joules.size() == 882);
    CHECK(std::ranges::max(joules) - std::ranges::min(joules) < 1e-11 * joules[0]);

    const Samples state = scratch.readDoubles("a-state.bin"); // The grid is 13 by 10.
    REQUIRE(state.size() == 882 * 130);
    CHECK(state[500 * 130 + 6 * 10 + 5] == scratch.readDoubles("output.f64")[500]);
    CHECK_HAS(scratch.read("a-B.txt"), "\n(1,1)  2.00000000000000000000\n");
    CHECK(scratch.read("a-C.mat").size() == 16 + 130 * (4 + 12));
}

TEST_CASE(
    "ten values are read as NESS reads them, with a warning, unless the link or the flag says zeroPt1") {
    const Scratch scratch;
    const auto instrument = [](const char* end) {
        return plate + "connection a a 0.3 0.3 0.7 0.6 1e6 1 1 0" + end + "output a 0.6 0.4 0\n";
    };
    CHECK_HAS(runNess(scratch, instrument("\n"), oneStrike, "-r -o springs").text,
              "instrument.txt:2:40: warning: ten values make a contact");
    REQUIRE(scratch
                .run("patchrun ness -r -o flag --family zeroPt1 && ln -s \"$(command -v patchrun)\" zeroPt1 "
                     "&& ./zeroPt1 -r -o link")
                .status == 0);
    runNess(scratch, instrument(" \n"), oneStrike, "-r -o blank");
    runNess(scratch, instrument("\r\n"), oneStrike, "-r -o windows");
    for (const char* same : {"link.f64", "blank.f64", "windows.f64"})
        CHECK(scratch.read(same) == scratch.read("flag.f64"));
    CHECK(scratch.read("springs.f64") != scratch.read("flag.f64"));
}

TEST_CASE("through a link named ness-framework it takes the materials beside that link") {
    const Scratch scratch;
    runNess(scratch, plate + "output a 0.6 0.4 0\n", oneStrike, "-r -o steel");
    scratch.write("bin/materials.txt", "# mine\nmithril 2e11 0.3 7850\n");
    scratch.write("instrument.txt", "plate a mithril 0.002 0 0.2 0.15 6 3 1\noutput a 0.6 0.4 0\n");
    REQUIRE(scratch
                .run("ln -s \"$(command -v patchrun)\" bin/ness-framework && NESS_LOG_LEVEL=3 "
                     "NESS_LOG_FILE=log bin/ness-framework -r")
                .status == 0);
    CHECK(scratch.read("output.f64") == scratch.read("steel.f64"));
    CHECK_HAS(scratch.read("log"), "read as zero; 882 steps");
    CHECK_HAS(scratch.run("bin/ness-framework -e -o guess").text, "Estimated time for full run");
    CHECK(scratch.names().find("guess") == std::string::npos);
}

TEST_CASE("a bow acts on the strikes before it in the score, and not on those after it") {
    const Scratch scratch;
    const std::string bow = "bow 0 a 0.4 0.4 1 0.1 0.01 10 0.002\n",
                      strike = "strike 0.003 a 0.4 0.4 0.001 100\n",
                      instrument = plate + "output a 0.6 0.4 0\n";
    runNess(scratch, instrument, "duration 0.01\n" + bow + strike, "-r -o after");
    runNess(scratch, instrument, "duration 0.01\n" + strike + bow, "-r -o before");
    CHECK(scratch.read("after.f64") != scratch.read("before.f64"));
}

TEST_CASE("bad NESS files get status 2 with file, line and cause, and doubtful ones a warning") {
    const std::string heard = plate + "output a 0.6 0.4 0\n";
    struct Case {
        std::string instrument, score, flags;
        int status;
        const char* message;
    };
    for (const Case& each : std::initializer_list<Case>{
             {"plate a stel 0.002 0 0.2 0.15 6 3 1\n", oneStrike, "", 2,
              "instrument.txt:1:9: there is no material \"stel\"; did you mean \"steel\""},
             {"plate a steel 0.002 0 0.2 0.15 6 3\n", oneStrike, "", 2,
              "instrument.txt:1:1: plate needs 9 values"},
             {"plate a steel 0,002 0 0.2 0.15 6 3 1\n", oneStrike, "", 2, "decimal point"},
             {"plate a steel 0.002 0 0.2 0.15 6 3 5\n", oneStrike, "", 2, "1 (clamped)"},
             {"plate a steel 0.002 0 0.2 0.15 3 6 1\n", oneStrike, "", 2, "grow without end"},
             {"plate a steel 0.002 0 600 400 6 3 1\n", oneStrike, "", 2, "millimetres"},
             {"", oneStrike, "", 2, "nothing to hear"},
             {heard, "strike 0 a 0.4 0.4 0.001 1\n", "", 2, "score.txt: the score has no duration"},
             {heard, oneStrike + "strike 0 b 0.4 0.4 0.001 1\n", "", 2, "score.txt:3:10: no body \"b\""},
             {heard, oneStrike + "strke 0 a 0.4 0.4 0.001 1\n", "", 2, "did you mean \"strike\""},
             {heard, oneStrike + "audio absent.wav 0 a 0.4 0.4 1\n", "", 2, "no file \"absent.wav\""},
             {heard, "<score>\n<duration></duration></score>", "", 2,
              "score.txt:2:1: duration must be a number, not empty"},
             {heard, "<score>\n<duration>1</score>", "", 2, "score.txt:2:"},
             {heard, oneStrike, "-fixpar 0.5", 2, "blows up"},
             {heard, oneStrike, "-fixpr 2", 2, "did you mean \"-fixpar\""},
             {heard, oneStrike, "-o absent/x", 2, "folder does not exist"},
             {"samplerate 44.1e3\nplate a steel 0.002 0 9 9 6 3 1\noutput a 0.5 0.5 0\n", "duration 1\n", "",
              0, "is read as 44"},
             {heard + "samplerate 48000\n", oneStrike, "", 0, "belongs first"},
             {heard, oneStrike + "strike 0 a 0.4 0.4 0.00002 1\n", "", 0, "shorter than two samples"},
             {heard, oneStrike + "strike 0 a 0.01 0.4 0.001 1\n", "", 0, "held edge"},
             {heard, "<score><duration>0.01</duration><highpas>on</highpas></score>", "", 0,
              "did you mean \"highpass\""},
             {heard, oneStrike, "-impulse:b", 0, "no such body"},
         }) {
        const Scratch scratch;
        scratch.write("output.wav", "precious");
        const Result result = runNess(scratch, each.instrument, each.score, each.flags);
        CHECK_HAS(result.text, each.message);
        CHECK(result.status == each.status);
        CHECK((scratch.read("output.wav") == "precious") == (each.status != 0));
    }
}
