#include "../support/probes.hpp"

using namespace rig;

TEST_CASE("a circuit is a reusable node with its own ports and params") {
    const Sound sound = renderEveryWay(R"(
        params: {level: 3}
        circuits:
          scale:
            params: {by: 2, twice: 2 * $by}
            nodes: {a: {type: gain, gain: $by}, b: {type: gain, gain: $twice}}
            wires: [in -> a -> out, in.side -> b -> out.wet]
          outer:
            nodes: {inner: {type: scale, by: $level + 1}}
            wires: [in -> inner -> out]
        nodes:
          one: {type: constant, value: 1}
          plain: {type: scale}
          nested: {type: outer}
        wires: [one -> plain -> out.1, one -> plain.side, plain.wet -> out.2, one -> nested -> out.4]
    )",
                                       2);
    CHECK(sound == Sound{{2, 2}, {4, 4}, {0, 0}, {4, 4}});
}

TEST_CASE("ports of nested circuits vanish from the plan") {
    const Engine engine(parsePatch(R"(
        circuits:
          a: {nodes: {g: gain}, wires: [in -> g -> out]}
          b: {nodes: {x: a}, wires: [in -> x -> out]}
        nodes: {tone: sine, y: b, unused: noise}
        wires: [tone -> y -> out]
    )"));
    const std::string plan = engine.explain();
    CHECK_HAS(plan, "y.x.g (gain)");
    CHECK_HAS(plan, "nothing needs them: unused");
    CHECK(plan.find("(sum)") == std::string::npos);
}

TEST_CASE("a joint input adds its wires in the order written, and a repeated wire once") {
    CHECK(renderMono(R"(
        nodes: {a: {type: constant, value: 1e17}, b: {type: constant, value: -1e17}, c: {type: constant, value: 1}, sum: mix}
        wires: [a -> sum -> out, b -> sum -> out, c -> sum -> out]
    )",
                     {1}) == Samples{1});
}

TEST_CASE("changes and ramps land on their exact samples") {
    const Sound sound = renderEveryWay(R"(
        rate: 8
        nodes: {a: {type: constant, value: 1}, b: {type: constant, value: 1}}
        wires: [a -> out.1, b -> out.2]
        score:
          - {time: 0.24, to: a, value: 2}
          - {time: 0.5, to: a, value: 10, ramp: 1}
          - {time: 1, to: a, value: 0, ramp: 0.25}
          - {time: 0.25, to: b, value: 16, ramp: 0.5, shape: exponential}
    )",
                                       12);
    CHECK(sound[0] == Samples{1, 1, 2, 2, 2, 3, 4, 5, 6, 3, 0, 0});
    CHECK(largestDifference(sound[1], Samples{1, 1, 1, 2, 4, 8, 16, 16, 16, 16, 16, 16}) < 1e-14);
}

TEST_CASE("setting a param moves everything written in terms of it") {
    CHECK(renderEveryWay(R"(
        rate: 1
        params: {master: 1}
        circuits:
          pair:
            params: {level: 1}
            nodes: {a: {type: constant, value: 10 * $level}, b: {type: constant, value: $level * $master}}
            wires: [a -> out, b -> out]
        nodes: {x: {type: pair}}
        wires: [x -> out]
        score: [{time: 1, to: x, level: 2}, {time: 2, set: {master: 3}}]
    )",
                         3)[0] == Samples{11, 22, 26});
}

TEST_CASE("a wire replaces a parameter, and is held to its range") {
    const Sound sound = render(R"(
        nodes: {one: {type: constant, value: 1}, far: {type: constant, value: 7}, amp: {type: gain, gain: 3}, place: pan}
        wires: [one -> amp -> out.1, far -> amp.gain, one -> place, far -> place.position, place.left -> out.2, place.right -> out.3]
    )",
                               {1});
    CHECK(sound[0][0] == 7);
    CHECK(sound[1][0] == 0);
    CHECK_NEAR(sound[2][0], 1, 1e-15);
}

TEST_CASE("a bus is read after all that write to it, and a store wipes what was declared before") {
    const Sound sound = renderEveryWay(R"(
        circuits:
          tone: {params: {level: 0}, nodes: {c: {type: constant, value: $level}, s: {type: send, bus: b}}, wires: [c -> s]}
        nodes:
          heard: {type: receive, bus: b}
          early: {type: tone, level: 1}
          ten: {type: constant, value: 10}
          over: {type: store, bus: b}
          late: {type: tone, level: 100}
          later: {type: tone, level: 1000}
          on: {type: send, bus: c, gain: 2}
          again: {type: receive, bus: c}
        wires: [ten -> over, heard -> out.1, heard -> on, again -> out.2]
    )",
                                       1);
    CHECK(sound == Sound{{1110}, {2220}});
    CHECK_HAS(faultOf("nodes: {r: {type: receive, bus: b}, s: {type: send, bus: b}}\nwires: [r -> s]"),
              "loop through r, s");
}

