#include "../brass/ness_rig.hpp"

using namespace rig;

namespace {

const std::string preset = "plate 1\noutput 0.6 0.3 0\n";
const std::string oneHit = "tail 0.02\nstrike 1 8 0.001 0.4 0.4\n";
const std::string custom =
    "<instrument><samplerate>16000</samplerate><modalPlate name='p'><lx>0.2</lx><ly>0.1</ly>\n"
    "<h>0.001</h><youngsModulus>2e11</youngsModulus><density>7860</density>\n"
    "<poissonsRatio>0.3</poissonsRatio><A>5</A>\n<loss1>1</loss1><loss2>0.1</loss2></modalPlate>\n"
    "<output><component>p</component><x>0.3</x><y>0.4</y></output></instrument>";
const std::string plainHit = "duration 0.02\nstrike 0.001 p 0.4 0.4 0.001 10\n";

} // namespace

TEST_CASE("NESS's modal plates give its recorded samples") {
    for (const char* name : {"sine", "square", "custom_xml", "preset_xml"})
        checkRecorded(sourceRoot / "tests/modal/cases" / name);
}

TEST_CASE("a score in beats lasts to its last strike and the tail, at the preset's rate") {
    const NessRun run(preset, "tail 0.05\nbpm 600\nstrike 0.5 8 0.001 0.4 0.4\nstrike 9 8 0.001 0.4 0.4\n");
    CHECK_NEAR(run.raw().size(), 20000 * (0.003 + 0.05 + 0.05), 1);
    CHECK_NEAR(run.readSound("output.wav")[0].size(), 44100 * 0.103, 3);
}

TEST_CASE("losses that are missing are preset 1's, where NESS would blow up") {
    const std::string soft = replaced(plainHit, " 10", " 0.1");
    const NessRun run(replaced(custom, "<loss1>1</loss1><loss2>0.1</loss2>", ""), soft);
    CHECK_HAS(run.result.text, "<loss1> is missing");
    const Samples given = NessRun(custom, soft).raw();
    CHECK(largestDifference(run.raw(), given) < 1e-6 * peak(given));
    CHECK(peak(NessRun(replaced(custom, "<loss1>1</loss1>", ""), replaced(plainHit, " 10", " 1e5")).raw()) >
          1);
}

TEST_CASE("-impulse does nothing to a modal plate, as in NESS") {
    const NessRun run(preset, oneHit);
    REQUIRE(run.run("patchrun ness -r -impulse -o other").status == 0);
    CHECK(run.readDoubles("other.f64") == run.raw());
}

TEST_CASE("what NESS drops silently gets a warning, and a ramp of one sample is no ramp") {
    CHECK_HAS(NessRun(preset, oneHit + "strik 1 8 0.001 0.4 0.4\n").result.text, "did you mean \"strike\"");
    CHECK_HAS(NessRun(replaced(preset, "plate 1", "plate 1 3"), oneHit).result.text,
              "\"3\" and what follows is ignored");
    CHECK(NessRun(preset, "sine 0 1 900 0.00006 0.01 0 0.4 0.4\n").raw() ==
          NessRun(preset, "sine 0 1 900 0 0.01006 0 0.4 0.4\n").raw());
}

TEST_CASE("a strike that blows NESS's step up stops the run, and names the plate") {
    const NessRun run(preset, "tail 0.2\nstrike 1 400 0.001 0.4 0.4\n");
    CHECK(run.result.status == 1);
    CHECK_HAS(run.result.text, "modalplate");
}

TEST_CASE("a mistake in a modal file is reported on its line") {
    const std::vector<std::array<std::string, 4>> cases{
        {"plate 4\n", oneHit, "instrument.txt:1:7:", "1, 2 or 3"},
        {replaced(preset, "plate 1", "plate 1 -1 0.1"), oneHit, "instrument.txt:1:9:", "loss1 is -1"},
        {replaced(preset, "0.6", "1.6"), oneHit, "instrument.txt:2:8:", "from 0 to 1"},
        {replaced(custom, "<loss2>0.1", "<loss2>-0.1"), plainHit, "instrument.txt:4:", "loss2 is -0.1"},
        {replaced(custom, "<A>5", "<A>1"), plainHit, "instrument.txt:3:", "from 2 to 24"},
        {replaced(custom, "<h>0.001", "<h>0.5"), plainHit, "instrument.txt:1:", "its lowest mode is at"},
        {preset, "bpm 0\n" + oneHit, "score.txt:1:5:", "above 0"},
        {preset, "tail 1\nstrike 1 8 0.001 0.4\n", "score.txt:2:1:", "needs 5 values"},
        {custom, oneHit, "score.txt", "no body \"modalplate\""}};
    for (const std::array<std::string, 4>& each : cases) {
        const std::string text = NessRun(each[0], each[1]).refusal();
        CHECK_HAS(text, each[2].c_str());
        CHECK_HAS(text, each[3].c_str());
    }
}
