#include "../support/files.hpp"

using namespace rig;

namespace {

const std::string smallSheet = "size: [0.2, 0.13], thickness: 0.8mm, highest: 4kHz, stress_terms: 8";

/// Of that sheet, in steel.
double modeHertz(int m, int n) {
    return std::numbers::pi / 2 * 0.8e-3 * std::sqrt(2e11 / (12 * 7850 * 0.91)) *
           (m * m / 0.04 + n * n / 0.0169);
}

/// Channel 1 is the velocity, and channel 2 the energy.
std::string hit(const std::string& plate, double force) {
    return fmt::format(R"(
        nodes:
          sheet: {{type: modal_plate, {}}}
          mallet: {{type: strike, body: sheet, at: [0.21, 0.34], length: 0.25ms, force: {}}}
          mic: {{type: pickup, body: sheet, at: [0.83, 0.72], calibrate: false}}
          joules: {{type: pickup, body: sheet, quantity: energy}}
        score: [{{to: mallet}}]
        wires: [mic -> out.1, joules -> out.2]
    )",
                       plate, force);
}

/// The root mean square of the frequency.
double brightness(std::span<const double> sound) {
    Samples slope;
    for (std::size_t i = 1; i < sound.size(); ++i)
        slope.push_back(sound[i] - sound[i - 1]);
    return rms(slope) / rms(sound) * 48000 / tau;
}

} // namespace

TEST_CASE("a soft strike gives the modes of theory up to the top, at any rate") {
    for (const int rate : {11025, 48000}) {
        const Samples sound =
            renderMono(fmt::format("\n        rate: {}", rate) + hit(smallSheet + ", t60: inf", 0.01),
                       {static_cast<std::size_t>(rate / 2)});
        for (const auto& [m, n] : {std::pair(1, 1), {2, 1}, {2, 2}, {7, 3}})
            CHECK_NEAR(peakFrequency(sound, modeHertz(m, n) - 5, modeHertz(m, n) + 5, rate), modeHertz(m, n),
                       0.02);
    }
}

TEST_CASE("it keeps the modes up to the highest frequency, or as many as asked and their equals") {
    const auto modesOf = [](const std::string& plate) {
        return Engine(parsePatch(hit(plate, 1))).inspect("sheet", "frequencies");
    };
    std::size_t count = 0;
    for (int m = 1; m < 30; ++m)
        for (int n = 1; n < 30; ++n)
            count += modeHertz(m, n) < 4000 ? 1 : 0;
    CHECK(modesOf(smallSheet).size() == count);
    CHECK(modesOf(smallSheet + ", modes: 2").size() == 2);
    CHECK(modesOf("size: [0.2, 0.2], modes: 2").size() == 3);
    CHECK_NEAR(modesOf(smallSheet + ", modes: 1").at(0), modeHertz(1, 1), 1e-9);
}

TEST_CASE("t60, loss and damping give the decays that they state") {
    const auto decayOf = [](const std::string& loss, double hertz) {
        const Samples sound = renderMono(hit(smallSheet + ", nonlinearity: 0, " + loss, 1), {24000});
        return std::log(amplitudeAt(std::span(sound).first(12000), hertz) /
                        amplitudeAt(std::span(sound).last(12000), hertz)) /
               0.25;
    };
    const double hertz = modeHertz(2, 2), sixty = 3 * std::numbers::ln10;
    CHECK_NEAR(decayOf("t60: [2, 0.5]", hertz), sixty * (0.5 + 1.5 * hertz / 1000), 0.01);
    CHECK_NEAR(decayOf("loss: [3, 2]", hertz), (3 * std::sqrt(hertz / modeHertz(1, 1)) + 2) / 2, 0.01);
    CHECK_NEAR(decayOf("t60: inf, damping: 7", hertz), 7, 0.01);
}

