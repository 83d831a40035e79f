#include "../support/files.hpp"
#include "patch/midi_map.hpp"

using namespace rig;

namespace {

using Bytes = std::array<int, 3>;

/// Plays each message by the patch's rules, and gives the sample that follows it.
Samples afterEach(const std::string& yaml, const std::vector<Bytes>& messages) {
    Engine engine(parsePatch(yaml));
    Diagnostics faults;
    patch::MidiMap map(engine.patch(), faults);
    Samples heard;
    for (const Bytes& bytes : messages) {
        std::vector<Cue> cues;
        map.obey({0, bytes[0], bytes[1], bytes[2]}, cues);
        for (Cue& cue : cues)
            engine.edit().cue(std::move(cue)).commit();
        heard.push_back(pull(engine, 100)[0].back());
    }
    return heard;
}

const std::string keys = R"(
circuits:
  key:
    params: {note: 0, velocity: 1, bend: 0, push: 0}
    nodes: {x: {type: constant, value: $note * $velocity + $bend + $push}}
    wires: [x -> out]
  wrapped: {params: {level: 1}, nodes: {v: {type: voices, circuit: key}, g: {type: gain, gain: $level}},
            wires: [in -> v.notes, v -> g -> out]}
nodes:
  pad: {type: voices, circuit: key}
  box: wrapped
  env: {type: adsr, attack: 0, decay: 0, sustain: 1, release: 0}
  dc: {type: constant, value: 0}
  line: {type: delay, samples: 1}
wires: [pad -> out, box -> out, env -> out, dc -> line -> out]
)";

} // namespace

TEST_CASE("notes start and end voices, by key and channel, and the pedal holds them") {
    CHECK(afterEach(keys + "midi: [{to: pad}]", {{0x90, 60, 127},
                                                 {0x91, 60, 127},
                                                 {0x80, 60, 0},
                                                 {0xb0, 64, 127},
                                                 {0x90, 10, 127},
                                                 {0x90, 10, 0},
                                                 {0x90, 10, 127},
                                                 {0x80, 10, 9},
                                                 {0xb0, 64, 0},
                                                 {0xb1, 123, 0}}) ==
          Samples{60, 120, 60, 60, 70, 70, 70, 70, 60, 0});
    CHECK(afterEach(keys + "midi: [{to: pad, channel: 2, notes: [C4, 64], velocity: 2 * $velocity}]",
                    {{0x90, 60, 127}, {0x91, 59, 127}, {0x91, 65, 127}, {0x91, 64, 127}}) ==
          Samples{0, 0, 0, 128});
}

TEST_CASE("controllers, bend and pressure move parameters") {
    CHECK(afterEach(keys + R"(
midi:
  - {to: pad}
  - {control: bend, to: pad, bend: 2 * $value}
  - {control: pressure, to: pad, push: 100 * $value}
  - {control: 74, to: dc, value: 127000 * $value}
  - {control: volume, to: line, samples: 1 + 50 * $value})",
                    {{0x90, 10, 127},
                     {0x90, 20, 127},
                     {0xe0, 127, 127},
                     {0xe0, 0, 0},
                     {0xe0, 0, 64},
                     {0xd0, 127, 0},
                     {0xd0, 0, 0},
                     {0xa0, 20, 127},
                     {0xb0, 74, 127},
                     {0xb0, 7, 127},
                     {0xb0, 75, 0}}) == Samples{10, 30, 34, 26, 30, 230, 30, 130, 127130, 127130, 127130});
}

TEST_CASE("a node that knows no keys is released only by the latest") {
    CHECK(afterEach(keys + "midi: [{to: env, amp: $note}]",
                    {{0x90, 60, 1}, {0x90, 62, 1}, {0x80, 60, 0}, {0x80, 62, 0}}) == Samples{60, 62, 62, 0});
    CHECK(afterEach(keys + "midi: [{to: dc, value: $note}]", {{0x90, 60, 1}, {0x80, 60, 0}}) ==
          Samples{60, 60});
}

TEST_CASE("a circuit passes notes on to where its event port leads, and keeps its own params") {
    CHECK(afterEach(keys + "midi: [{to: box}]", {{0x90, 60, 127}, {0x80, 60, 0}}) == Samples{60, 0});
    CHECK(renderMono(keys + "score: [{to: box, note: 3, level: 2, length: 2 / 48000}, {time: 1 / 48000, to: "
                            "box, level: 5}]",
                     {3}) == Samples{6, 15, 0});
}

TEST_CASE("a faulty rule is found before anything is played") {
    for (const auto& each : std::vector<std::pair<std::string, std::string>>{
             {"{to: pda}", "there is no node \"pda\""},
             {"{to: pad, psuh: 1}", "did you mean \"push\""},
             {"{to: pad, push: $length}", "length"},
             {"{control: bned, to: dc, value: 1}", "did you mean \"bend\""},
             {"{control: 128, to: dc, value: 1}", "from 0 to 127"},
             {"{channel: 0, to: pad}", "from 1 to 16"},
             {"{notes: [64, 60], to: pad}", "from 64 to 127"},
             {"{control: 1, to: line, interpolate: $value}", "is fixed"}}) {
        const std::string fault = faultOf(keys + "midi: [" + each.first + "]");
        CHECK_HAS(fault, "patch:16:");
        CHECK_HAS(fault, each.second);
        CHECK_MESSAGE(std::ranges::count(fault, '\n') <= 1, fault);
    }
}

TEST_CASE("a MIDI file plays by the rules, from the score or the command line") {
    const Scratch scratch;
    // At 120 beats a minute and 96 ticks a beat, a tick is 250 samples.
    scratch.write("song.mid", std::string("MThd\0\0\0\6\0\0\0\1\0\x60MTrk\0\0\0\x10"
                                          "\1\x90\x0a\x7f\1\xe0\x7f\x7f\1\x80\x0a\0\0\xff\x2f\0",
                                          38));
    const std::string patch =
        keys + "duration: 1000 / 48000\nmidi: [{to: pad}, {control: bend, to: pad, bend: $value}]\n";
    scratch.write("a.yaml", patch);
    scratch.write("b.yaml", patch + "score: [{midi: song.mid}]");
    scratch.write("c.yaml", keys);
    for (const std::string arguments : {"a.yaml --midi song.mid", "b.yaml"}) {
        CHECK(scratch.run("patchrun -o out.f64 " + arguments).status == 0);
        CHECK(scratch.readDoubles("out.f64") == steps({{250, 0}, {250, 10}, {250, 11}, {250, 0}}));
    }
    CHECK_HAS(scratch.run("patchrun c.yaml --midi song.mid").text, "does not say what MIDI should do");
}
