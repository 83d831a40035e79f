// Awkward meshes and settings: one case for each kind.
#include "rooms.hpp"

#include <fstream>
#include <sstream>

using namespace rooms;

namespace {

const std::string dry = "material: {absorption: 0.4, scattering: 0.2}, air: none, rays: 2000, ";
const std::string inBox = "source: [1, 1, 1], listener: [3, 2, 1.2], ";

/// A mesh in a file of its own.
struct Model {
    explicit Model(const std::string& text, const std::string& name = "room.obj")
        : setting(fmt::format("model: '{}', ", scratch / name)) {
        scratch.write(name, text);
    }

    Scratch scratch;
    std::string setting;
};

void checkSameImages(const Loaded& one, const Loaded& other) {
    REQUIRE(one.images.size() == other.images.size());
    for (std::size_t i = 0; i < one.images.size(); ++i)
        CHECK_NEAR(one.images[i].time, other.images[i].time, 1e-7);
}

bool isFinite(const Loaded& room) {
    return std::isfinite(energyOf(room.response[0])) && energyOf(room.response[0]) > 0;
}

} // namespace

TEST_CASE("flipped normals change nothing, and a thin panel reflects on both sides") {
    std::ifstream file(sourceRoot / "tests/room/cases/l_room.obj");
    std::string flipped;
    bool flips = false;
    for (std::string line; std::getline(file, line); flipped += line + "\n")
        if (std::array<std::string, 4> w; line.starts_with("f ") && (flips = !flips) &&
                                          std::istringstream(line) >> w[0] >> w[1] >> w[2] >> w[3])
            line = fmt::format("f {} {} {}", w[1], w[3], w[2]);
    const std::string rest = lRoom + "rays: 4000, length: 0.3";
    const Loaded plain(modelOf("l_room") + rest), mixed(Model(flipped).setting + rest);
    checkSameImages(plain, mixed);
    CHECK_NEAR(energyOf(mixed.response[0]) / energyOf(plain.response[0]), 1, 0.03);

    const Model panel("v -5 -5 0\nv 5 -5 0\nv 0 5 0\nf 1 2 3\n");
    for (const char* ends :
         {"source: [0, 0, 1], listener: [0, 0, 2]", "source: [0, 0, -1], listener: [0, 0, -2]"})
        CHECK_NEAR(Loaded(panel.setting + dry + ends).images.at(1).time, 3 / 343.2, 1e-9);
}

TEST_CASE("an open mesh is valid: a lone floor gives two pulses and its rain") {
    const Model floor("v -200 -200 0\nv 200 -200 0\nv 200 200 0\nv -200 200 0\nf 1 2 3 4\n");
    const std::string settings = floor.setting + "material: {absorption: 0.2, scattering: 0.5}, air: none, "
                                                 "source: [1, 0, 2], listener: [1, 0, 2.001], rays: 5000";
    const Loaded room(settings);
    CHECK(room.images.size() == 2);
    CHECK(room.escaped == 1);
    CHECK_HAS(room.warnings, "100% of the rays escape");
    // A plane at h that scatters a share s of the sound sends s / (2 h^2) back to the source.
    CHECK_NEAR(energyOf(Loaded(settings + ", parts: rays").response[0]) / (0.8 * 0.5 / 8), 1, 0.1);
}

TEST_CASE("a leak is found and placed") {
    const std::string box = boxText({0, 0, 0}, {4, 3, 2.5});
    // The ceiling lacks a triangle of 0.3 m at the corner (4, 3).
    const Model holed(box.substr(0, box.rfind("f ")) + "v 4 2.7 2.5\nv 3.7 3 2.5\nf 5 6 9 10 7\n");
    const Loaded room(holed.setting + inBox +
                      "material: {absorption: 0.1, scattering: 0.5}, rays: 5000, air: none, length: 1");
    CHECK_HAS(room.warnings, "leaks");
    std::array<double, 3> place{};
    char comma = 0;
    std::istringstream(room.warnings.substr(room.warnings.find("near [") + 6)) >> place[0] >> comma >>
        place[1] >> comma >> place[2];
    CHECK(std::hypot(place[0] - 3.9, place[1] - 2.9, place[2] - 2.5) < 0.2);
    CHECK(Loaded(Model(box).setting + inBox + dry).warnings.empty());
}

