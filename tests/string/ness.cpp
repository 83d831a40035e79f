#include "../support/files.hpp"

#include <sstream>

using namespace rig;

namespace {

const std::string guitar =
    "string_def = [0.6 1 80 0.0004 7 2; 0.6 1 65 0.0003 7 2];\noutput_def = [1 0.9];\npan = [0];\n";
const std::string barrier = "barrier_params_def = [1e8 1.4 10 30 1e-12];\n";
const std::string onePluck = "Tf = 0.02;\nexc = [1 0 0.8 0.002 1];\n";
const std::string viola = "instrument = 'viola';\ninstr_numb = 1;\n";
const std::string oneBow = "Tf = 0.02;\nbowgest.stringnumber = 1;\nbowgest.w0 = 0; bowgest.vw0 = 0; "
                           "bowgest.u0 = 0; bowgest.vu0 = 0;\n"
                           "bowgest.times = [0 1];\nbowgest.force_w = [-1 -1];\nbowgest.force_u = [2 2];\n";
const std::string wire = "string a 0.65 0.002 100 2e11 0.0002 8 4 0.2 0.3 0.8 0.3 12 -0.001 -0.002 0\n";

Result runNess(const Scratch& scratch, const std::string& instrument, const std::string& score) {
    scratch.write("instrument.txt", instrument);
    scratch.write("score.txt", score);
    return scratch.run("patchrun ness -r");
}

std::string refusal(const std::string& instrument, const std::string& score) {
    const Result result = runNess(Scratch(), instrument, score);
    CHECK(result.status == 2);
    return result.text;
}

Samples rawOf(const std::string& instrument, const std::string& score, const std::string& warning = "") {
    const Scratch scratch;
    const Result result = runNess(scratch, instrument, score);
    REQUIRE_MESSAGE(result.status == 0, result.text);
    CHECK_HAS(result.text, warning);
    return scratch.readDoubles("output.f64");
}

} // namespace

TEST_CASE("NESS's strings give its recorded samples, directly and as an imported patch") {
    for (const auto& folder : std::filesystem::directory_iterator(sourceRoot / "tests/string/cases")) {
        if (!folder.is_directory())
            continue;
        CAPTURE(folder.path().filename().string());
        const Scratch scratch;
        std::filesystem::copy(folder, scratch.root);
        std::istringstream recorded(scratch.read("recorded.txt"));
        double tolerance = 0;
        std::string flags, file;
        std::getline(recorded >> tolerance, flags);
        REQUIRE(scratch.run("patchrun ness -r" + flags).status == 0);
        REQUIRE(scratch.run("patchc import ness instrument.txt score.txt -o p.yaml" + flags).status == 0);
        Sound imported;
        for (std::size_t frames = 0, count = 0; recorded >> file >> frames >> count;) {
            const Samples got = scratch.readDoubles(file);
            REQUIRE(got.size() == frames);
            Samples wanted(count), picked(count);
            for (std::size_t index = 0; index < count; ++index) {
                recorded >> wanted[index];
                picked[index] = got[211 * index];
            }
            CHECK(largestDifference(picked, wanted) <= tolerance * peak(wanted));
            if (imported.empty())
                imported = render(loadPatch(scratch / "p.yaml"), {frames, 37});
            CHECK(
                imported[file == "output.f64" ? 0 : static_cast<std::size_t>(file[file.size() - 5] - '1')] ==
                got);
        }
        CHECK(!imported.empty());
    }
}

