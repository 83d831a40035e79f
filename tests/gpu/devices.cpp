// Placement, trips to the device, and what happens when it fails.
#include "placed.hpp"

using namespace rig;

namespace {

std::string struckPlate(double side, const std::string& quantity = "velocity") {
    return fmt::format(R"(
        duration: 2ms
        nodes:
          sheet: {{type: plate, size: [{0}, {0}], thickness: 1mm}}
          hit: {{type: strike, body: sheet}}
          mic: {{type: pickup, body: sheet, at: [0.38, 0.42], quantity: {1}}}
        wires: [mic -> out]
        score: [{{to: hit}}]
    )",
                       side, quantity);
}

} // namespace

TEST_CASE("a block is one launch of the persistent kernel") {
    CHECK(!renderOn({Gpu::emulate, "launches=5"}, struckPlate(0.2), 5 * 256).hasFault);
    const Rendered cut = renderOn({Gpu::emulate, "launches=4"}, struckPlate(0.2), 5 * 256);
    CHECK(cut.hasFault);
    CHECK_HAS(cut.warnings, "the run on the emulator failed (a launch failed");
    CHECK(peak(std::span(cut.sound[0]).last(256)) == 0);
}

TEST_CASE("a graph takes a launch for each body and one for the points in each step") {
    // The strike's first force is in the second frame, so the plate takes 50 steps.
    CHECK(!renderOn({Gpu::emulate, "launch=graph launches=101"}, struckPlate(0.2), 52).hasFault);
    CHECK(renderOn({Gpu::emulate, "launch=graph launches=100"}, struckPlate(0.2), 52).hasFault);
}

TEST_CASE("islands are placed by their score") {
    const Placement automatic{Gpu::automatic, "device=emulator"};
    const Rendered small = renderOn(automatic, struckPlate(0.3), 0);
    CHECK(small.gpuNodes == 0);
    CHECK_HAS(small.plan, "sheet: GPU score no");

    const Rendered good = renderOn(automatic, struckPlate(1.6), 20);
    CHECK(good.gpuNodes == 1);
    CHECK_HAS(good.plan, "sheet: GPU score good");
    CHECK_HAS(good.plan, "a block at a time); on the emulator");
    CHECK(largestError(good.sound, renderOn({Gpu::off}, struckPlate(1.6), 20).sound) < 1e-9);

    CHECK_HAS(renderOn({Gpu::automatic, "device=emulator memory=0"}, struckPlate(3.2), 0).plan,
              "score great");
    CHECK(renderOn(automatic, struckPlate(1.6, "energy"), 0).gpuNodes == 0);

    const GpuSettings settings(automatic.settings);
    const Engine live(parsePatch(struckPlate(1.6)), {.gpu = Gpu::automatic});
    CHECK(live.gpuNodes() == 0);
    CHECK_HAS(live.explain(), "played live");
}

TEST_CASE("a device that is too small, that fails or that is wrong is left for the CPU, with a note") {
    const Sound wanted = renderOn({Gpu::off}, struckPlate(0.3), 100).sound;
    const std::string barrier = Scratch()
                                    .run(fmt::format("grep -n -m1 syncBlock '{}' | cut -d: -f1",
                                                     (sourceRoot / "src/gpu/kernels/plate.hpp").string()))
                                    .text;
    for (const auto& [settings, note] :
         {std::pair<std::string, std::string>{"memory=1e6", "of memory on the emulator"},
          {"launches=3", "a short run on the emulator failed"},
          {"skip=plate.hpp:" + barrier, "differed from the CPU's"}}) {
        const Rendered found =
            renderOn({Gpu::automatic, "device=emulator place=all " + settings}, struckPlate(0.3), 100);
        CHECK(found.gpuNodes == 0);
        CHECK_HAS(found.warnings, note);
        CHECK((found.sound == wanted));
    }
}

TEST_CASE("every kind of body passes the short run") {
    const Rendered found = renderOn({Gpu::automatic, "device=emulator place=all"}, R"(
        nodes:
          a: {type: plate, size: [0.2, 0.3], boundary: free, damping: 3}
          b: {type: modal_plate, size: [0.3, 0.2], modes: 30}
          c: {type: airbox, size: [0.2, 0.2, 0.3], absorption: 0.3}
        )",
                                    0);
    CHECK(found.warnings == "");
    CHECK(found.gpuNodes == 3);
}

TEST_CASE("a body that an edit keeps rings on, and voices have bodies on the device too") {
    Sound sounds;
    for (const Gpu gpu : {Gpu::off, Gpu::emulate}) {
        Engine engine(parsePatch(struckPlate(0.2)), {.offline = true, .gpu = gpu});
        pull(engine, 100);
        engine.edit().replace(parsePatch(struckPlate(0.2, "energy"))).commit();
        sounds.push_back(pull(engine, 50)[0]);
        CHECK(engine.gpuNodes() == (gpu == Gpu::off ? 0 : 1));
    }
    CHECK(largestError({sounds[1]}, {sounds[0]}) < 1e-9);

    const std::string voices = R"(
        circuits:
          bell:
            nodes:
              sheet: {type: plate, size: [0.1, 0.12]}
              hit: {type: strike, body: sheet}
              mic: {type: pickup, body: sheet}
            wires: [mic -> out]
        nodes:
          bells: {type: voices, circuit: bell, max: 2}
        wires: [bells -> out]
        score: [{to: bells}, {time: 1ms, to: bells}, {time: 3ms, to: bells}]
    )";
    const Rendered found = renderOn({}, voices, 300);
    CHECK(found.gpuNodes == 2);
    CHECK(largestError(found.sound, renderOn({Gpu::off}, voices, 300).sound) < 1e-9);
}

TEST_CASE("the programs place, count and explain") {
    const Scratch scratch;
    scratch.write("small.yaml", "        format: 1" + struckPlate(0.2));
    scratch.write("large.yaml", "        format: 1" + struckPlate(1.6));
    CHECK(scratch.run("patchrun small.yaml -o a.wav --gpu emulate --stats a.json").status == 0);
    CHECK_HAS(scratch.read("a.json"), "\"gpu_nodes\": 1");
    CHECK_HAS(scratch.run("patchc plan small.yaml --gpu emulate").text, "on the emulator");

    const Result blind = scratch.run("CUDA_VISIBLE_DEVICES= patchrun large.yaml -o b.wav --stats b.json");
    CHECK(blind.status == 0);
    CHECK_HAS(scratch.read("b.json"), "\"gpu_nodes\": 0");
    CHECK_HAS(scratch.run("CUDA_VISIBLE_DEVICES= patchc plan large.yaml").text, "there is no GPU");

    const Result failed = scratch.run("DSPATCH_GPU=launches=0 patchrun small.yaml -o c.wav --gpu emulate");
    CHECK(failed.status == 1);
    CHECK_HAS(failed.text, "--gpu off");
    CHECK(!contains(scratch.names(), "c.wav"));
}
