#include "measures.hpp"

using namespace rig;

namespace {

constexpr double speed = 343;

std::string clicked(const std::string& box, const std::string& nodes = "",
                    const std::string& wires = "mic -> out") {
    return fmt::format(R"(
        nodes: {{
          room: {{type: airbox, {}}},
          click: {{type: strike, body: room, at: [0.13, 0.21, 0.08], force: 1e-3, length: 0.2ms}},
          mic: {{type: microphone, body: room, at: [0.93, 0.86, 0.97], calibrate: false}},
          joules: {{type: pickup, body: room, quantity: energy}},
          {} }}
        score: [{{to: click}}]
        wires: [{}]
    )",
                       box, nodes, wires);
}

/// Large enough for a team.
const std::string drumInAir = R"(
    nodes:
      room: {type: airbox, size: [0.42, 0.4, 0.5]}
      top: {type: membrane, radius: 0.07, coarsen: 2}
      bottom: {type: membrane, radius: 0.07, coarsen: 2, stretch: free, solver: implicit}
      drum: {type: drum_shell, bodies: [room, top, bottom], height: 0.1}
      snare: {type: contact, bodies: bottom, gap: 1um}
      stick: {type: strike, body: top, force: 20, length: 0.5ms}
      mic: {type: microphone, body: room}
    wires: [mic -> out]
    score: [{to: stick}]
)";

} // namespace

TEST_CASE("a rigid box has the modes of theory, at its true size") {
    const Samples sound = renderMono(clicked("size: [0.31, 0.233, 0.17], absorption: 0"), {6000});
    for (const std::array<double, 3> mode :
         {std::array{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}, {1., 1., 0.}}) {
        const double wanted = speed / 2 * std::hypot(mode[0] / 0.31, mode[1] / 0.233, mode[2] / 0.17);
        CHECK_NEAR(peakFrequency(sound, wanted - 20, wanted + 20), wanted, 0.002 * wanted);
    }
}

TEST_CASE("a source of volume gives the pascals of a monopole, to a microphone and to a pickup") {
    // p = rho q'(t - r / c) / (4 pi r). The grid is large enough to save its steps up, and the echoes come
    // late.
    const Sound sound = render(R"(
        nodes:
          room: {type: airbox, size: [0.9, 0.9, 0.9], viscous_length: 0}
          puff: {type: strike, body: room, at: [0.5, 0.5, 0.5], force: 0.01, length: 1ms}
          mic: {type: microphone, body: room, at: [0.62, 0.59, 0.5], calibrate: false}
          probe: {type: pickup, body: room, at: [0.62, 0.59, 0.5], quantity: pressure, calibrate: false}
        wires: [mic -> out.1, probe -> out.2]
        score: [{to: puff}]
    )",
                               {80});
    constexpr double distance = 0.135, height = 1.2 * 0.01 * (tau / 2e-3) / (2 * tau * distance);
    for (std::size_t frame = 24; frame < 62; ++frame)
        CHECK_NEAR(sound[0][frame],
                   height * std::sin(tau * ((frame + 0.5) / 48000 - distance / speed) / 1e-3), 0.03 * height);
    CHECK(largestDifference(sound[0], sound[1]) < 1e-12 * height);
}

TEST_CASE("a wall takes the part of a head-on sound that its absorption states") {
    for (std::size_t wall = 0; wall < 6; ++wall) {
        std::array<double, 3> size{0.03, 0.03, 0.03}, at{0.5, 0.5, 0.5};
        std::array<double, 6> absorption{};
        size[wall / 2] = 1.5;
        at[wall / 2] = wall % 2 == 0 ? 1 : 0;
        absorption[wall] = 0.1 + 0.15 * static_cast<double>(wall);
        const Samples joules =
            renderMono(fmt::format(R"(
            nodes:
              tube: {{type: airbox, size: [{}], absorption: [{}], viscous_length: 0}}
              puff: {{type: strike, body: tube, at: [{}], length: 2ms}}
              joules: {{type: pickup, body: tube, quantity: energy}}
            wires: [joules -> out]
            score: [{{to: puff}}]
        )",
                                   fmt::join(size, ", "), fmt::join(absorption, ", "), fmt::join(at, ", ")),
                       {380});
        CHECK_NEAR(1 - joules[379] / joules[150], absorption[wall], 0.003);
    }
}