TEST_CASE("a mistake in a Matlab-style file is reported with its line and the variable's name") {
    const std::vector<std::array<std::string, 3>> cases{
        {"string_def = [0.6 1 80 0.0004 7 2;\n0.6 4 80 0.0004 7 2];output_def = [1 0.9]; pan = [0];",
         onePluck, "instrument.txt:2:1: string_def(2,2) is 4"},
        {"string_def = [0.6 1 80 0.0004 2 7];output_def = [1 0.9]; pan = [0];", onePluck,
         "string_def(6) is 7"},
        {guitar + "pan = [0 1];", onePluck, "pan needs one number for each of the 1 outputs"},
        {guitar + "frets = [0.1 -0.001; 1.2 -0.001];", onePluck, "frets(2,1) is 1.2"},
        {guitar + "backboard = [1 2];", onePluck, "backboard needs 3 numbers"},
        {guitar + "ssconnect_def = [0.01 100 1 2 0 1 0.5 3 0.5];", onePluck, "ssconnect_def(8) is 3"},
        {guitar, "Tf = 1;\nexc = [3 0 0.8 0.002 1];",
         "exc(1,1) names string 3, but the instrument has strings 1 to 2"},
        {guitar, "Tf = 1;\n\nexc = pluck_gen(exc, 1, -1, 0.5, 0.001, 1);", "score.txt:3:"},
        {guitar, "Tf = 1;\nexc = strum_gen(exc, 1);", "the function is strum_gen("},
        {guitar, "Tf = 1;\nfinger_def = {1, [0 1.5 1], [0 0]};", "finger_def{1,2}(2) is 1.5"},
        {guitar, "exc = [1 0 0.8 0.002 1];", "Tf is not given"},
        {"instrument = 'viola';\ninstr_numb = 3;", oneBow, "instr_numb is 3"},
        {viola, oneBow + "bowgest.pos = [0.8 0.8 0.8];", "bowgest.pos has 3 numbers"},
        {wire + "string_out a 0.5 0\n", "duration 1\n", "instrument.txt:1:1: no collision line"}};
    for (const auto& each : cases)
        CHECK_HAS(refusal(each[0], each[1]), std::string(each[2]));
}

TEST_CASE("files as programs write them sound as their tidy forms do") {
    const std::string start = "Tf = 0.02;\nfinger_def = {1, [", end = "], [0.0001 0]}";
    const Samples tidy =
        rawOf(guitar + barrier, start + "0 0.2 0; 0.01 0.3 2; 0.01 0.36 1; 0.02 0.4 1" + end + ";\n");
    CHECK(peak(tidy) > 1e-5);
    const Samples stepsBack = rawOf(guitar + ";;\n" + barrier,
                                    start + "0 0.2 0; 0 0.2 0; 0.01 0.3 2; 0.005 0.34 1; 0.02 0.4 1;" + end,
                                    "the time 0.005 s follows 0.01 s");
    CHECK(largestDifference(tidy, stepsBack) < 1e-7 * peak(tidy));

    std::string lines = "Tf = 0.02;\n";
    for (int line = 0; line < 4000; ++line)
        lines += "exc = pluck_gen(exc, 1, 0, 0.8, 0.002, 1/4000);\n";
    const Samples once = rawOf(guitar, onePluck);
    CHECK(largestDifference(rawOf(guitar, lines), once) < 1e-9 * peak(once));
}

TEST_CASE("a variable T gives the duration, as in NESS, with a warning") {
    CHECK(rawOf(guitar, "T = 0.01;\n" + onePluck, "the duration is T").size() == 441);
}

TEST_CASE("two fingers on one guitar string, which NESS cannot play, bear on it as their sum does") {
    const std::string string =
        "string_def = [0.6 1 80 0.0004 0.05 0.05];\noutput_def = [1 0.9];\npan = [0];\n" + barrier +
        "finger_params = [0.001 1e5 1 100];";
    const Samples two = rawOf(string, "Tf = 0.3; finger_def = {1, [0 0.3 1], [0 0]; 1, [0 0.3 2], [0 0]};");
    const Samples one = rawOf(string, "Tf = 0.3; finger_def = {1, [0 0.3 3], [0 0]};");
    CHECK_NEAR(two.back(), one.back(), 1e-3 * std::abs(one.back()));
    CHECK_NEAR(one.back(), -3 * 0.3 * 0.1 * 0.6 / 80, 1e-5);
}