TEST_CASE("a source or listener outside is refused with the point and the bounds, or moved in") {
    const std::string box = "size: [4, 3, 2.5], " + dry;
    CHECK_HAS(refusalOf(box + "listener: [1, 1, 1],\n    source: [5, 1, 1]"),
              "patch:4:13: room \"space\": the source at [5, 1, 1] is outside the room, which spans [0, 0, "
              "0] to [4, 3, 2.5]");
    CHECK_HAS(refusalOf(modelOf("l_room") + dry + "source: [1, 1, 1], listener: [9, 8, 1]"),
              "the listener at [9, 8, 1] is outside");
    CHECK_HAS(Loaded(box + "source: [5, 1, 1], listener: [6, 1, 1]").warnings, "are both outside");

    const Loaded moved(box + "source: [1, 1.5, 1.25], listener: [5, 1.5, 1.25], outside: move");
    CHECK_HAS(moved.warnings, "the listener at [5, 1.5, 1.25] is outside the room, so it is moved to [3.");
    CHECK_NEAR(moved.images.at(0).time * 343.2, 2.5, 0.021);
}

TEST_CASE("a hidden listener hears only reflections, and one that is shut away hears nothing") {
    const Loaded hidden(modelOf("l_room") + lRoom + "rays: 0");
    CHECK(hidden.images.at(0).order > 0);
    const Model cells(boxText({0, 0, 0}, {4, 3, 2.5}) + boxText({2.5, 1.5, 0.7}, {3.5, 2.5, 1.7}, 8));
    const Loaded shut(cells.setting + inBox + dry);
    CHECK(peak(shut.response[0]) == 0);
    CHECK_HAS(shut.warnings, "no sound gets from the source at [1, 1, 1] to the listener at [3, 2, 1.2]");
}

TEST_CASE(
    "a point 1 mm from a wall is finite, as is a listener at the source, and one on a wall is refused") {
    const std::string box = "size: [4, 3, 2.5], " + dry;
    const Loaded low(box + "source: [1, 1, 0.001], listener: [3, 2.999, 0.001]");
    CHECK(low.images.size() == 63);
    CHECK(low.escaped == 0);
    CHECK(isFinite(low));
    const Loaded same(box + "source: [1, 1, 1], listener: [1, 1, 1], receiver: stereo");
    CHECK(same.images.at(0).amplitude == 10);
    CHECK(isFinite(same));
    CHECK_HAS(refusalOf(box + "source: [1, 1, 0], listener: [2, 2, 1]"),
              "the source at [1, 1, 0] is on a wall; move it");
}

TEST_CASE("on an axis of symmetry no image is doubled or lost, and no ray slips through a seam") {
    for (const char* ends :
         {"source: [2, 2, 2], listener: [2, 2, 2]", "source: [1, 1, 1], listener: [3, 3, 3]",
          "source: [1, 2, 2], listener: [3, 2, 2]"}) {
        CAPTURE(ends);
        const Loaded room(
            "size: [4, 4, 4], material: {absorption: 0.3, scattering: 0}, air: none, rays: 5000, " +
            std::string(ends));
        CHECK(room.images.size() == 63);
        CHECK(room.escaped == 0);
    }
}

TEST_CASE("positions are in the file's axes, whichever is up, and Collada's are not turned") {
    const Model box(boxText({0, 0, 0}, {4, 3, 2.5}));
    CHECK((Loaded(box.setting + inBox + dry + "up: y").response ==
           Loaded(box.setting + inBox + dry + "up: z").response));

    const Model floor(R"(<?xml version="1.0"?>
        <COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
        <asset><up_axis>Z_UP</up_axis></asset>
        <library_geometries><geometry id="g"><mesh>
          <source id="p"><float_array id="a" count="9">-9 -9 0 9 -9 0 0 9 0</float_array>
            <technique_common><accessor source="#a" count="3" stride="3">
              <param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
            </accessor></technique_common></source>
          <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
          <triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
        </mesh></geometry></library_geometries>
        <library_visual_scenes><visual_scene id="s">
          <node><translate>0 0 -1</translate><instance_geometry url="#g"/></node>
        </visual_scene></library_visual_scenes>
        <scene><instance_visual_scene url="#s"/></scene></COLLADA>)",
                      "floor.dae");
    CHECK_NEAR(Loaded(floor.setting + dry + "source: [0, 0, 1], listener: [0, 0, 2]").images.at(1).time,
               5 / 343.2, 1e-9);
}

