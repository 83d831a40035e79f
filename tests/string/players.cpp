#include "../support/files.hpp"
#include "support.hpp"

using namespace rig;

namespace {

Samples played(const std::string& instrument, const std::string& settings, const std::string& score,
               std::size_t frames) {
    return renderMono(
        fmt::format("use: [\"{}\"]\nnodes: {{it: {{type: {}, {}}}}}\nwires: [it -> out]\nscore: [{}]",
                    (sourceRoot / "patches/lib" / (instrument + ".yaml")).string(), instrument, settings,
                    score),
        {frames});
}

/// The fret at which each string of a guitar is held after 5 ms, from the highest; x if it is not played.
std::string shapeOf(const std::string& score) {
    std::string patch = "score: [" + score +
                        "]\nnodes:\n  n: {type: fingering, tuning: [E4, B3, G3, D3, A2, E2]}\n",
                wires;
    for (int string = 1; string <= 6; ++string) {
        patch += fmt::format("  h{0}: {{type: plucking_hands, string: {0}}}\n", string);
        wires += fmt::format("n -> h{0}, h{0}.finger_at -> out.{1}, h{0}.finger_force -> out.{2},", string,
                             2 * string - 1, 2 * string);
    }
    const Sound sound = render(patch + "wires: [" + wires + "]", {240});
    std::string shape;
    for (std::size_t string = 0; string < 6; ++string) {
        const double at = sound[2 * string].back(), force = sound[2 * string + 1].back();
        shape += force == 0 ? "x" : force < 0 ? "0" : fmt::format("{}", std::ceil(-12 * std::log2(1 - at)));
    }
    return shape;
}

std::string chord(std::initializer_list<int> notes) {
    std::string score;
    for (const int note : notes)
        score += fmt::format("{{to: n, note: {}}},", note);
    return score;
}

} // namespace

TEST_CASE("a fingering finds the usual shapes") {
    CHECK(shapeOf(chord({40, 47, 52, 56, 59, 64})) == "001220");
    CHECK(shapeOf(chord({48, 52, 55, 60, 64})) == "01023x");
    CHECK(shapeOf(chord({45, 47})) == "xxxx25");
    CHECK(shapeOf(chord({29})) == "xxxxx1");
    CHECK(shapeOf("{to: n, freq: A3, string: 4}") == "xxx7xx");
    CHECK(shapeOf("{to: n, note: 55}, {time: 1ms, to: n, note: 57}") == "xx07xx");
    CHECK(shapeOf("{to: n, note: 55, length: 1ms}, {time: 1ms, to: n, note: 57}") == "xx2xxx");
    CHECK(
        shapeOf(
            "{to: n, note: 55, key: 9}, {time: 1ms, to: n, key: 9, gate: 0}, {time: 1ms, to: n, note: 57}") ==
        "xx2xxx");
}

TEST_CASE("the library's instruments play in tune over their range, and stop when a note ends") {
    struct Instrument {
        const char *name, *settings;
        std::vector<int> notes;
        double cents;
    };
    for (const Instrument& each :
         {Instrument{"guitar", "", {40, 51, 62, 72, 81}, 5}, Instrument{"bass", "", {28, 42, 61}, 5},
          Instrument{"cello", "vibrato: 0", {38, 52, 57, 74}, 8}})
        for (const int note : each.notes) {
            CAPTURE(std::string(each.name));
            CAPTURE(note);
            const Samples sound = played(each.name, each.settings,
                                         fmt::format("{{to: it, note: {}, length: 0.5}}", note), 43200);
            const std::span held = std::span(sound).subspan(12000, 12000);
            CHECK_NEAR(centsOff(held, pitchOf(note), 0.08), 0, each.cents);
            CHECK(peak(sound) > 0.03);
            CHECK(peak(sound) < 1);
            CHECK(rms(std::span(sound).last(2400)) < 0.03 * rms(held));
        }
}
