#include "../support/files.hpp"

#include <random>

using namespace rig;

namespace {

/// Channel 1 is the bell, and channel 2 the mouthpiece, in pascals.
std::string blown(const std::string& lips, const std::string& score = "", const std::string& nodes = "",
                  const std::string& wires = "") {
    return fmt::format(R"(
        nodes:
          horn:
            type: bore
            profile: [[0, 16mm], [10mm, 5mm], [80mm, 10mm], [500mm, 11mm], {{length: 300mm, to: 90mm, curve: flare}}]
            valves: [{{at: 200mm, length: 20mm, adds: 90mm}}, {{at: 300mm, length: 8mm, adds: 8mm}}]
          mouth: {{type: lips, body: horn, {}}}
          first: {{type: valve, body: horn}}
          second: {{type: valve, body: horn, number: 2, travel: 0}}
          bell: {{type: pickup, body: horn, at: 1, calibrate: false}}
          cup: {{type: pickup, body: horn, at: 0, calibrate: false}}
          {}
        wires: [bell -> out.1, cup -> out.2, {}]
        score: [{}]
    )",
                       lips, nodes, wires, score);
}

std::string trumpetPlaying(const std::string& score, int rate = 48000) {
    return fmt::format("{{rate: {}, use: ['{}'], nodes: {{t: trumpet}}, wires: [t -> out], score: [{}]}}",
                       rate, (sourceRoot / "patches/lib/trumpet.yaml").string(), score);
}

double hertzOf(double note) {
    return 440 * std::exp2((note - 69) / 12);
}

/// Also checks that the note is no overtone of a lower one, and has no second pitch in it.
double centsOff(std::span<const double> sound, double wanted, double rate = 48000) {
    const double hertz = peakFrequency(sound, 0.8 * wanted, 1.25 * wanted, rate);
    const auto lag = static_cast<std::size_t>(std::lround(rate / hertz));
    double change = 0;
    for (std::size_t i = lag; i < sound.size(); ++i)
        change += std::pow(sound[i] - sound[i - lag], 2) / static_cast<double>(sound.size());
    CHECK(std::sqrt(change) < 0.3 * rms(sound));
    return 1200 * std::log2(hertz / wanted);
}

} // namespace

TEST_CASE("lips that cannot move let in Bernoulli's flow") {
    // Until the first echo, the tube is its wave impedance.
    const Samples cup = renderMono(R"(
        nodes:
          tube: {type: bore, profile: [[0, 10mm], [2m, 10mm]], loss: 0}
          mouth: {type: lips, body: tube, pressure: 2kPa, area: 0, gap: 0.2mm, width: 12mm}
          cup: {type: pickup, body: tube, at: 0, calibrate: false}
        wires: [cup -> out]
    )",
                                   {400});
    const double pressure = (cup[398] + cup[399]) / 2,
                 impedance = 1.2039 * 343.28 / (std::numbers::pi * 25e-6);
    CHECK_NEAR(pressure, impedance * 0.012 * 2e-4 * std::sqrt(2 * (2000 - pressure) / 1.2039),
               0.002 * pressure);
}

TEST_CASE("the lips choose a resonance and sound just above it, and the bell has no static pressure") {
    const Samples ring = render(
        blown("width: 0, area: 0", "{to: tap}", "tap: {type: strike, body: horn, at: 0, length: 0.3ms}"),
        {9600})[1];
    for (const auto& [low, high] : {std::pair(300, 450), {500, 700}}) {
        const double resonance = peakFrequency(ring, low, high);
        const Sound sound = render(blown(fmt::format("pressure: 4kPa, freq: {}", 0.85 * resonance)), {28800});
        const std::span<const double> bell = std::span(sound[0]).last(9600);
        CHECK(rms(bell) > 10);
        CHECK_NEAR(centsOff(bell, resonance), 30, 30);
        CHECK(amplitudeAt(bell, 0) < 1e-3 * rms(bell));
    }
}

