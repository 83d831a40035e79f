#include "../support/probes.hpp"

using namespace rig;

TEST_CASE(
    "a suspended node reads zero, stops what feeds only it, and is reset on the sample that it resumes") {
    const Sound sound = renderEveryWay(R"(
        rate: 1
        nodes: {own: count, shared: count, a: gain, b: gain}
        wires: [own -> a -> out.1, shared -> b -> out.2, shared -> out.3]
        score: [{time: 2, suspend: a}, {time: 2, suspend: b}, {time: 3, to: a, gain: 10}, {time: 5, resume: a}, {time: 5, resume: b}]
    )",
                                       7, probes());
    CHECK(sound == Sound{{1, 2, 0, 0, 0, 10, 20}, {1, 2, 0, 0, 0, 6, 7}, {1, 2, 3, 4, 5, 6, 7}});
}

TEST_CASE("suspension passes through circuits' ports, and a loop cannot keep itself running") {
    Engine engine(parsePatch(R"(
        rate: 1
        circuits:
          echo: {nodes: {sum: mix, line: {type: delay, samples: 1}}, wires: [in -> sum -> line -> sum -> out]}
          wire: {wires: [in -> out]}
        nodes: {source: count, e: echo, last: wire}
        wires: [source -> e -> last -> out]
        score: [{time: 3, suspend: last}, {time: 6, resume: last}]
    )"),
                  {.registry = probes()});
    CHECK(pull(engine, 9)[0] == Samples{1, 3, 6, 0, 0, 0, 1, 3, 6});
    CHECK(engine.inspect("source", "total") == Samples{6});
}

TEST_CASE("a node runs only when it and every circuit around it have been resumed") {
    CHECK(renderEveryWay(R"(
        rate: 1
        circuits: {box: {nodes: {n: count}, wires: [n -> out]}}
        nodes: {b: box}
        wires: [b -> out]
        score: [{time: 1, suspend: b.n}, {time: 2, suspend: b}, {time: 3, resume: b}, {time: 4, resume: b.n}]
    )",
                         6, probes())[0] == Samples{1, 0, 0, 0, 1, 2});
}

TEST_CASE("a suspended body is silent, misses its strikes, and resumes at rest") {
    const Samples got = renderEveryWay(R"(
        nodes: {sheet: {type: plate, size: [0.16, 0.13]}, mallet: {type: strike, body: sheet}, mic: {type: pickup, body: sheet}}
        wires: [mic -> out]
        score: [{to: mallet}, {time: 10ms, suspend: sheet}, {time: 19.5ms, to: mallet}, {time: 20ms, resume: sheet}, {time: 30ms, to: mallet}]
    )",
                                       1920)[0];
    CHECK(peak(std::span(got).first(480)) > 0.01);
    CHECK(peak(std::span(got).subspan(480, 960)) == 0);
    CHECK(largestDifference(std::span(got).first(480), std::span(got).last(480)) == 0);
}

TEST_CASE("a body that has rung out sleeps, and wakes on the exact sample of its next event") {
    const auto patchWith = [](const char* options) {
        return fmt::format(R"(
            nodes: {{sheet: {{type: plate, size: [0.16, 0.13], t60: 20ms, {}}}, mallet: {{type: strike, body: sheet}}, mic: {{type: pickup, body: sheet}}}}
            wires: [mic -> out]
            score: [{{to: mallet}}, {{time: 9001 / 48000, to: mallet}}]
        )",
                           options);
    };
    for (const char* options : {"boundary: clamped", "boundary: free"}) {
        const Samples got = renderEveryWay(patchWith(options), 10001)[0];
        CHECK(peak(std::span(got).subspan(6000, 3001)) == 0);
        CHECK(largestDifference(std::span(got).first(1000), std::span(got).last(1000)) == 0);
    }
    const Samples awake = renderMono(patchWith("sleep: false"), {9000}),
                  asleep = renderMono(patchWith("sleep: true"), {9000});
    CHECK(peak(std::span(awake).last(100)) > 0);
    CHECK(largestDifference(awake, asleep) < 1e-7 * peak(awake));
}

TEST_CASE("silence downstream neither stops nor resets a source") {
    CHECK(renderEveryWay(R"(
        rate: 1
        nodes: {n: count, mute: gain}
        wires: [n -> mute -> out]
        score: [{time: 1, to: mute, gain: 0}, {time: 4, to: mute, gain: 1}]
    )",
                         6, probes())[0] == Samples{1, 0, 0, 0, 5, 6});
}