TEST_CASE("a lone mode that swings wide is Duffing's oscillator") {
    // Its cubic term comes from the force at 0.5 mm that the test by tensor has.
    const Sound sound = render(R"(
        nodes:
          sheet: {type: modal_plate, size: [0.22, 0.21], thickness: 0.5mm, density: 7860, modes: 1, t60: inf}
          mallet: {type: strike, body: sheet, at: [0.5, 0.5], force: 40, length: 1ms}
          mic: {type: pickup, body: sheet, at: [0.5, 0.5], quantity: displacement, calibrate: false}
        wires: [mic -> out]
        score: [{to: mallet}]
    )",
                               {48000});
    const double linear =
        std::numbers::pi / 2 * 5e-4 * std::sqrt(2e11 / (12 * 7860 * 0.91)) * (1 / 0.0484 + 1 / 0.0441);
    const double hardening = 9.39260839 / std::pow(5e-4, 3) * std::pow(peak(sound[0]) / (tau * linear), 2);
    double mean = 1,
           other = std::sqrt(1 - hardening / (2 + 2 * hardening)); // The elliptic integral, by Gauss's means.
    for (int round = 0; round < 6; ++round)
        other = std::sqrt(other * std::exchange(mean, (mean + other) / 2));
    CHECK(hardening > 0.5);
    CHECK_NEAR(peakFrequency(sound[0], linear, 2 * linear), linear * std::sqrt(1 + hardening) * mean, 0.03);
}

TEST_CASE("no strike is too hard: without loss the energy stays, and with it the energy only falls") {
    for (const double force : {10.0, 1e3, 1e5, 1e9, 1e12}) {
        CAPTURE(force);
        const Samples kept = render(hit(smallSheet + ", t60: inf", force), {3000})[1];
        CHECK(kept[20] > 0);
        CHECK_NEAR(kept.back(), kept[20], 1e-9 * kept[20]);
        const Samples lost = render(hit(smallSheet + ", t60: 0.2", force), {3000})[1];
        for (std::size_t i = 120; i < lost.size(); i += 100)
            CHECK(lost[i] < lost[i - 100]);
    }
}

TEST_CASE("after a crash the tail is in tune, and the plate goes to sleep") {
    const Samples sound = renderMono(hit(smallSheet + ", t60: 0.6", 3000), {96000});
    CHECK_NEAR(peakFrequency(std::span(sound).subspan(28800, 19200), 140, 190), modeHertz(1, 1), 0.1);
    CHECK(peak(std::span(sound).last(4800)) == 0);
}

TEST_CASE(
    "a faint tail runs as a linear plate, which changes nothing that can be heard, until the next strike") {
    const auto twice = [](const std::string& sleep) {
        std::string patch = hit(smallSheet + ", t60: 0.3, sleep: " + sleep, 60);
        return patch.replace(patch.find("{to: mallet}"), 0, "{time: 0.4, to: mallet}, ");
    };
    const Samples eased = renderEveryWay(twice("true"), 21000)[0], full = renderMono(twice("false"), {21000});
    CHECK(eased != full);
    CHECK(largestDifference(eased, full) < 1e-8 * peak(full));
}

TEST_CASE("the stable step sounds as the explicit one does while that holds") {
    const Samples stable = renderMono(hit(smallSheet, 60), {2400}),
                  plain = renderMono(hit(smallSheet + ", solver: ness", 60), {2400});
    CHECK(largestDifference(stable, plain) < 0.01 * peak(plain));
    CHECK(largestDifference(stable, renderMono(hit(smallSheet + ", nonlinearity: 0", 60), {2400})) >
          0.1 * peak(plain));
}

TEST_CASE("a lossless modal plate tied to a string keeps its energy, on every vector unit") {
    onEveryTarget([] {
        const Sound joules = render(fmt::format(R"(
            nodes:
              sheet: {{type: modal_plate, {}, t60: inf}}
              wire: {{type: string, pitch: A2, boundary2: free, t60: inf}}
              tie: {{type: bridge, bodies: [wire, sheet], at2: [0.4, 0.55]}}
              coil: {{type: spring, bodies: [wire, sheet], at: 0.8, at2: [0.43, 0.5], stiffness: 500, cubic: 1e8}}
              mallet: {{type: strike, body: sheet, force: 600, length: 1ms}}
              inPlate: {{type: pickup, body: sheet, quantity: energy}}
              inString: {{type: pickup, body: wire, quantity: energy}}
            wires: [inPlate -> out.1, inString -> out.2, coil.energy -> out.3]
            score: [{{to: mallet}}]
        )",
                                                smallSheet),
                                    {4800});
        Samples total;
        for (std::size_t i = 60; i < 4800; ++i)
            total.push_back(joules[0][i] + joules[1][i] + joules[2][i]);
        const auto [least, most] = std::ranges::minmax(total);
        CHECK(peak(joules[1]) > 0.02 * most);
        CHECK(most - least < 1e-10 * most);
    });
}

