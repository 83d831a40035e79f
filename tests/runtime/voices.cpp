#include "../support/probes.hpp"

#include <atomic>

using namespace rig;

namespace {

std::string levels(int voices, const std::string& score) {
    return fmt::format(R"(
        rate: 1
        circuits: {{dc: {{params: {{level: 1}}, nodes: {{c: {{type: constant, value: $level}}}}, wires: [c -> out]}}}}
        nodes: {{v: {{type: voices, circuit: dc, max: {}}}}}
        wires: [v -> out]
        score: {}
    )",
                       voices, score);
}

} // namespace

TEST_CASE("with no envelope a note sounds for exactly its length, with its own params") {
    CHECK(renderEveryWay(levels(4, "[{time: 1, to: v, length: 3}, {time: 2, to: v, length: 4, level: 10}, "
                                   "{time: 8, to: v, length: 0}]"),
                         10)[0] == Samples{0, 1, 11, 11, 10, 10, 0, 0, 0, 0});
}

TEST_CASE("a note that starts in the middle of a block runs nothing before its start, inner loops included") {
    CHECK(renderEveryWay(R"(
        rate: 1
        circuits: {note: {nodes: {n: count, sum: mix, line: {type: delay, samples: 2}}, wires: [n -> sum -> line -> sum -> out]}}
        nodes: {v: {type: voices, circuit: note, max: 1}}
        wires: [v -> out]
        score: [{time: 3, to: v, length: 5}, {time: 8, to: v, length: 3}]
    )",
                         12, probes())[0] == Samples{0, 0, 0, 1, 2, 4, 6, 9, 1, 2, 4, 0});
}

TEST_CASE("an envelope's release is the voice's tail") {
    const Patch patch = parsePatch(R"(
        rate: 1
        circuits:
          note:
            params: {fall: 4}
            nodes: {env: {type: adsr, attack: 2, decay: 0, sustain: 1, release: $fall}, hum: {type: constant, value: 10}}
            wires: [env -> out, hum -> out]
        nodes: {v: {type: voices, circuit: note}}
        wires: [v -> out]
        score: [{to: v, length: 4}, {time: 10, to: v, length: 1, fall: 2}]
    )");
    for (const std::size_t block : {1, 5, 64})
        CHECK(render(patch, {15, block})[0] ==
              Samples{10, 10.5, 11, 11, 11, 10.75, 10.5, 10.25, 0, 0, 10, 10.5, 10.25, 0, 0});
}

TEST_CASE("with no voice free, the oldest note is stolen") {
    const Samples got = renderEveryWay(
        levels(
            2,
            R"([{to: v, length: 9}, {time: 1, to: v, length: 9, level: 10}, {time: 2, to: v, length: 4, level: 100}])"),
        11)[0];
    CHECK(got ==
          Samples{1, 11, 11, 110, 110, 110, 10, 10, 10, 10, 0}); // The step is faded out over a sample here.
}

TEST_CASE("a stolen voice does not click") {
    const Samples got = renderEveryWay(R"(
        circuits: {tone: {nodes: {s: {type: sine, freq: 100}}, wires: [s -> out]}}
        nodes: {v: {type: voices, circuit: tone, max: 1}}
        wires: [v -> out]
        score: [{to: v}, {time: 2.5ms, to: v}]
    )",
                                       400)[0];
    CHECK(largestDifference(std::span(got).first(399), std::span(got).last(399)) < 0.014);
    CHECK_NEAR(got[120 + 200], std::sin(tau * 200 / 480), 1e-12);
}

TEST_CASE("a note with no length is held until its key is let go") {
    CHECK(renderEveryWay(levels(4, "[{to: v, key: 60}, {time: 1, to: v, key: 64, level: 10}, {time: 3, to: "
                                   "v, gate: 0, key: 60}, {time: 5, to: v, gate: 0}]"),
                         6)[0] == Samples{1, 11, 11, 10, 10, 0});
}

TEST_CASE("a change reaches sounding and later notes, but not those with a value of their own") {
    CHECK(renderEveryWay(levels(4, "[{to: v, length: 4}, {to: v, length: 4, level: 100}, {time: 1, to: v, "
                                   "set: {level: 3}, ramp: 2}, {time: 5, to: v, length: 1}]"),
                         6)[0] == Samples{101, 101, 102, 103, 0, 3});
}