TEST_CASE("no size of box is unstable, with either grid") {
    Dice dice(5);
    for (int trial = 0; trial < 40; ++trial) {
        // Half are a hair over a whole number of the cells that would do without viscosity.
        const double cell = std::sqrt(3) * speed / 48000,
                     x = trial % 4 < 2 ? cell * std::floor(dice(3, 9)) * (1 + 1e-9) : dice(0.03, 0.12);
        const std::string box =
            fmt::format("size: [{}, {}, {}], viscous_length: 6um, absorption: {}, grid: {}", x,
                        trial % 8 < 4 ? x : dice(0.04, 0.1), dice(0.04, 0.1), trial % 3 * 0.5,
                        trial % 2 == 0 ? "exact" : "ness");
        CAPTURE(box);
        const Samples sound = renderMono(clicked(box), {3000});
        CHECK(peak(std::span(sound).last(500)) < 1.5 * peak(std::span(sound).first(500)));
    }
}

TEST_CASE("lossless sheets in a closed box keep their energy with the air's, on every vector unit") {
    onEveryTarget([] {
        Dice dice(6);
        for (int trial = 0; trial < 4; ++trial) {
            const std::string patch = fmt::format(
                R"(
                nodes:
                  room: {{type: airbox, size: [{}, {}, 0.15], viscous_length: 0, density: {}, {}}}
                  gong: {{type: nonlinear_plate, size: [{}, {}], thickness: {}, t60: inf, solver: {}}}
                  hang: {{type: embed, bodies: [gong, room], centre: [0.004, -0.003, 0.05]}}
                  head: {{type: membrane, radius: {}, coarsen: 2, t60: inf}}
                  drum: {{type: drum_shell, bodies: [room, head], centre: [0.01, 0, -0.02], height: 0.05}}
                  mallet: {{type: strike, body: gong, force: 1000, length: 0.3ms}}
                  stick: {{type: strike, body: head, force: 50, length: 0.3ms}}
                  inAir: {{type: pickup, body: room, quantity: energy}}
                  inGong: {{type: pickup, body: gong, quantity: energy}}
                  inHead: {{type: pickup, body: head, quantity: energy}}
                wires: [inAir -> out.1, inGong -> out.1, inHead -> out.1, inAir -> out.2]
                score: [{{to: mallet}}, {{to: stick}}]
            )",
                dice(0.15, 0.18), dice(0.15, 0.18), trial == 3 ? 200 : 1.2,
                trial == 1 ? "walls: open" : "absorption: 0", dice(0.08, 0.14), dice(0.08, 0.14),
                trial < 2 ? 0.0005 : 0.002, trial % 2 == 0 ? "explicit" : "implicit", dice(0.04, 0.06));
            CAPTURE(patch);
            const Sound joules = render(patch, {150});
            CHECK(driftOf(joules[0], 20) < 1e-10);
            CHECK(peak(joules[1]) > 1e-3 * joules[0].back());
        }
    });
}