TEST_CASE("a changing rate of tremolo is the rate that is heard, and a wire does as a curve") {
    const std::string still = "area: 0, gap: 0.01mm, pressure: 2kPa, ";
    const Samples cup =
        render(blown(still + "tremolo: 0.2, tremolo_freq: 10", "{to: mouth, tremolo_freq: 60, ramp: 0.5}"),
               {14400})[1];
    CHECK_NEAR(peakFrequency(std::span(cup).last(9600), 20, 70), 30, 2);

    const Samples curved = renderMono(blown("", "{to: mouth, curve: {pressure: [[0, 0], [0.02, 3000]]}}, "
                                                "{time: 0.03, to: first, opening: 0}"),
                                      {4000});
    const Samples wired =
        renderMono(blown("", "{to: breath, value: 3000, ramp: 0.02}, {time: 0.03, to: finger, value: 0}",
                         "breath: constant\n          finger: {type: constant, value: 1}",
                         "breath -> mouth.pressure, finger -> first.opening"),
                   {4000});
    CHECK(peak(curved) > 1);
    CHECK(wired == curved);
}

TEST_CASE("breath noise has the depth that it states, and follows its seed") {
    const auto noiseOf = [](const char* seed) {
        return renderMono(fmt::format(R"(
            nodes:
              tube: {{type: bore, profile: [[0, 10mm], [30m, 10mm]], loss: 0}}
              mouth: {{type: lips, body: tube, pressure: 1kPa, area: 0, gap: 0.1, width: 1, noise: 0.1, seed: {}}}
              cup: {{type: pickup, body: tube, at: 0, calibrate: false}}
            wires: [cup -> out]
        )",
                                      seed),
                          {2000});
    };
    const Samples cup = noiseOf("0");
    Samples breath;
    for (std::size_t i = 1; i < cup.size(); ++i) // Wide open, the mean of a step is the mouth's pressure.
        breath.push_back((cup[i] + cup[i - 1]) / 2 - 1000);
    CHECK_NEAR(rms(breath), 100 / std::sqrt(3), 2);
    CHECK(noiseOf("1") != cup);
}

TEST_CASE("valves may jump at random under a note, and make it no louder than a few times the breath") {
    std::mt19937 random(8);
    std::string score;
    for (int move = 0; move < 400; ++move)
        score +=
            fmt::format("{{time: {}, to: {}, opening: {}, travel: 0}}, ",
                        std::uniform_real_distribution(0.0, 0.4)(random), move % 2 == 0 ? "first" : "second",
                        std::array{0.0, 1.0, 0.5, 1e-9, 0.0, 1.0}[random() % 6]);
    const Sound sound = render(blown("pressure: 4kPa, freq: 520", score), {19200});
    CHECK(peak(sound[0]) > 10);
    CHECK(peak(sound[1]) < 5 * 4000);
}

TEST_CASE("a bore sleeps between notes, and wakes alike at every block size") {
    const Samples bell = renderEveryWay(blown("damping: 400, vibrato: 0.01, noise: 0.1",
                                              "{to: mouth, pressure: 3kPa}, {time: 0.01, to: mouth, "
                                              "pressure: 0}, {time: 1.65, to: first, opening: 0.3}, "
                                              "{time: 1.655, to: mouth, pressure: 3kPa}"),
                                        81000)[0];
    CHECK(peak(std::span(bell).subspan(78000, 1400)) == 0);
    CHECK(peak(std::span(bell).last(1000)) > 1);
}

