// Finding the plugin, and importing rayverb's files, as a user does.
#include "rooms.hpp"

using namespace rooms;

namespace {

/// A box of 4 x 3 x 6 m, with y up, whose walls at first reflect nothing.
struct Demo : Scratch {
    Demo() {
        write("box.obj", "usemtl felt\n" + boxText({-2, 0, -3}, {2, 3, 3}));
        writeMaterials("felt", "0");
    }

    void writeMaterials(const std::string& name, const std::string& specular) const {
        write("materials.json",
              fmt::format(R"({{"{0}": {{"specular": [{1}, {1}, {1}, {1}, {1}, {1}, {1}, {1}],
            "diffuse": [0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6]}}}})",
                          name, specular));
    }

    Result import(const std::string& more, const std::string& microphone = "[0, 1.5, 1]") const {
        write("config.json",
              fmt::format(
                  "{{\n\t\"rays\": 500, \"reflections\": 8, \"sample_rate\": 34000, \"bit_depth\": 24,\n"
                  "\t\"source_position\":[0, 1.5, -1], \"mic_position\": {},\n\t{}\n}}\n",
                  microphone, more));
        return run(
            "mkdir -p out && patchc import rayverb config.json box.obj materials.json -o out/room.yaml");
    }

    Sound render(const std::string& more) const {
        const Result imported = import(more);
        REQUIRE_MESSAGE(imported.status == 0, imported.text);
        return rig::render(loadPatch(root / "out" / "room.yaml"), {.frames = 4000, .registry = &registry()});
    }
};

const std::string omni = R"("attenuation_model": {"speakers": [{"direction": [0, 0, 1], "shape": 0}]})";
const std::string plain = omni + R"(, "hipass": false, "normalize": false)";

} // namespace

TEST_CASE("the plugin is found with no flag, and loaded only when a patch uses it") {
    CHECK(Registry().find("room") == nullptr);
    CHECK_HAS(faultOf("nodes: {space: rooom}"), "did you mean \"room\"?");

    // Beside a copy of the program lies a plugin that cannot be loaded, so a patch fails only if it tries to.
    const Scratch scratch;
    scratch.write("room.yaml", patchOf(shoebox + "material: carpet, rays: 0"));
    scratch.write("tone.yaml", "nodes: {tone: sine}\nwires: [tone -> out]");
    std::filesystem::create_directory(scratch / "bin");
    std::filesystem::copy_file(buildRoot / "patchc", scratch / "bin/patchc");
    CHECK_HAS(scratch.run("bin/patchc check room.yaml").text, "there is no node type \"room\"");
    scratch.write("bin/room.so", "broken");
    CHECK(scratch.run("bin/patchc check tone.yaml").status == 0);
    CHECK_HAS(scratch.run("bin/patchc check room.yaml").text, "room.so: cannot load it as a plugin");
    std::filesystem::remove(scratch / "bin/room.so");
    std::filesystem::create_symlink(buildRoot / "plugins" / "room.so", scratch / "bin/room.so");
    CHECK(scratch.run("bin/patchc check room.yaml").status == 0);
    CHECK_HAS(scratch.run("patchc nodes room").text, "source_pattern");
}

TEST_CASE("a node type from before the descriptor grew is still taken") {
    dspatch_descriptor old = *registry().find("gain");
    old.name = "old_gain";
    old.abi = 1;
    old.size = offsetof(dspatch_descriptor, act_together);
    old.act_together = [](void* const*, std::size_t) {}; // It stands for whatever lies past the end.
    Registry grown;
    grown.add(old);
    CHECK((grown.find("old_gain")->act_together == nullptr));
    CHECK(renderMono("nodes: {a: impulse, b: {type: old_gain, gain: 3}}\nwires: [a -> b -> out]",
                     {.frames = 2, .registry = &grown}) == Samples{3, 0});
}

TEST_CASE("the manual names every parameter of the room") {
    const Scratch scratch;
    std::filesystem::copy_file(sourceRoot / "docs" / "rooms.md", scratch / "rooms.md");
    const std::string page = scratch.read("rooms.md");
    const dspatch_descriptor& type = *registry().find("room");
    for (const dspatch_entry& entry : std::span(type.entries, type.entry_count))
        CHECK_MESSAGE(contains(page, fmt::format("`{}`", entry.name)), std::string(entry.name));
}