TEST_CASE("a drum of any size and place is closed") {
    Dice dice(7);
    for (int trial = 0; trial < 24; ++trial) {
        // Its heads are too heavy to move. The odd ones are kettles, which stand on the floor.
        const double height = dice(0.04, 0.09), room = dice(0.16, 0.2),
                     z = trial % 2 == 0 ? dice(-0.01, 0.01) : (height - room) / 2;
        const std::string patch =
            fmt::format(R"(
            nodes:
              room: {{type: airbox, size: [0.17, 0.18, {0}]}}
              top: {{type: membrane, radius: {1}, density: 1e9, tension: 1e10, nonlinearity: 0}}
              bottom: {{type: membrane, radius: {1}, density: 1e9, tension: 1e10, nonlinearity: 0}}
              drum: {{type: drum_shell, bodies: [room, top{2}], centre: [{3}, {4}, {5}], height: {6}}}
              click: {{type: strike, body: room, at: [0.5, 0.5, {7}], length: 0.2ms, interpolate: false}}
              inside: {{type: microphone, body: room, at: [0.5, 0.5, {7}]}}
              outside: {{type: microphone, body: room, at: [0.05, 0.5, 0.9]}}
            wires: [inside -> out.1, outside -> out.2]
            score: [{{to: click}}]
        )",
                        room, dice(0.04, 0.07), trial % 2 == 0 ? ", bottom" : "", dice(-0.01, 0.01),
                        dice(-0.01, 0.01), z, height, 0.5 + z / room);
        CAPTURE(patch);
        const Sound sound = render(patch, {120});
        CHECK(peak(sound[1]) < 1e-6 * peak(sound[0]));
        CHECK(peak(sound[1]) > 0);
    }
}

TEST_CASE("steps that are saved up give what single steps give, with any number of threads") {
    const auto patchWith = [](const char* wires) {
        return clicked("size: [0.81, 0.62, 0.55]", R"(
            tube: {type: drum_shell, bodies: room, radius: 0.2, height: 0.3},
            weight: {type: spring, bodies: room, at: [0.3, 0.3, 0.2], stiffness: 0, damping: 1e-6},
            path: {type: sine, freq: 100},
            rover: {type: microphone, body: room, at: [0.2, 0.2, 0.3], calibrate: false})",
                       wires);
    };
    const std::string patch = patchWith("mic -> out.1, path -> rover.at.1, rover -> out.2");
    const Sound saved = render(patch, {170});
    CHECK(render(patch, {170, 7, 3}) == saved);
    // Reading the energy brings the whole grid up to date in every step.
    const Sound single =
        render(patchWith("mic -> out.1, path -> rover.at.1, rover -> out.2, joules -> out.3"), {170});
    for (const std::size_t channel : {0, 1}) {
        CHECK(peak(saved[channel]) > 0.01);
        CHECK(largestDifference(saved[channel], single[channel]) < 1e-12 * peak(saved[channel]));
    }
}

TEST_CASE("a team of any size gives one thread's bits") {
    const Sound alone = render(drumInAir, {300});
    CHECK(peak(alone[0]) > 1e-3);
    for (const std::size_t threads : {2, 3, 8})
        CHECK(render(drumInAir, {300, 11 * threads, threads}) == alone);
    if (DSPATCH_THREADS) {
        const Engine engine(parsePatch(drumInAir), {.threads = 2});
        CHECK_HAS(engine.explain(), "for a team of 2 threads");
    }
}

TEST_CASE("large linear plates that are joined share a team, for the same bits") {
    const std::string patch = R"(
        nodes:
          a: {type: plate, size: [0.9, 0.8], thickness: 1mm, boundary: free}
          b: {type: plate, size: [1, 0.7], thickness: 1mm}
          tie: {type: spring, bodies: [a, b], at: [0.4, 0.4], at2: [0.7, 0.25], cubic: 1e10}
          mallet: {type: strike, body: a}
          mic: {type: pickup, body: b}
        wires: [mic -> out]
        score: [{to: mallet}, {time: 2ms, to: b, damping: 300, ramp: 3ms}]
    )";
    const Sound alone = render(patch, {600});
    CHECK(peak(alone[0]) > 1e-4);
    CHECK(render(patch, {600, 50, 2}) == alone);
    if (DSPATCH_THREADS)
        CHECK_HAS(Engine(parsePatch(patch), {.threads = 2}).explain(), "for a team of 2 threads");
}

