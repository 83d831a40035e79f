#include "../support/files.hpp"

#include <sstream>

using namespace rig;

namespace {

const std::string smallBox = "airbox 0.3 0.3 0.3 340 1.21\n", anEar = "airbox_output 0.1 0.2 0.7\n";

std::string steelAt(const std::string& name, const std::string& centre) {
    return fmt::format("plate {} 0.15 0.12 {} 7850 0.001 2e11 0.3 6 0.02\n", name, centre);
}

Result runMultiPlate(const Scratch& scratch, const std::string& instrument, const std::string& flags = "",
                     const std::string& score = "duration 0.004\nstrike 0 a 0.4 0.4 0.0005 100\n") {
    scratch.write("instrument.txt", instrument);
    scratch.write("score.txt", score);
    return scratch.run("patchrun ness -r " + flags);
}

std::string saidOf(const std::string& instrument, int status, const std::string& flags = "") {
    const Result result = runMultiPlate(Scratch(), instrument, flags);
    CHECK_MESSAGE(result.status == status, result.text);
    return result.text;
}

} // namespace

TEST_CASE("NESS's gongs, drums and air give its recorded samples, directly and as an imported patch") {
    for (const char* name : {"air_plate_alone", "air_box_alone", "air_linear", "air_disc_xml", "air_bassdrum",
                             "air_inputs", "drum_impulse", "lopsided", "open_walls"}) {
        CAPTURE(std::string(name));
        const Scratch scratch;
        std::filesystem::copy(sourceRoot / "tests/air/cases" / name, scratch.root);
        std::istringstream lines(scratch.read("recorded.txt"));
        double tolerance = 0;
        std::string flags;
        std::getline(lines >> tolerance, flags);
        REQUIRE(scratch
                    .run("patchrun ness -r" + flags +
                         " && patchc import ness instrument.txt score.txt -o p.yaml" + flags)
                    .status == 0);
        const Sound start = render(loadPatch(scratch / "p.yaml"), {200, 37});

        std::size_t outputs = 0;
        for (std::string file; lines >> file; ++outputs) {
            const Samples got = scratch.readDoubles(file);
            std::size_t frames = 0, step = 0;
            lines >> frames >> step;
            REQUIRE(got.size() == frames);
            for (std::size_t frame = 0; frame < frames; frame += step) {
                double wanted = 0;
                lines >> wanted;
                CHECK_NEAR(got[frame], wanted, tolerance * peak(got));
            }
            CHECK(std::ranges::equal(start.at(file[file.size() - 5] - '1'), std::span(got).first(200)));
        }
        CHECK(outputs >= 2);
    }
}

TEST_CASE("with -energy a plate and its air keep theirs") {
    const Scratch scratch;
    REQUIRE(
        runMultiPlate(scratch, smallBox + steelAt("a", "0 0 0.05") + anEar, "-energy -impulse:a").status ==
        0);
    std::istringstream lines(scratch.read("energy.txt"));
    double first = 0;
    lines >> first;
    CHECK(first > 0);
    for (double joules = 0; lines >> joules;)
        CHECK_NEAR(joules, first, 1e-10 * first);
}

TEST_CASE("what NESS gets wrong about boxes is mended or pointed out") {
    CHECK_HAS(saidOf("airbox 0.26708 0.3 0.3 340 1.21\n" + steelAt("a", "0 0 0") + anEar, 0),
              "unstable at this size, so it would blow up; here it has 19 cells");
    CHECK_HAS(saidOf(smallBox + steelAt("a", "0 0 0") + anEar, 0, "-no_recalc_q"),
              "unstable with -no_recalc_q");
    CHECK_HAS(saidOf(steelAt("a", "0 0 0") + smallBox + anEar, 0),
              "instrument.txt:1:1: warning: this comes before the airbox on line 2");
    CHECK_HAS(saidOf("plate a 0.1 0.1 0 0 0 7850 0.00002 2e11 0.3 6 0.05\nplate_output a 0 0\n", 0),
              "too fine for its sig1");

    // NESS's linear plate is silent outside a box.
    const Scratch scratch;
    REQUIRE(runMultiPlate(scratch, steelAt("a", "0 0 0") + "plate_output a 0.2 0.1\n", "-linear").status ==
            0);
    CHECK(peak(scratch.readDoubles("output.f64")) > 0.01);
}

TEST_CASE("a multi-plate file that cannot be played gets a located error") {
    const std::string a = steelAt("a", "0 0 0");
    CHECK_HAS(saidOf(smallBox + steelAt("a", "0.1 0 0") + anEar, 2),
              "instrument.txt:2:1: embed \"a_in_airbox\": it sticks out");
    CHECK_HAS(saidOf(smallBox + steelAt("a", "0 0 -0.14") + anEar, 2), "of its floor");
    CHECK_HAS(saidOf(smallBox + a + steelAt("b", "0.05 0 0.01") + anEar, 2),
              "instrument.txt:3:1: embed \"b_in_airbox\" clashes");
    CHECK_HAS(saidOf("airbox 300 300 300 340 1.21\n" + a + anEar, 2),
              "instrument.txt:1:1: airbox \"airbox\": a size of 300");
    CHECK_HAS(saidOf(smallBox + smallBox + a + anEar, 2), "instrument.txt:2:1: there is already a box");
    CHECK_HAS(saidOf(a + anEar, 2), "needs an airbox line");
    CHECK_HAS(saidOf(smallBox + a + "plate_output a 0 1.5\n", 2),
              "instrument.txt:3:18: y is 1.5, but must be from -1 to 1");
    CHECK_HAS(saidOf(smallBox + "plate a 0.15 0.12 0 0 0 7850 0.001 2e11 0.3 6\n" + anEar, 2),
              "plate needs 12 values");
}