TEST_CASE("a model in millimetres is warned of and can be scaled, and a far origin costs no precision") {
    const Loaded plain(Model(boxText({0, 0, 0}, {4.01, 3.01, 2.51})).setting + inBox + dry);
    const Model millimetres(boxText({0, 0, 0}, {4010, 3010, 2510}));
    CHECK_HAS(Loaded(millimetres.setting + inBox + dry + "length: 0.1").warnings,
              "measures [4010, 3010, 2510] m; if the file is not in metres, give a \"scale\"");
    checkSameImages(plain, Loaded(millimetres.setting + inBox + dry + "scale: 0.001"));
    const Model far(boxText({5e5, 6e6, 0}, {5e5 + 4.01, 6e6 + 3.01, 2.51}));
    checkSameImages(
        plain, Loaded(far.setting + dry + "source: [500001, 6000001, 1], listener: [500003, 6000002, 1.2]"));
}

TEST_CASE("a material with no entry is refused with the model's names") {
    const Model named("mtllib lost.mtl\n" + boxText({0, 0, 0}, {4, 3, 2.5}) + "usemtl old oak\n" +
                      boxText({2, 2, 2}, {2.1, 2.1, 2.1}, 8));
    CHECK_HAS(refusalOf(named.setting + inBox + "materials: {DefaultMaterial: wood}"),
              "\"materials\" has no entry for \"old oak\"; the model's materials are \"DefaultMaterial\", "
              "\"old oak\"");
    CHECK(refusalOf(named.setting + inBox + dry + "materials: {old oak: wood}").empty());
    CHECK_HAS(refusalOf(shoebox + "materials: {floor: wood, walls: wood}"), "no entry for \"ceiling\"");
    CHECK_HAS(refusalOf(shoebox + "material: wod"), "one of \"acoustic_plaster\"");
}

TEST_CASE("a bad coefficient, count or axis is refused at its own place") {
    CHECK_HAS(refusalOf(shoebox + "bands: [500, 1000], material: {\n    absorption: [0.1,\n    1.2]}"),
              "patch:5:5: room \"space\": item 2 of \"absorption\" of \"material\" is 1.2, but must be from "
              "0 to 1");
    CHECK_HAS(refusalOf(shoebox + "materials: {floor: {absorption: [0.1, 0.2]}}"),
              "has 2 numbers, but there are 7 bands");
    CHECK_HAS(refusalOf(shoebox + "material: {absorption: 0.1, scatering: 0}"),
              "\"scatering\" of \"material\" is not known");
    CHECK_HAS(refusalOf(shoebox + "material: wood, bands: [500, 250]"), "higher than the one before");
    CHECK_HAS(refusalOf(shoebox + "material: wood,\n    facing: [0, 0, 0]"),
              "patch:4:13: room \"space\": \"facing\" is a direction");
    CHECK_HAS(refusalOf(shoebox + "material: wood, speakers: [{direction: [0, 0, 0]}]"), "cannot be zero");
    CHECK(
        (Loaded(shoebox + "rays: 0, material: {absorption: 0.3}").response ==
         Loaded(shoebox + "rays: 0, material: {absorption: [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3]}").response));
}

TEST_CASE("a room that never decays is faded and warned of, and the ends of every range are valid") {
    const Loaded endless(shoebox + "material: {absorption: 0}, rays: 1000, length: 2");
    CHECK_HAS(endless.warnings,
              "does not decay within 2 s, so it is faded out there: at 125 Hz it has fallen 0 dB");
    const Samples& ring = endless.response[0];
    CHECK_NEAR(ring.size(), 96000, 2);
    CHECK(peak(std::span(ring).last(20)) < 1e-6);
    // With no loss the energy fills the room: 4 pi c / V a second.
    CHECK_NEAR(std::pow(rms(std::span(ring).subspan(24000, 48000)), 2) * 48000 /
                   (2 * tau * 343 / (9.1 * 6.3 * 3.7)),
               1, 0.1);

    const Loaded dead(shoebox + "material: {absorption: 1}");
    CHECK(dead.images.size() == 1);
    CHECK(dead.response[0].size() < 700);
    for (const int scattering : {0, 1}) {
        const Loaded room(
            shoebox + fmt::format("material: {{absorption: 0.4, scattering: {}}}, rays: 2000", scattering));
        CHECK(room.images.size() == (scattering == 0 ? 63 : 1));
        CHECK(energyOf(room.response[0], 4800) > 1e-4);
    }
}