TEST_CASE("voices send to buses, receive them, and take the circuit's inputs") {
    CHECK(renderEveryWay(R"(
        rate: 1
        circuits:
          note:
            nodes: {r: {type: receive, bus: feed}, m: multiply, s: {type: send, bus: wet}}
            wires: [in -> m.a, r -> m.b, m -> s]
        nodes:
          back: {type: receive, bus: wet}
          v: {type: voices, circuit: note, max: 12}
          n: count
          ten: {type: constant, value: 10}
          s: {type: send, bus: feed}
        wires: [n -> v, ten -> s, back -> out]
        score: [{time: 1, to: v, length: 3}, {time: 2, to: v, length: 1}]
    )",
                         5, probes())[0] == Samples{0, 20, 60, 40, 0});
}

TEST_CASE(
    "a voice may hold a body, and a scored note may set its fixed parameters where a live one may not") {
    const std::string circuit = R"(
        circuits:
          tile:
            params: {side: 0.16, metal: steel, spot: [0.3, 0.4]}
            nodes:
              sheet: {type: plate, size: [$side, 0.13], material: $metal}
              mallet: {type: strike, body: sheet, at: $spot}
              mic: {type: pickup, body: sheet}
            wires: [mic -> out]
        wires: [v -> out])";
    const std::string played = circuit + R"(
        nodes: {v: {type: voices, circuit: tile, max: 2}}
        score: [{to: v, length: 10ms, spot: [0.6, 0.6]}, {time: 10ms, to: v, length: 10ms, side: 0.2, metal: gold}])";
    const Samples got = renderEveryWay(played, 960)[0];
    const auto alone = [&](const char* settings) {
        return renderMono(
            circuit +
                fmt::format("\n        nodes: {{v: {{type: tile, {}}}}}\n        score: [{{to: v.mallet}}]",
                            settings),
            {480});
    };
    CHECK(largestDifference(std::span(got).first(480), alone("spot: [0.6, 0.6]")) == 0);
    CHECK(largestDifference(std::span(got).last(480), alone("side: 0.2, metal: gold")) == 0);

    Engine engine(parsePatch(played));
    CHECK_THROWS_WITH_AS(engine.edit().send("v", {{"side", 0.3}}).commit(),
                         doctest::Contains("fixed parameter"), PatchError);
}

TEST_CASE("voices are prepared for the ranges declared") {
    Engine engine(parsePatch(R"(
        rate: 1
        circuits: {late: {params: {wait: 1}, nodes: {click: impulse, line: {type: delay, samples: $wait}}, wires: [click -> line -> out]}}
        nodes: {v: {type: voices, circuit: late, ranges: {wait: [1, 3000]}}}
        wires: [v -> out]
    )"));
    engine.edit().send("v", {{"wait", 3000}}).commit();
    CHECK(pull(engine, 3001)[0] == sparse(3001, {{3000, 1}}));
    CHECK(engine.inspect("v", "sounding") == Samples{1});
}

namespace {

/// Gives NaN if two threads are ever inside it at once.
struct Alone final : Node<Alone> {
    static constexpr Table table{"alone", "", AudioOut{"out"}};

    void prepare(Setup setup) { setup.costs(heavyCost); }

    void process(Block block) noexcept {
        const bool wasTaken = isTaken.exchange(true);
        std::ranges::fill(block.write<"out">(), wasTaken ? NAN : 1);
        isTaken = false;
    }

    std::atomic<bool> isTaken{false};
};

} // namespace

TEST_CASE("no voice is ever entered by two threads, and a flood of notes loses none") {
    Registry registry;
    registry.add<Alone>();
    const Patch patch = parsePatch(R"(
        rate: 1
        circuits: {note: {nodes: {a: alone}, wires: [a -> out]}}
        nodes: {v: {type: voices, circuit: note, max: 40}}
        wires: [v -> out]
        score: [{repeat: 4000, time: floor($i / 2), to: v, length: 20}]
    )");
    for (const Run& run :
         {Run{2000, 1, 4, 1, &registry}, Run{2000, 1, 4, 16, &registry}, Run{2000, 2000, 2, 1, &registry}}) {
        const Samples got = render(patch, run)[0];
        CHECK(std::ranges::count(got, 40) == 2000 - 19);
    }
}