TEST_CASE("an edit can replace or remove what stands in sounding air") {
    Engine engine(parsePatch(drumInAir), {.threads = 2});
    pull(engine, 100);
    std::string moved = drumInAir;
    moved.replace(moved.find("radius: 0.07"), 12, "radius: 0.06");
    engine.edit().replace(parsePatch(moved)).commit();
    CHECK(peak(pull(engine, 20)[0]) > 1e-4);
    engine.edit().remove("drum").commit();
    CHECK(peak(pull(engine, 5)[0]) > 1e-4);
    engine.dispatch();
    CHECK(peak(engine.inspect("room", "displacement")) > 0);
}

TEST_CASE("an ordinary strike on air is heard near -12 dB") {
    for (const char* size : {"[0.3, 0.3, 0.3]", "[0.9, 0.7, 0.6]"})
        CHECK_NEAR(decibels(peak(renderMono(fmt::format(R"(
            nodes: {{room: {{type: airbox, size: {}}}, puff: {{type: strike, body: room}}, mic: {{type: pickup, body: room}}}}
            wires: [mic -> out]
            score: [{{to: puff}}]
        )",
                                                        size),
                                            {200}))),
                   -12, 7);
}

TEST_CASE("what cannot stand in a box says why, and where") {
    const auto faultWith = [](const std::string& nodes) {
        return faultOf("nodes:\n  room: {type: airbox, size: [0.4, 0.4, 0.4]}\n  a: {type: nonlinear_plate, "
                       "radius: 0.08}\n"
                       "  b: {type: nonlinear_plate, radius: 0.08}\n  " +
                       nodes);
    };
    const std::string first = "one: {type: embed, bodies: [a, room], centre: [0, 0, 0.001]}\n  ";
    CHECK_HAS(faultWith("e: {type: embed, bodies: [a, room], centre: [0, 0.13, 0]}"),
              "patch:5:47: embed \"e\": it sticks out of the box");
    CHECK_HAS(faultWith("e: {type: embed, bodies: [a, room], centre: [0, 0, 0.195]}"), "of its ceiling");
    CHECK_HAS(faultWith("e: {type: embed, bodies: [a, b]}"), "must be an airbox");
    CHECK_HAS(faultWith("p: {type: plate, size: [0.1, 0.1]}\n  e: {type: embed, bodies: [p, room]}"),
              "nonlinearity: 0");
    CHECK_HAS(faultWith(first + "two: {type: embed, bodies: [b, room], centre: [0.1, 0, 0.015]}"),
              "patch:6:3: embed \"two\" clashes with embed \"one\": their plates or membranes overlap");
    CHECK_HAS(faultWith(first + "two: {type: embed, bodies: [a, room], centre: [0, 0, 0.1]}"),
              "the same plate");
    CHECK(faultWith(first + "two: {type: embed, bodies: [b, room], centre: [0.1, 0, 0.03]}").empty());
    CHECK(faultWith(first + "two: {type: embed, bodies: [b, room], centre: [0.12, 0.12, 0.001]}").empty());
    CHECK_HAS(faultWith("d: {type: drum_shell, bodies: [room, a, b], height: 5mm}"), "at least 0.025 m high");
    CHECK_HAS(faultWith("d: {type: drum_shell, bodies: room}"), "needs a radius");
    CHECK_HAS(faultWith("d: {type: drum_shell, bodies: room, radius: 0.1, height: 0.5}"), "sticks out");
    CHECK_HAS(faultWith("m: {type: microphone, body: a}"), "needs an airbox");
    CHECK_HAS(faultOf("nodes: {room: {type: airbox, size: [400, 400, 400]}}"),
              "patch:1:36: airbox \"room\": a size of 400 x 400 x 400 m needs");
    CHECK_HAS(faultOf("nodes: {room: {type: airbox, size: [1, 1, 1], absorption: [1, 0]}}"),
              "each of the six");
}
