// Every case here runs on the emulator, and again on a real device if there is one.
#include "placed.hpp"

#include <random>
#include <sstream>

using namespace rig;

namespace {

struct Case {
    std::string yaml;
    std::size_t gpuNodes = 1, frames = 300;
    bool isWhole = true;
};

void checkAgainstCpu(Gpu gpu, const Case& given) {
    CAPTURE(given.yaml);
    const Sound wanted = renderOn({Gpu::off}, given.yaml, given.frames).sound;
    Sound first;
    for (const Placement& placement : {Placement{gpu, "place=all launch=block seed=1 blocks=3", 256},
                                       Placement{gpu, "place=all launch=graph seed=2", 37}}) {
        CAPTURE(placement.settings);
        const Rendered found = renderOn(placement, given.yaml, given.frames);
        CHECK(found.warnings == "");
        CHECK(found.gpuNodes == given.gpuNodes);
        CHECK_HAS(found.plan, given.isWhole ? "a block at a time" : "in lockstep");
        CHECK(largestError(found.sound, wanted) < 1e-9);
        if (!first.empty())
            CHECK_MESSAGE((found.sound == first),
                          "the order of threads, or the kind of launch, changed the bits");
        first = found.sound;
    }
}

std::vector<Case> plates() {
    std::vector<Case> cases;
    std::mt19937 random(10);
    std::uniform_real_distribution<double> side(0.08, 0.7);
    for (const char* boundary : {"clamped", "supported", "free", "corners"})
        for (const char* grid : {"exact", "ness"})
            cases.push_back({fmt::format(R"(
                nodes:
                  sheet: {{type: plate, size: [{}, {}], thickness: 1mm, tension: 300, boundary: {}, grid: {}}}
                  hit: {{type: strike, body: sheet, length: 0.5ms}}
                  nudge: {{type: displace, body: sheet, at: [0.5, 0.2]}}
                  near: {{type: pickup, body: sheet, at: [0.3, 0.4]}}
                  rim: {{type: pickup, body: sheet, at: [0.95, 0.06], quantity: pressure}}
                wires: [near -> out.1, rim -> out.2]
                score:
                  - {{time: 0.1ms, to: hit}}
                  - {{time: 1ms, to: nudge}}
                  - {{time: 1.5ms, to: near, at: [0.8, 0.1], ramp: 1ms}}
                  - {{time: 2ms, to: sheet, damping: 900, ramp: 0.5ms}}
                )",
                                         side(random), side(random), boundary, grid),
                             1, 160});
    return cases;
}

/// Hit hard enough that stretching changes the sound by far more than the tolerance.
std::vector<Case> modalPlates() {
    std::vector<Case> cases;
    for (const char* settings : {"", "solver: ness, basis: ness", "nonlinearity: 0"})
        cases.push_back({fmt::format(R"(
            nodes:
              gong: {{type: modal_plate, size: [0.3, 0.2], thickness: 0.6mm, modes: 40, stress_terms: 5, {}}}
              hit: {{type: strike, body: gong, force: 60, length: 1ms}}
              shake: {{type: shaker, body: gong, attack: 1ms}}
              nudge: {{type: displace, body: gong, at: [0.2, 0.7]}}
              mic: {{type: pickup, body: gong}}
            wires: [mic -> out]
            score:
              - {{to: hit}}
              - {{time: 1ms, to: shake}}
              - {{time: 2ms, to: nudge}}
              - {{time: 3ms, to: gong, damping: 200, nonlinearity: 2}}
            )",
                                     settings),
                         1, 200});
    return cases;
}

std::vector<Case> boxes() {
    std::vector<Case> cases;
    for (const char* settings : {"absorption: [0, 0.2, 0.4, 0.6, 0.8, 1]", "walls: open", "grid: ness"})
        cases.push_back({fmt::format(R"(
            nodes:
              room: {{type: airbox, size: [0.15, 0.47, 0.14], viscous_length: 50um, {}}}
              tube: {{type: drum_shell, bodies: room, radius: 0.04, height: 0.05}}
              click: {{type: strike, body: room, at: [0.13, 0.21, 0.08], force: 1e-3, length: 0.2ms}}
              nudge: {{type: displace, body: room, at: [0.5, 0.5, 0.5], height: 1e-4}}
              mic: {{type: microphone, body: room, at: [0.93, 0.86, 0.97]}}
              probe: {{type: pickup, body: room, at: [0.5, 0.52, 0.4], quantity: pressure}}
            wires: [mic -> out.1, probe -> out.2]
            score: [{{to: click}}, {{time: 1ms, to: nudge}}]
            )",
                                     settings),
                         1, 130});
    return cases;
}

