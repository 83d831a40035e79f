#include "../support/probes.hpp"

using namespace rig;

TEST_CASE("a loop shorter than the block starts from silence and repeats on the exact sample") {
    CHECK(renderEveryWay(R"(
        nodes: {click: impulse, sum: mix, line: {type: delay, samples: 5}, half: {type: gain, gain: 0.5}}
        wires: [click -> sum -> out, sum -> line -> half -> sum]
    )",
                         16)[0] == sparse(16, {{0, 1}, {5, 0.5}, {10, 0.25}, {15, 0.125}}));
}

TEST_CASE("loops within loops obey their difference equation") {
    const Samples got = renderEveryWay(R"(
        circuits:
          lap:
            params: {length: 1, gain: 0}
            nodes: {line: {type: delay, samples: $length}, back: {type: gain, gain: $gain}}
            wires: [in -> line -> back -> out]
        nodes: {click: impulse, sum: mix, short: {type: lap, length: 2, gain: 0.5}, long: {type: lap, length: 7, gain: -0.25}}
        wires: [click -> sum -> out, sum -> short -> sum, short -> long -> sum]
    )",
                                       60)[0];
    Samples y(60);
    for (std::size_t n = 0; n < y.size(); ++n)
        y[n] = (n == 0 ? 1 : 0) + (n >= 2 ? 0.5 * y[n - 2] : 0) - (n >= 9 ? 0.125 * y[n - 9] : 0);
    CHECK(got == y);
}

TEST_CASE("a delay wired to itself is a loop too") {
    CHECK(renderEveryWay(R"(
        circuits: {ring: {nodes: {line: {type: delay, samples: 3}}, wires: [in -> line -> out]}}
        nodes: {click: impulse, r: ring}
        wires: [click -> r -> r -> out]
    )",
                         10)[0] == sparse(10, {{3, 1}, {6, 1}, {9, 1}}));
}

TEST_CASE("a delay in a loop may change on any sample, by the score or by a wire from inside the loop") {
    const Sound sound = renderEveryWay(R"(
        rate: 1
        nodes:
          n: count
          sum: mix
          line: {type: delay, samples: 20}
          other: mix
          wobbly: {type: delay, least: 2, max: 10}
          length: {type: expr, formula: 2 + x % 5}
        wires: [n -> sum -> line -> sum -> out.1, n -> other -> wobbly -> other -> out.2, n -> length, length -> wobbly.samples]
        score: [{time: 33, to: line, samples: 1}, {time: 41, to: line, samples: 13}]
    )",
                                       80, probes());
    Samples a(80), b(80);
    for (std::size_t n = 0; n < 80; ++n) {
        const std::size_t scored = n < 33 ? 20 : n < 41 ? 1 : 13, wired = 2 + (n + 1) % 5;
        a[n] = static_cast<double>(n + 1) + (n >= scored ? a[n - scored] : 0);
        b[n] = static_cast<double>(n + 1) + (n >= wired ? b[n - wired] : 0);
    }
    CHECK(sound == Sound{a, b});

    const Samples inner = renderEveryWay(R"(
        rate: 1
        nodes: {n: count, sum: mix, line: {type: delay, least: 2, max: 10}, tap: {type: delay, samples: 4}, length: {type: expr, formula: 2 + x % 5}}
        wires: [n -> sum -> line -> sum -> out, sum -> tap -> length -> line.samples]
    )",
                                         50, probes())[0];
    for (std::size_t n = 0; n < 50; ++n) {
        const std::size_t length = 2 + (n >= 4 ? static_cast<std::size_t>(inner[n - 4]) % 5 : 0);
        CHECK(inner[n] == static_cast<double>(n + 1) + (n >= length ? inner[n - length] : 0));
    }
}

TEST_CASE("a loop with no deferred node is refused, with its nodes named") {
    CHECK_HAS(faultOf("nodes: {a: mix, b: gain, c: gain}\nwires: [a -> b -> a -> c -> out]"),
              "patch:1:9: there is a loop through a, b with no delay");
    CHECK_HAS(faultOf("nodes: {a: mix, d: {type: delay, samples: 0}}\nwires: [a -> d -> a -> out]"),
              "loop through a, d");
    CHECK_HAS(faultOf("nodes: {a: gain}\nwires: [a -> a.gain]"), "loop through a");
    CHECK_HAS(faultOf("circuits: {c: {wires: [in -> out]}}\nnodes: {a: c}\nwires: [a -> a -> out]"),
              "no delay");
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [0.2, 0.2]}, mic: {type: pickup, body: p}, coil: "
                      "{type: drive, body: p}}\nwires: [mic -> coil]"),
              "loop through p, mic, coil");
}

TEST_CASE("a body may sit in a loop, where feedback against its motion damps it") {
    const auto ring = [](double gain) {
        return renderEveryWay(fmt::format(R"(
            nodes:
              sheet: {{type: plate, size: [0.16, 0.13], t60: inf}}
              mallet: {{type: strike, body: sheet}}
              mic: {{type: pickup, body: sheet, at: [0.4, 0.45], calibrate: false}}
              line: {{type: delay, samples: 1}}
              coil: {{type: drive, body: sheet, at: [0.4, 0.45], force: {}}}
            wires: [mic -> out, mic -> line -> coil]
            score: [{{to: mallet}}]
        )",
                                          gain),
                              3000)[0];
    };
    CHECK(rms(std::span<const double>(ring(-20)).last(500)) <
          0.2 * rms(std::span<const double>(ring(0)).last(500)));
}

TEST_CASE("a loop may hold an oversampled circuit, and an oversampled circuit a loop") {
    const Sound sound = renderEveryWay(R"(
        circuits:
          soft: {nodes: {bend: waveshaper}, wires: [in -> bend -> out]}
          ring: {nodes: {sum: mix, line: {type: delay, samples: 3}, half: {type: gain, gain: 0.5}}, wires: [in -> sum -> line -> half -> sum -> out]}
        nodes:
          level: {type: constant, value: 1e-4}
          sum: mix
          fast: {type: soft, oversample: 2}
          line: {type: delay, samples: 7}
          half: {type: gain, gain: 0.5}
          inner: {type: ring, oversample: 4}
        wires: [level -> sum -> fast -> line -> half -> sum -> out.1, level -> inner -> out.2]
    )",
                                       2000);
    CHECK_NEAR(sound[0].back(), 2e-4, 1e-8);
    CHECK_NEAR(sound[1].back(), 2e-4, 1e-8);
}