TEST_CASE("two modal plates and a grid plate rattle against one another without loss") {
    const Samples joules = renderMono(fmt::format(R"(
        nodes:
          a: {{type: modal_plate, {}, t60: inf}}
          b: {{type: modal_plate, size: [0.1, 0.15], highest: 5kHz, t60: inf}}
          c: {{type: plate, size: [0.2, 0.15], t60: inf}}
          ab: {{type: contact, bodies: [a, b], gap: 0.02mm}}
          bc: {{type: spring, bodies: [b, c]}}
          mallet: {{type: strike, body: a, force: 300, length: 1ms}}
          ea: {{type: pickup, body: a, quantity: energy}}
          eb: {{type: pickup, body: b, quantity: energy}}
          ec: {{type: pickup, body: c, quantity: energy}}
        wires: [ea -> out, eb -> out, ec -> out, ab.energy -> out, bc.energy -> out]
        score: [{{to: mallet}}]
    )",
                                                  smallSheet),
                                      {3000});
    CHECK(joules[60] > 0);
    CHECK_NEAR(joules.back(), joules[60], 1e-9 * joules[60]);
}

TEST_CASE("a shaker pushes with the sine and the fades that it states") {
    // One mode with next to no stiffness is a mass of 1 kg.
    const Samples speed = renderMono(R"(
        nodes:
          sheet: {type: modal_plate, size: [1, 1], thickness: 0.01mm, young: 1, density: 4e5, modes: 1, t60: inf, nonlinearity: 0}
          motor: {type: shaker, body: sheet, at: [0.5, 0.5], force: 3, freq: 500, attack: 5ms, release: 2ms, length: inf}
          mic: {type: pickup, body: sheet, at: [0.5, 0.5], calibrate: false}
        wires: [mic -> out]
        score: [{to: motor, phase: 0.1, bias: 0.5}, {time: 10ms, to: motor, gate: 0}]
    )",
                                     {700});
    for (std::size_t i = 1; i < 700; ++i) {
        const auto n = static_cast<double>(i);
        const double fade = std::clamp(std::min(n / 239, (575 - n) / 95), 0.0, 1.0);
        CHECK_NEAR((speed[i] - speed[i - 1]) * 48000, 3 * fade * (0.5 + std::sin(tau * (n / 96 + 0.1))),
                   1e-8);
    }
}

TEST_CASE("the crash gong hums when it is struck softly, and swells into a crash when it is struck hard") {
    const auto gongAt = [](double force) {
        return renderMono(fmt::format("{{use: ['{}'], nodes: {{g: crash_gong}}, wires: [g -> out], score: "
                                      "[{{to: g, force: {}}}]}}",
                                      (sourceRoot / "patches/lib/crash_gong.yaml").string(), force),
                          {19200});
    };
    const Samples soft = gongAt(10), hard = gongAt(400);
    CHECK(brightness(std::span(soft).last(4800)) < 400);
    CHECK(brightness(std::span(hard).last(4800)) > 1500);
    CHECK(brightness(std::span(hard).last(4800)) > 1.5 * brightness(std::span(hard).first(960)));
    CHECK(peak(hard) < 1);
}

TEST_CASE("an ordinary strike on a modal plate of any size is near -12 dB") {
    for (const char* plate :
         {"size: [0.15, 0.1]", "size: [0.3, 0.2]", "size: [0.6, 0.45], thickness: 2mm, highest: 3kHz"})
        CHECK_NEAR(decibels(peak(renderMono(
                       fmt::format("{{nodes: {{b: {{type: modal_plate, {}}}, s: {{type: strike, body: b}}, "
                                   "p: {{type: pickup, body: b}}}}, wires: [p -> out], score: [{{to: s}}]}}",
                                   plate),
                       {4800}))),
                   -12, 7);
}

TEST_CASE("a modal plate that cannot be built says why") {
    const auto fault = [](const std::string& settings) {
        return faultOf("nodes: {p: {type: modal_plate, " + settings + "}}");
    };
    CHECK_HAS(fault("size: [300, 200]"), "are its sides in millimetres");
    CHECK_HAS(fault("size: [0.01, 0.01]"), "patch:1:38: modal_plate \"p\": its lowest mode is at 47986 Hz");
    CHECK_HAS(fault("size: [0.3, 0.2], loss: [-1, 0]"), "patch:1:56: \"loss\" of modal_plate \"p\" is -1");
    CHECK_HAS(fault("size: [0.3, 0.2], loss: [1, 0], t60: 3"), "keep one");
    CHECK_HAS(fault("size: [0.3, 0.2], t60: [1, 2]"), "the decay time at 1 kHz is longer");
    CHECK_HAS(fault("size: [0.3, 0.2], young: 0"), "it needs stiffness");
}