std::string network(const std::string& more, const std::string& wires = "") {
    return fmt::format(R"(
        nodes: {{
          a: {{type: plate, size: [0.2, 0.15], thickness: 1mm}},
          b: {{type: plate, size: [0.17, 0.21], thickness: 1.5mm, boundary: free}},
          gong: {{type: modal_plate, size: [0.3, 0.2], thickness: 0.6mm, modes: 12, stress_terms: 3}},
          tie: {{type: spring, bodies: [a, b], at: [0.3, 0.6], stiffness: 1e5, cubic: 1e12, damping: 1}},
          beside: {{type: contact, bodies: [a, b], at: [0.31, 0.61], gap: 1um, one_sided: 0}},
          hanger: {{type: spring, bodies: [b, gong], stiffness: 1e5}},
          floor: {{type: contact, bodies: gong, at: [0.7, 0.3], stiffness: 1e9}},
          rattle: {{type: contact, bodies: [a, b], at: [0.8, 0.2], at2: [0.1, 0.9], solver: ness}},
          hit: {{type: strike, body: a, length: 0.5ms}},
          knock: {{type: strike, body: gong, force: 40, length: 1ms}},
          bow: {{type: bow, body: b, at: [0.9, 0.5], fade: 0.5ms, force: 2}},
          old_bow: {{type: bow, body: a, at: [0.6, 0.7], fade: 0.5ms, force: 1, solver: ness}},
          left: {{type: pickup, body: b}},
          right: {{type: pickup, body: gong}},
          {} }}
        wires: [left -> out.1, right -> out.2, tie.force -> out.3, beside.energy -> out.4, rattle.energy -> out.5, {}]
        score:
          - {{to: hit}}
          - {{to: knock}}
          - {{time: 0.9ms, to: bow}}
          - {{time: 0.5ms, to: old_bow}}
          - {{time: 1ms, to: tie, stiffness: 1e6, at: [0.6, 0.3], ramp: 1ms}}
        )",
                       more, wires);
}

std::vector<Case> connected() {
    const std::string joules = R"(
        e1: {type: pickup, body: a, quantity: energy}, e2: {type: pickup, body: gong, quantity: energy})";
    return {{network(""), 3, 150},
            {network(joules, "e1 -> out.6, e2 -> out.7"), 3, 150, false},
            {network("wire: {type: string, pitch: A3}, bridge: {type: spring, bodies: [wire, gong]},"
                     "near: {type: pickup, body: wire}",
                     "near -> out.6"),
             3, 150, false}};
}

std::vector<Case> sheetsInAir() {
    return {{R"(
        nodes:
          room: {type: airbox, size: [0.2, 0.22, 0.2]}
          top: {type: membrane, radius: 0.05, coarsen: 2}
          bottom: {type: membrane, radius: 0.05, coarsen: 2, stretch: free, solver: implicit}
          drum: {type: drum_shell, bodies: [room, top, bottom], height: 0.06}
          snare: {type: contact, bodies: top, gap: 1um, one_sided: 0}
          stick: {type: strike, body: top, force: 5, length: 0.5ms}
          click: {type: strike, body: room, at: [0.5, 0.5, 0.6], force: 1e-3, length: 0.2ms}
          mic: {type: microphone, body: room}
          skin: {type: pickup, body: bottom}
          joules: {type: pickup, body: room, quantity: energy}
        wires: [mic -> out.1, skin -> out.2, joules -> out.3]
        score: [{time: 0.1ms, to: stick}, {time: 1ms, to: click}]
        )",
             1, 120, false}};
}

/// They ring out, sleep, and are struck again.
std::vector<Case> sleepers() {
    std::vector<Case> cases;
    for (const char* body :
         {"plate, size: [0.1, 0.1], t60: 4ms", "airbox, size: [0.06, 0.06, 0.06], walls: solid",
          "modal_plate, size: [0.1, 0.1], modes: 4, stress_terms: 2, t60: 4ms"})
        cases.push_back({fmt::format(R"(
            nodes:
              it: {{type: {}}}
              hit: {{type: strike, body: it, force: 1}}
              mic: {{type: pickup, body: it}}
            wires: [mic -> out]
            score: [{{to: hit}}, {{time: 70ms, to: hit}}]
            )",
                                     body),
                         1, 3500});
    return cases;
}