TEST_CASE("rayverb's speakers become microphones, in a room where c is 340") {
    const Sound got =
        Demo().render(R"("hipass": false, "normalize": false, "attenuation_model": {"speakers": [
        {"direction": [0, 0, -5], "shape": 0.5}, {"direction": [0, 0, 1], "shape": 1}, {"direction": [1, 0, 0], "shape": 0.25}]})");
    REQUIRE(got.size() == 3);
    // The air takes a little, even over 2 m.
    CHECK_NEAR(got[0][200], 0.5, 0.025);
    CHECK_NEAR(got[1][200], -got[0][200], 1e-9);
    CHECK_NEAR(got[2][200], 0.75 * got[0][200], 1e-9);
}

TEST_CASE("rayverb's coefficients are of amplitude, and an unlisted material gets its default") {
    const Demo demo;
    const auto firstEcho = [&] {
        REQUIRE(demo.import(plain).status == 0);
        const Samples rows = Engine(loadPatch(demo / "out/room.yaml")).inspect("space", "images");
        return rows.at(12) * rows[10] * 340; // The second image's lowest band, without its 1 / r.
    };
    demo.writeMaterials("felt", "0.5");
    CHECK_NEAR(firstEcho(), 0.5 * 0.8, 1e-3);
    demo.writeMaterials("other", "0.5");
    CHECK_NEAR(firstEcho(), 0.92 * std::sqrt(0.75), 1e-3);
}

TEST_CASE("rayverb's switches shape the response") {
    const Demo demo;
    CHECK_NEAR(demo.render(omni + R"(, "volumme_scale": 0.3, "trim_predelay": true)")[0][0], 0.3, 1e-9);
    CHECK_NEAR(peak(demo.render(omni + R"(, "volume_scale": 0.4)")[0]), 0.4, 1e-9);
    CHECK_NEAR(
        2 * std::abs(responseAt(demo.render(omni + R"(, "normalize": false, "hipass": 300)")[0], 300, 34000)),
        std::sqrt(0.5), 0.01);
    CHECK(peak(demo.render(plain + R"(, "remove_direct": true)")[0]) == 0);

    demo.writeMaterials("felt", "0.8");
    Samples sum = demo.render(plain + R"(, "trim_tail": false, "output_mode": "image_only")")[0];
    const Samples rays = demo.render(plain + R"(, "trim_tail": false, "output_mode": "diffuse_only")")[0];
    CHECK(std::abs(rays[200]) < 0.01);
    std::ranges::transform(sum, rays, sum.begin(), std::plus{});
    CHECK(largestDifference(sum, demo.render(plain + R"(, "trim_tail": false)")[0]) < 1e-4);
}

TEST_CASE("rayverb's files may have lines of comment") {
    const Demo demo;
    CHECK_NEAR(peak(demo.render(omni + ",\n  // \"volume_scale\": 0.1,\n\"volume_scale\": 0.4")[0]), 0.4,
               1e-9);
}

TEST_CASE("rayverb's head faces as it is told") {
    const Sound got =
        Demo().render(R"("attenuation_model": {"hrtf": {"facing": [1, 0, 0], "up": [0, 1, 0]}})");
    CHECK(energyOf(got.at(0)) >
          5 * energyOf(got.at(1))); // Left is up x front, which is -z: where the source is.
}

TEST_CASE("the importer warns of what it moves or ignores, and lists every fault with its place") {
    const Demo demo;
    const Result outside = demo.import(omni + R"(, "colour": 3)", "[0, 1.5, 3.3]");
    CHECK(outside.status == 0);
    CHECK_HAS(outside.text, "config.json:3:50: warning: room \"space\": the listener at [0, 1.5, 3.3] is "
                            "outside the room, so it is moved to [0, 1.5, 2.");
    CHECK_HAS(outside.text, "\"colour\" is ignored");

    demo.writeMaterials("felt", "1.5");
    const Result bad = demo.import(R"("filter": "sink", "attenuation_model": {})", "[0, 1]");
    CHECK(bad.status == 2);
    for (const char* part : {"config.json:3:50: \"mic_position\" must be a list of 3",
                             "did you mean \"sinc\"?", "either \"speakers\" or \"hrtf\"",
                             "materials.json:1:24: \"specular\" must be a number from 0 to 1"})
        CHECK_HAS(bad.text, part);
    CHECK_HAS(demo.run("patchc import rayverb config.json box.obj materials.json -o box.obj").text,
              "one of the files to import");
}
