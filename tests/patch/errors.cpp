#include "../support/files.hpp"

using namespace rig;

TEST_CASE("all the faults of a file are reported together, each at its line and column") {
    CHECK(faultOf(R"(format: 1
durration: 2
nodes:
  sheet:  {type: plate, size: [0.6, 0.4], thicknes: 2mm}
  tone:   {type: sin}
  mallet: {type: strike, body: shete}
  level:  {type: gain, gain: 3Hz}
wires:
  - tone -> levle -> out
score:
  - {time: 1, to: malet}
)") == R"(patch:2:1: a patch has no key "durration"; did you mean "duration"?
patch:4:43: plate "sheet" has no parameter "thicknes"; did you mean "thickness"?
patch:5:18: there is no node type "sin"; did you mean "sine"?
patch:6:32: there is no node "shete"; did you mean "sheet"?
patch:7:30: "gain" of gain "level" must be a ratio, not a frequency
patch:9:13: there is no node "levle"; did you mean "level"?
patch:11:19: there is no node "malet"; did you mean "mallet"?)");
}

TEST_CASE("each kind of mistake names its cause") {
    const std::string plate = "nodes: {p: {type: plate, size: [0.2, 0.2]}, m: {type: strike, body: p}}\n";
    const std::initializer_list<std::pair<std::string, const char*>> cases{
        {"", "the file is empty"},
        {"- 1", "not a patch"},
        {"format: 2", "needs a newer one"},
        {"rate: 0", "must be from 1"},
        {"duration: .inf", "cannot read"},
        {"nodes: {a: gain, a: mix}", "1:18: the key \"a\" is repeated"},
        {"nodes:\n\ta: gain", "2:1: this line is indented with a tab"},
        {"nodes: {a: {type: “gain”}}", "curly quotes"},
        {"nodes:\n  a: \"gain\nwires: []\n", "2:6: this quote is never closed"},
        {"format:\u00a01", "1:8: this is a no-break space"},
        {"```yaml\nformat: 1\n```", "Markdown"},
        {"format: 1\n---\nnodes: {}", "one document"},
        {"{format: 1} junk", "one document"},
        {"format: 1\n,", "patch"},
        {"nodes: {a: {type: gain}", "closing }"},
        {"nodes: &a [*a]", "inside what it stands for"},
        {"nodes: {a: {<<: {type: gain}}}", "merge key"},
        {"nodes: " + std::string(600, '['), "nested more than"},
        {"nodes: {a: {type:gain}}", "space after the colon"},
        {"nodes: {a: {gain: 2}}", "needs a type"},
        {"nodes: {out: gain}", "cannot name a node"},
        {"nodes: {a: {type: gain, gain: 0,5}}", "decimal point"},
        {"nodes: {a: {type: gain, gain: min(1, 2)}}", "in quotes"},
        {"nodes: {a: {type: gain, gain: }}", "1:25: \"gain\" of gain \"a\" must be a number, not nothing"},
        {"nodes: {a: {type: gain, gain: 1 / 0}}", "finite"},
        {"nodes: {a: {type: sine, freq: 4x0}}", "no unit \"x0\""},
        {"params: {level: 1}\nnodes: {a: {type: gain, gain: $levl}}", "did you mean \"level\""},
        {"params: {level: 1}\nnodes: {a: {type: gain, gain: level}}", "write the param as $level"},
        {"nodes: {a: {type: biquad, mode: lowpas}}", "did you mean \"lowpass\""},
        {"nodes: {a: {type: biquad, update: 1.5}}", "whole number"},
        {"nodes: {a: {type: impulse, autoplay: no}}", "the choices are false, true"},
        {"nodes: {a: plate}", "needs \"size\""},
        {"nodes: {a: {type: plate, size: 0.3}}", "list of 2"},
        {"nodes: {a: gain, m: {type: pickup, body: a}}", "gain \"a\" is not a body"},
        {"nodes: {a: sine, b: sine, g: gain}\nwires: [a -> g, b -> g]", "wire them to a mix"},
        {"nodes: {a: sine}\nwires: [a => out]", "is no wire"},
        {"nodes: {a: sine}\nwires: [a.2 -> out]", "has no output \"2\"; it has 1"},
        {"nodes: {a: sine}\nwires: [a -> out.0]", "numbers from 1"},
        {"nodes: {a: sine}\nwires: [out -> a]", "cannot start from"},
        {"nodes: {a: sine, b: sine}\nwires: [a -> b.freq]\nscore: [{to: b, freq: 3}]", "follows a wire"},
        {"circuits: {c: {nodes: {x: c}}}\nnodes: {a: c}", "used inside itself"},
        {"circuits: {c: {params: {time: 1}}}\nnodes: {a: {type: c, tmie: 2}}", "did you mean \"time\""},
        {plate + "wires: [p -> out]", "put a pickup on it"},
        {plate + "score: [{to: p, thickness: 1mm}]", "is fixed"},
        {plate + "score: [{to: m, at: [0.5]}]", "holds 2 numbers, not 1"},
        {plate + "score: [{to: m, at: [0.5, 1.5]}]", "from 0 to 1"},
        {plate + "score: [{time: -1, to: m}]", "a time must be from 0"},
        {plate + "score: [{time: 1Hz, to: m}]", "must be a time"},
        {plate + "score: [{time: 1}]", "needs \"to\""},
        {plate + "score: [{to: m, columns: [time, force], rows: [[0, 1], [2]]}]", "needs 2 values"},
        {plate + "score: [{repeat: 2000, score: [{repeat: 2000, score: []}]}]", "more than 2000000"},
    };
    for (const auto& each : cases) {
        CAPTURE(each.first);
        CHECK_HAS(faultOf(each.first), each.second);
    }
}

TEST_CASE("small files that stand for huge ones are refused before they are unfolded") {
    std::string aliases = "params:\n  a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n",
                circuits = "nodes: {x: c12}\ncircuits:\n  c0: {nodes: {g: gain}}\n";
    for (int level = 1; level <= 12; ++level) {
        aliases +=
            fmt::format("  a{0}: &a{0} [*a{1}, *a{1}, *a{1}, *a{1}, *a{1}, *a{1}]\n", level, level - 1);
        circuits += fmt::format("  c{0}: {{nodes: {{a: c{1}, b: c{1}, c: c{1}, d: c{1}, e: c{1}}}}}\n", level,
                                level - 1);
    }
    CHECK_HAS(faultOf(aliases), "aliases stand for more than");
    CHECK_HAS(faultOf(circuits), "more than 2000000 nodes");
}

TEST_CASE("use reads circuits from other files, whose paths start from their own folder") {
    const Scratch scratch;
    scratch.write("lib/player.yaml", "use: [../main.yaml, half.yaml]\ncircuits:\n  player: {nodes: {f: "
                                     "{type: file_in, file: x.wav}, h: half}, wires: [f -> h -> out]}");
    scratch.write("lib/half.yaml",
                  "circuits: {half: {nodes: {g: {type: gain, gain: 0.5}}, wires: [in -> g -> out]}}");
    scratch.writeSound("lib/x.wav", {{4, 2}});
    scratch.write("main.yaml",
                  "use: [lib/player.yaml, lib/half.yaml]\nnodes: {p: player}\nwires: [p -> out]");
    CHECK(render(loadPatch(scratch / "main.yaml"), {2}) == Sound{{2, 1}});

    scratch.write("lib/half.yaml", "circuits:\n  half: {nodes: {g: gian}, wires: [in -> g -> out]}");
    CHECK_THROWS_WITH_AS(Engine{loadPatch(scratch / "main.yaml")}, doctest::Contains("lib/half.yaml:2:21"),
                         PatchError);
    CHECK_THROWS_WITH_AS(loadPatch(scratch.root), doctest::Contains("Is a directory"), PatchError);
}

TEST_CASE("params may be overridden, and aliases and Windows files read as they should") {
    const std::string text = "\xef\xbb\xbfparams: {a: 1, b: 2 * $a}\r\nnodes: {x: &same {type: constant, "
                             "value: $b}, y: *same}\r\nwires: [x -> out, y -> out]\r\n";
    CHECK(render(parsePatch(text, {.params = {{"a", "5"}}}), {1}) == Sound{{20}});
    CHECK_THROWS_WITH_AS(parsePatch(text, {.params = {{"c", 1}}}), doctest::Contains("no param \"c\""),
                         PatchError);
}