void checkAll(Gpu gpu, std::initializer_list<std::vector<Case> (*)()> families) {
    for (const auto family : families)
        for (const Case& each : family())
            checkAgainstCpu(gpu, each);
}

} // namespace

TEST_CASE("emulated plates give the CPU's samples") {
    checkAll(Gpu::emulate, {plates});
}

TEST_CASE("emulated modal plates give the CPU's samples") {
    checkAll(Gpu::emulate, {modalPlates});
}

TEST_CASE("emulated air gives the CPU's samples, alone and around drum heads on the host") {
    checkAll(Gpu::emulate, {boxes, sheetsInAir});
}

TEST_CASE("connections and bows work on the device, and between it and the host") {
    checkAll(Gpu::emulate, {connected});
}

TEST_CASE("bodies on a device sleep and wake") {
    checkAll(Gpu::emulate, {sleepers});
    const Samples sound = renderOn({}, sleepers()[0].yaml, 3500).sound[0];
    CHECK(peak(std::span(sound).subspan(3072, 250)) == 0);
}

TEST_CASE("a real device gives the CPU's samples" * doctest::skip(!hasRealDevice())) {
    checkAll(Gpu::automatic, {plates, modalPlates, boxes, sheetsInAir, connected, sleepers});
}

TEST_CASE("mixed placements give the same samples") {
    // The large plate does not fit, so each connection has one end on the host.
    const std::string yaml = network("wide: {type: plate, size: [3, 3], thickness: 1mm},"
                                     "strap: {type: spring, bodies: [a, wide], at2: [0.5, 0.5]},"
                                     "far: {type: pickup, body: wide, at: [0.5, 0.51]}",
                                     "far -> out.6");
    const Rendered mixed = renderOn({Gpu::emulate, "memory=37.8e6"}, yaml, 100);
    CHECK(mixed.gpuNodes == 3);
    CHECK_HAS(mixed.warnings, "\"wide\" stays on the CPU: it needs");
    CHECK(largestError(mixed.sound, renderOn({Gpu::off}, yaml, 100).sound) < 1e-9);
}

TEST_CASE("a body on a device can be inspected") {
    for (const auto& [yaml, body] : {std::pair{plates()[0].yaml, "sheet"},
                                     {modalPlates()[0].yaml, "gong"},
                                     {boxes()[0].yaml, "room"},
                                     {sheetsInAir()[0].yaml, "room"}}) {
        Sound shapes;
        for (const Gpu gpu : {Gpu::off, Gpu::emulate}) {
            Engine engine(parsePatch(yaml), {.offline = true, .gpu = gpu});
            CHECK(peak(engine.inspect(body, "displacement")) == 0);
            pull(engine, 52);
            shapes.push_back(engine.inspect(body, "displacement"));
        }
        CHECK(largestError({shapes[1]}, {shapes[0]}) < 1e-9);
    }
}

TEST_CASE("each barrier in the kernels is needed") {
    const std::vector<Case> cases{
        plates()[0],
        connected()[0],
        sleepers()[2],
        {"nodes: {p: {type: plate, size: [0.8, 0.8], thickness: 1mm}, hit: {type: strike, "
         "body: p}, mic: {type: pickup, body: p}}\nwires: [mic -> out]\nscore: [{to: hit}]"}};
    std::vector<Sound> wanted;
    wanted.reserve(cases.size());
    for (const Case& each : cases)
        wanted.push_back(renderOn({Gpu::off}, each.yaml, 150).sound);
    const Scratch scratch;
    std::istringstream places(scratch
                                  .run(fmt::format("cd '{}' && grep -n 'thread.sync' *.hpp | cut -d: -f1,2",
                                                   (sourceRoot / "src/gpu/kernels").string()))
                                  .text);
    const auto isMissed = [&](const std::string& place) {
        for (std::size_t each = 0; each < cases.size(); ++each) {
            const Rendered found =
                renderOn({Gpu::emulate, "launch=block skip=" + place}, cases[each].yaml, 150);
            if (found.hasFault || !(largestError(found.sound, wanted[each]) < 1e-9))
                return true;
        }
        return false;
    };
    CHECK(!isMissed("plate.hpp:1"));
    int count = 0;
    for (std::string place; places >> place; ++count)
        CHECK_MESSAGE(isMissed(place), place);
    CHECK(count >= 10);
}