TEST_CASE(
    "the trumpet plays its whole range within 15 cents: soft and tongued, or loud and slurred over leaps") {
    struct Style {
        int rate;
        double velocity, length;
    };
    for (const Style style : {Style{48000, 0.1, 0.2}, {44100, 1, 0.3}}) {
        const auto noteAt = [](std::size_t index) { return 52 + static_cast<double>(index * 7 % 33); };
        std::string score;
        for (std::size_t i = 0; i < 33; ++i)
            score += fmt::format("{{time: {}, to: t, note: {}, velocity: {}, length: {}}}, ",
                                 0.24 * static_cast<double>(i), noteAt(i), style.velocity, style.length);
        const auto each = static_cast<std::size_t>(style.rate * 24 / 100);
        const Samples sound = renderMono(trumpetPlaying(score, style.rate), {33 * each});
        for (std::size_t i = 0; i < 33; ++i) {
            CAPTURE(noteAt(i));
            const std::span held = std::span(sound).subspan(i * each + each * 5 / 12, each * 5 / 12);
            CHECK_NEAR(centsOff(held, hertzOf(noteAt(i)), style.rate), 0, 15);
            CHECK(rms(held) > 0.03 * style.velocity);
            CHECK(rms(held.last(each / 6)) > 0.85 * rms(held.first(each / 6)));
        }
        CHECK(peak(sound) < 1);
    }
}

TEST_CASE("the player finds a trumpeter's fingerings") {
    // The resonance, and the valves that are down, for the written notes F#3, C4, D4, F4, G4, B4, C5 and G5.
    const std::map<int, std::string> chart{{52, "2:123"}, {58, "2:"},  {60, "3:13"}, {63, "3:1"},
                                           {65, "3:"},    {69, "4:2"}, {70, "4:"},   {77, "6:"}};
    for (const auto& entry : chart) {
        Engine engine(parsePatch(trumpetPlaying(fmt::format("{{to: t, note: {}}}", entry.first))));
        pull(engine, 1000);
        const Samples found = engine.inspect("t.player", "fingering");
        std::string fingering = fmt::format("{}:", found.at(0));
        for (std::size_t valve = 1; valve <= 3; ++valve)
            fingering += found.at(valve + 1) == 0 ? std::to_string(valve) : "";
        CHECK(fingering == entry.second);
    }
}

TEST_CASE("a note ends with its own key only, and one without a pitch follows freq") {
    const Samples sound = renderMono(
        trumpetPlaying("{to: t, note: 65}, {time: 0.1, to: t, note: 70}, {time: 0.12, to: t, note: "
                       "65, gate: 0}, "
                       "{time: 0.4, to: t, key: 70, gate: 0}, {time: 0.8, to: t, velocity: 0.7}, "
                       "{time: 0.9, to: t.player, set: {freq: C5}, ramp: 0.1}"),
        {62400});
    CHECK_NEAR(centsOff(std::span(sound).subspan(14400, 4800), hertzOf(70)), 0, 5);
    CHECK(peak(std::span(sound).subspan(36000, 2000)) < 1e-3 * peak(sound));
    CHECK_NEAR(centsOff(std::span(sound).last(4800), hertzOf(72)), 0, 5);
}

TEST_CASE("the player also plays a long bore with no valves, on the notes that it has") {
    const std::string patch = R"(
        nodes:
          tube:
            type: bore
            profile: [{length: 22mm, from: 25mm, to: 7mm, curve: cosine}, {length: 80mm, to: 12mm}, [600mm, 13.5mm],
                      [1.5m, 14mm], [2.1m, 25mm], {length: 480mm, to: 58mm, curve: flare, power: 1.7},
                      {length: 220mm, to: 210mm, curve: flare, power: 3.2}]
          tap: {type: strike, body: tube, at: 0, length: 0.5ms}
          player: {type: brass_player, body: tube}
          cup: {type: pickup, body: tube, at: 0}
        wires: [cup -> out]
        score: )";
    const Samples ring = renderMono(patch + "[{to: tap}]", {14400});
    for (const auto& [low, high] : {std::pair(150, 200), {210, 260}, {325, 375}}) {
        const double wanted = peakFrequency(ring, low, high) * std::exp2(40.0 / 1200);
        const Samples sound = renderMono(patch + fmt::format("[{{to: player, freq: {}}}]", wanted), {24000});
        CHECK_NEAR(centsOff(std::span(sound).last(9600), wanted), 0, 5);
    }
}