TEST_CASE(
    "lines, points and faces without area are dropped and counted, and concave faces are cut up rightly") {
    const std::string box = boxText({0, 0, 0}, {4, 3, 2.5});
    const Loaded littered(Model(box + "v 2 0 0\nf 1 9 2\nf 1 8\np 3\n").setting + inBox + dry);
    CHECK_HAS(littered.warnings, "3 of the model's faces are lines, points or without area");
    CHECK(littered.images.size() == 63);
    CHECK_HAS(refusalOf(Model("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n").setting + inBox + dry), "no triangle");
    CHECK_HAS(refusalOf(Model("v 0 0 0\nv nan 0 0\nv 0 1 0\nf 1 2 3\n").setting + inBox + dry),
              "room.obj:2: a vertex must be three finite numbers");
    CHECK_HAS(refusalOf(Model("v 0 0 0\nf 1 2 3\n").setting + inBox + dry),
              "room.obj:2: a face's corners must be");
    CHECK_HAS(refusalOf(Model("ply\nformat ascii 1.0\nelement vertex 3\nproperty fl", "cut.ply").setting +
                        inBox + dry),
              "ends too soon");
    CHECK_HAS(
        refusalOf(
            Model("ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty "
                  "float z\n"
                  "element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 ",
                  "cut.ply")
                .setting +
            inBox + dry),
        "no triangle");
    CHECK_HAS(refusalOf("model: absent.obj, " + inBox + dry), "cannot read \"absent.obj\"");

    // An L whose notch a fan from its first corner would cover.
    const Model floor("v 4 0 0\nv 4 1 0\nv 1 1 0\nv 1 4 0\nv 0 4 0\nv 0 0 0\nf 1 2 3 4 5 6\n");
    CHECK(Loaded(floor.setting + dry + "source: [1.5, 1.5, 1], listener: [1.5, 1.5, 2]").images.size() == 1);
    CHECK(Loaded(floor.setting + dry + "source: [0.5, 3, 1], listener: [0.5, 3, 2]").images.size() == 2);
}

TEST_CASE("an OBJ file may have a byte-order mark, indents and any line ends") {
    const std::string box = boxText({0, 0, 0}, {4, 3, 2.5});
    std::string windows = "\xef\xbb\xbf", wide = "\xff\xfe";
    for (const char letter : box) {
        windows += letter == '\n' ? std::string(" # note\r\n\t") : std::string(1, letter);
        wide += {letter == '\n' ? '\r' : letter, '\0'};
    }
    const Sound plain = Loaded(Model(box).setting + inBox + dry).response;
    CHECK((Loaded(Model(windows, "ROOM.OBJ").setting + inBox + dry).response == plain));
    CHECK((Loaded(Model(wide).setting + inBox + dry).response == plain));
}

TEST_CASE("a high order costs no planes^order work, and the last pulse has room for all its taps") {
    const Loaded room(shoebox + "material: {absorption: 0, scattering: 0}, order: 10, rays: 0");
    CHECK(room.images.size() == 1561); // The points of the lattice with |i| + |j| + |k| <= 10.
    CHECK_NEAR(room.response[0].size(), room.images.back().time * 48000 + 32, 1.5);
    CHECK_HAS(refusalOf(shoebox + "material: wood, order: 50"), "must be from 0 to 10");
}

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) // They cannot start under a limit.
TEST_CASE("memory does not grow with the number of rays") {
    // The state of all these rays at once would take 300 MB, and Embree reserves 130 MB.
    const Scratch scratch;
    scratch.write("room.yaml", patchOf(shoebox + "material: {absorption: 0.5}, reflections: 1, rays: 2e6"));
    const Result result = scratch.run("ulimit -d 250000 && patchc check room.yaml --threads 1");
    CHECK_MESSAGE(result.status == 0, result.text);
}
#endif

TEST_CASE("an unreadable SOFA file is refused with libmysofa's code") {
    const Scratch scratch;
    scratch.write("head.sofa", "not a head");
    CHECK_HAS(refusalOf(shoebox + "material: wood, sofa: " + scratch / "head.sofa"),
              "(libmysofa error 10000)");
    CHECK_HAS(refusalOf(shoebox + "material: wood, sofa: absent.sofa"),
              "No such file or directory (libmysofa error 2)");
}
