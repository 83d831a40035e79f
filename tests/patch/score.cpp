#include "../support/files.hpp"

using namespace rig;
using namespace std::string_literals;

namespace {

Samples clicks(const std::string& score, std::size_t frames) {
    return renderMono("rate: 2\nnodes: {c: {type: impulse, autoplay: false}}\nwires: [c -> out]\n" + score,
                      {frames});
}

std::string midiFile(int type, const std::vector<std::string>& tracks) {
    std::string bytes =
        "MThd\0\0\0\6\0"s + static_cast<char>(type) + '\0' + static_cast<char>(tracks.size()) + "\0\2"s;
    for (const std::string& track : tracks)
        bytes += "MTrk\0\0\0"s + static_cast<char>(track.size() + 4) + track + "\0\xff\x2f\0"s;
    return bytes;
}

} // namespace

TEST_CASE("a table is one event a row, as lists or as text") {
    const Samples wanted{0, 0, 3, 0, 0, 4, 0, 0};
    CHECK(clicks("score: [{time: 1, to: c, amp: 3}, {time: 2.5, to: c, amp: 4}]", 8) == wanted);
    CHECK(clicks("score: [{time: 0.5, to: c, columns: [time, amp], rows: [[0.5, 3], [2s, 2 + 2]]}]", 8) ==
          wanted);
    CHECK(
        clicks(
            "score:\n  - to: c\n    columns: [amp, time]\n    rows: |\n      4 2500ms  # late\n\n      3 1\n",
            8) == wanted);
}

TEST_CASE("repeats nest, and count their rounds") {
    CHECK(clicks("score: [{time: 0.5, repeat: 2, every: 2, counter: bar, score: [{repeat: 3, every: 0.5, to: "
                 "c, amp: 10 * $bar + $i + 1}]}]",
                 9) == Samples{0, 1, 2, 3, 0, 11, 12, 13, 0});
}

TEST_CASE("beats follow the tempo through its changes, in times and in lengths") {
    CHECK(clicks("tempo: [[0, 60], [2, 120]]\nscore: [{repeat: 5, every: 1beat, to: c}]", 8) ==
          Samples{1, 0, 1, 0, 1, 1, 1, 0});
    const Patch patch = parsePatch(
        "tempo: [[0, 60], [2, 120]]\nscore: [{time: 1 beats, to: x, length: 3beats, ramp: 2beats}]");
    CHECK(patch.score[0].fields.find("length")->number == 2);
    CHECK(patch.score[0].ramp == 1.5);
}

TEST_CASE("a curve passes through its points") {
    CHECK(renderEveryWay("rate: 1\nnodes: {c: constant}\nwires: [c -> out]\nscore: [{time: 1, to: c, curve: "
                         "{value: [[0, 4], [2.2, 0], [2, 8], [6, 4]]}}]",
                         9)[0] == Samples{0, 4, 2, 8, 7, 6, 5, 4, 4});
}

TEST_CASE("set reaches a parameter named like a score key") {
    CHECK(renderMono("rate: 1\nnodes: {c: {type: expr, formula: n}, d: {type: delay, time: 1}}\nwires: [c -> "
                     "d -> out]\nscore: [{time: 4, to: d, set: {time: 3}}]",
                     {7}) == Samples{0, 0, 1, 2, 1, 2, 3});
}

TEST_CASE("a MIDI file plays on voices, with running status, tempo changes and the pedal") {
    const Scratch scratch;
    scratch.write("p.yaml", R"(
        rate: 4
        circuits: {dc: {params: {note: 0, velocity: 0}, nodes: {c: {type: constant, value: $note * $velocity}}, wires: [c -> out]}}
        nodes: {v: {type: voices, circuit: dc}}
        wires: [v -> out]
        score: [{midi: song.mid, to: v, channel: 1}]
    )");
    // Two ticks a beat: a tick is one sample at first, and two from tick 4 on.
    const std::string tempo = "\4\xff\x51\3\x0f\x42\x40"s;
    const std::string notes =
        "\0\x90\x3c\x7f\2\x3c\0\1\x40\x7f\0\xb0\x40\x7f\1\x80\x40\0\0\x91\x30\x7f\1\xb0\x40\0"s;
    scratch.write("song.mid", midiFile(1, {tempo, notes}));
    CHECK(render(loadPatch(scratch / "p.yaml"), {8})[0] == Samples{60, 60, 0, 64, 64, 64, 0, 0});
    scratch.write("song.mid", midiFile(0, {notes}));
    CHECK(render(loadPatch(scratch / "p.yaml"), {8})[0] == Samples{60, 60, 0, 64, 64, 0, 0, 0});

    const std::string whole = midiFile(1, {tempo, notes});
    for (std::size_t size = 0; size < whole.size(); ++size) {
        scratch.write("song.mid", whole.substr(0, size));
        CHECK_THROWS_WITH_AS(loadPatch(scratch / "p.yaml"), doctest::Contains("MIDI file"), PatchError);
    }
}
