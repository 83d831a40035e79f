#include "base/libc_random.hpp"
#include "ness_rig.hpp"

using namespace rig;

namespace {

const std::string naturalHorn = "bore = [0, 16; 10, 5; 60, 10;\n500, 11; 700, 80];\n";
const std::string oneValve = naturalHorn + "vpos = [200]; vdl = [20]; vbl = [100];\n";
const std::string customHorn =
    "custominstrument = 1; xmeg = 10; rmeg = 16; rbeg = 90; fbeg = 4;\nLeg = 700;\n"
    "x0eg = [50, 300];\nr0eg = [4, 9, 3;\n9, 11, 1];\n";
const std::string oneNote =
    "T = 0.02;\nSr = [0, 1.46e-5]; mu = [0, 5.37e-5]; H = [0, 2.9e-4]; w = [0, 0.01];\n"
    "sigma = [0, 5];\npressure = [0, 0;\n0.002, 3000];\nlip_frequency = [0, 500];\n";

} // namespace

TEST_CASE("NESS's brass gives its recorded samples") {
    for (const char* name : {"custom_valves", "xml_taps", "quick_valves", "impulse"})
        checkRecorded(sourceRoot / "tests/brass/cases" / name);
}

TEST_CASE("the random stream is glibc's") {
    LibcRandom random;
    CHECK(random.next() == 1804289383);
    random.skip(2);
    CHECK(random.next() == 1714636915);
}

TEST_CASE("what crashes NESS is read as its author meant it") {
    const Samples natural = NessRun(naturalHorn, oneNote).raw();
    CHECK(peak(natural) > 1);
    CHECK(NessRun(naturalHorn + "vpos = []; vdl = []; vbl = [];", oneNote).raw() == natural);
    CHECK(NessRun(naturalHorn, replaced(oneNote, "[0, 500]", "500")).raw() == natural);
    const std::string down = oneNote + "valveopening = [0, 0];";
    CHECK(NessRun(naturalHorn + "vpos = 200; vdl = 20; vbl = 100;", down).raw() ==
          NessRun(oneValve, down).raw());
}

TEST_CASE("a misspelt control, or a rate in the score, gets a warning") {
    CHECK_HAS(NessRun(naturalHorn, oneNote + "vibAmp = [0, 0.1];").result.text,
              "score.txt:7:1: warning: vibAmp means nothing in a brass score; did you mean \"vibamp\"?");
    CHECK_HAS(NessRun(naturalHorn, oneNote + "FS = 48000;").result.text, "FS in a score is ignored");
}

TEST_CASE("a mistake in a brass file is reported on its line") {
    const std::vector<std::array<std::string, 4>> cases{
        {replaced(naturalHorn, "500, 11", "50, 11"), oneNote, "instrument.txt:2:", "positions must rise"},
        {replaced(naturalHorn, "500, 11", "500, 0"), oneNote, "instrument.txt:2:", "the diameter is 0 mm"},
        {"bore = [0, 0.016; 1.4, 0.12];", oneNote, "instrument.txt:1:", "must be at least 7.79 mm"},
        {"bore = [0, 16, 700];", oneNote, "instrument.txt:1:", "rows of 2 numbers"},
        {naturalHorn + "vpos = [200 210]; vdl = [20 20]; vbl = [90 90];", oneNote,
         "instrument.txt:3:", "overlaps valve 1"},
        {replaced(oneValve, "[20]", "[5]"), oneNote, "instrument.txt:3:", "valve 1 is 5 mm long"},
        {replaced(oneValve, "[200]", "[690]"), oneNote,
         "instrument.txt:3:", "ends at 710 mm in a bore of 700 mm"},
        {replaced(oneValve, "[100]", "[100 50]"), oneNote, "instrument.txt:3:", "vbl has 2 values"},
        {replaced(customHorn, "700", "300"), oneNote, "instrument.txt:2:", "come to 360 mm"},
        {replaced(customHorn, "11, 1]", "11, 4]"), oneNote, "instrument.txt:5:", "type is 4"},
        {naturalHorn, replaced(oneNote, "[0, 5]", "[0, -5]"), "score.txt:3:", "sigma is -5"},
        {naturalHorn, replaced(oneNote, "0.002, 3000", "-1, 3000"), "score.txt:5:", "times must not go back"},
        {naturalHorn, replaced(oneNote, "T = 0.02;", ""), "score.txt", "T is not given"},
        {oneValve, oneNote, "score.txt", "valveopening is not given"},
        {oneValve, oneNote + "valveopening = [0, 1, 1];", "score.txt:7:", "a value for each valve"},
        {naturalHorn, "duration 1\nstrike 0 brass 0.5 0.5 0.001 1\n", "score.txt:2:", "played by <lips>"}};
    for (const std::array<std::string, 4>& each : cases) {
        const std::string text = NessRun(each[0], each[1]).refusal();
        CHECK_HAS(text, each[2].c_str());
        CHECK_HAS(text, each[3].c_str());
    }
}

TEST_CASE("two brass bodies in XML each have their own lips and valves") {
    const auto bodyOf = [](const char* name) {
        return fmt::format(
            "<brass name='{0}'><temperature>-5</temperature><valve><position>200</position>"
            "<defaultLength>20</defaultLength><bypassLength>90</bypassLength></valve>"
            "<bore><x>0</x><diameter>9</diameter><x>600</x><diameter>40</diameter></bore></brass>"
            "<output><component>{0}</component><x>1</x></output>",
            name);
    };
    const auto control = [](const char* element, const char* tag, double value) {
        return fmt::format("<{0}><time>0</time><{1}>{2}</{1}></{0}>", element, tag, value);
    };
    const auto partOf = [&](const char* name) {
        return fmt::format(
            "<valve><component>{0}</component>{1}</valve><lips><component>{0}</component>{2}</lips>", name,
            control("opening", "amount", 0),
            control("effectiveSurfaceArea", "area", 1.5e-5) + control("effectiveMass", "mass", 5e-5) +
                control("damping", "damping", 5) + control("width", "width", 0.01) +
                control("equilibriumSeparation", "separation", 3e-4) +
                control("mouthPressure", "pressure", 3000) + control("lipFrequency", "frequency", 400));
    };
    const NessRun both("<instrument>" + bodyOf("a") + bodyOf("b") + "</instrument>",
                       "<score><duration>0.02</duration>" + partOf("a") + partOf("b") + "</score>");
    REQUIRE_MESSAGE(both.result.status == 0, both.result.text);
    CHECK(peak(both.readDoubles("output-a-1.f64")) > 1);
    CHECK(both.readDoubles("output-a-1.f64") == both.readDoubles("output-b-2.f64"));
    CHECK_HAS(NessRun("<instrument>" + bodyOf("a") + "</instrument>",
                      "<score><duration>0.02</duration>" + partOf("a") + partOf("a") + "</score>")
                  .refusal(),
              "<valve> number 2 for \"a\", which has 1");
}