TEST_CASE("events from wires and from the score merge in order of time") {
    CHECK(renderEveryWay(R"(
        rate: 12
        nodes: {threes: {type: metro, freq: 4}, fours: {type: metro, freq: 3}, click: {type: impulse, autoplay: false}}
        wires: [threes -> click -> out, fours -> click]
        score: [{time: 5 / 12, to: click, amp: 7}]
    )",
                         12)[0] == Samples{1, 0, 0, 1, 1, 7, 1, 0, 1, 1, 0, 0});
}

TEST_CASE("an oversampled circuit passes the band, 48 samples late, and keeps aliases out") {
    const auto patchFor = [](int factor) {
        return fmt::format(R"(
            circuits:
              through: {{nodes: {{g: gain}}, wires: [in -> g -> out]}}
              cube: {{nodes: {{f: {{type: expr, formula: x * x * x}}}}, wires: [in -> f -> out]}}
            nodes: {{tone: {{type: sine, freq: 15000}}, a: {{type: through, oversample: {0}}}, b: {{type: cube, oversample: {0}}}}}
            wires: [tone -> out.1, tone -> a -> out.2, tone -> b -> out.3]
        )",
                           factor);
    };
    CHECK_NEAR(amplitudeAt(render(patchFor(1), {2000})[2], 3000), 0.25, 1e-4);
    const Sound sound = renderEveryWay(patchFor(4), 2200);
    CHECK(largestDifference(std::span(sound[0]).subspan(152, 2000), std::span(sound[1]).subspan(200, 2000)) <
          3e-5);
    CHECK(amplitudeAt(std::span(sound[2]).subspan(200), 3000) < 1e-5);
    CHECK_NEAR(amplitudeAt(std::span(sound[2]).subspan(200), 15000), 0.75, 1e-4);
}

TEST_CASE("a host's inputs and floats work at any block size, and NaN gets no further") {
    Engine engine(parsePatch("nodes: {g: {type: gain, gain: 2}}\nwires: [in.2 -> g -> out.1, in.1 -> out.2]"),
                  {.maxBlock = 2});
    const std::array<float, 5> first{1, 2, NAN, 4, 5}, second{5, 4, 3, 2, INFINITY};
    std::array<float, 5> left{}, right{}, spare{9, 9, 9, 9, 9};
    engine.render(std::array{left.data(), right.data(), spare.data()}, 5,
                  std::array{first.data(), second.data()});
    CHECK(left == std::array<float, 5>{10, 8, 6, 4, 0});
    CHECK(right == std::array<float, 5>{1, 2, 0, 4, 5});
    CHECK(spare == std::array<float, 5>{});
}

TEST_CASE("the first node to turn non-finite is named, with its sample, and is silenced") {
    for (const std::size_t block : {1, 37, 4096}) {
        Engine engine(parsePatch("nodes: {bad: {type: expr, formula: 1 / (n - 100)}, after: biquad}\nwires: "
                                 "[bad -> after -> out]"),
                      {.maxBlock = block});
        CHECK(std::isfinite(rms(pull(engine, 150)[0])));
        REQUIRE(engine.fault());
        CHECK(engine.fault()->node == "bad");
        CHECK(engine.fault()->frame == 100);
    }
}

TEST_CASE("engines share no state, and leave the host's floating-point mode alone") {
    const Patch patch = parsePatch("nodes: {tone: {type: saw, freq: 1000}}\nwires: [tone -> out]");
    Engine slow(patch, {.rate = 44100}), fast(patch, {.rate = 96000});
    const Samples first = pull(slow, 2000)[0];
    CHECK_NEAR(peakFrequency(pull(fast, 4000)[0], 900, 1100, 96000), 1000, 0.1);
    CHECK_NEAR(peakFrequency(first, 900, 1100, 44100), 1000, 0.1);
    volatile double tiny = 1e-300;
    CHECK(tiny * 1e-10 > 0);
}

TEST_CASE("a chain of 20,000 circuits needs no stack") {
    Patch patch;
    patch.circuits["unit"].add("g", "gain").wire("in -> g -> out");
    patch.main.add("n0", "constant", {{"value", 3}});
    for (int index = 1; index <= 20000; ++index)
        patch.main.add(fmt::format("n{}", index), "unit").wire(fmt::format("n{} -> n{}", index - 1, index));
    patch.main.wire("n20000 -> out");
    CHECK(render(patch, {2, 16}) == Sound{{3, 3}});
}
