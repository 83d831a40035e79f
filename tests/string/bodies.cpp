#include "support.hpp"

using namespace rig;

namespace {

constexpr double steelYoung = 2e11, steelDensity = 7850;

/// Channel 1 is a pickup and channel 2 the energy.
std::string tapped(const std::string& body, const std::string& score = "") {
    return fmt::format(R"(
        nodes:
          line: {{{}}}
          mallet: {{type: strike, body: line, at: 0.13, length: 0.2ms, force: 1}}
          mic: {{type: pickup, body: line, at: 0.91}}
          joules: {{type: pickup, body: line, quantity: energy}}
        score: [{{to: mallet}}, {}]
    )",
                       body, score);
}

Samples soundOf(const std::string& body, std::size_t frames, const std::string& score = "") {
    return renderMono(tapped(body, score) + "    wires: [mic -> out]", {frames});
}

} // namespace

TEST_CASE("a stiff string has the partials n f0 sqrt(1 + B n^2)") {
    constexpr double length = 1, tension = 200, radius = 0.0008, pi = std::numbers::pi;
    const double f0 = std::sqrt(tension / (steelDensity * pi * radius * radius)) / (2 * length);
    const double b = pi * pi * pi * steelYoung * std::pow(radius, 4) / (4 * tension * length * length);
    const Samples sound = soundOf("type: string, length: 1, tension: 200, diameter: 1.6mm, t60: inf", 24000);
    // The tenth is 237 cents above the harmonic series. The grid's error grows as n^2.
    for (const int n : {1, 2, 3, 5, 10})
        CHECK_NEAR(centsOff(sound, n * f0 * std::sqrt(1 + b * n * n)), 0, 0.2 + 0.08 * n * n);
}

TEST_CASE("a bar has the modes of Euler and Bernoulli, for each pair of ends") {
    constexpr double pi = std::numbers::pi;
    const std::map<std::string, std::array<double, 2>> roots{
        {"free", {4.7300, 7.8532}},
        {"clamped", {4.7300, 7.8532}},
        {"supported", {pi, 2 * pi}},
        {"sliding", {pi, 2 * pi}},
        {"clamped, boundary2: free", {1.8751, 4.6941}},
        {"supported, boundary2: clamped", {3.9266, 7.0686}}};
    const double kappa = 0.003 * std::sqrt(steelYoung / (12 * steelDensity));
    for (const auto& entry : roots) {
        CAPTURE(entry.first);
        const Samples sound =
            soundOf("type: bar, length: 0.3, thickness: 3mm, t60: inf, boundary: " + entry.first, 24000);
        for (const double root : entry.second)
            CHECK_NEAR(centsOff(sound, kappa * root * root / (0.3 * 0.3 * tau), 0.05), 0, root * root);
    }
}

TEST_CASE("a pitch is met to 2 cents, however it is reached") {
    for (const char* body : {"string, length: 0.65", "string, length: 0.3, diameter: 1mm, boundary: clamped",
                             "string, tension: 70, t60: [1, 0.2], coarsen: 1.5", "bar, thickness: 2mm",
                             "bar, thickness: 1mm, boundary: clamped, boundary2: supported"})
        for (const double hertz : {82.407, 440.0, 1975.5}) {
            CAPTURE(std::string(body));
            CAPTURE(hertz);
            CHECK_NEAR(centsOff(soundOf(fmt::format("type: {}, pitch: {}", body, hertz), 12000), hertz), 0,
                       2);
        }
    CHECK_NEAR(centsOff(soundOf("type: string, pitch: E2", 12000), 82.407), 0, 2);
}

TEST_CASE("a bend moves the pitch by its semitones, up to the limit that the grid was made for") {
    for (const int semitones : {-5, 3}) {
        const Samples sound =
            soundOf("type: string, pitch: A3", 12000, fmt::format("{{to: line, bend: {}}}", semitones));
        CHECK_NEAR(centsOff(sound, pitchOf(57 + semitones)), 0, 1);
    }
    CHECK_HAS(faultOf(tapped("type: string, bend_limit: 1", "{to: line, bend: 2}")),
              "prepared for at most 1");
}

TEST_CASE("partials fall 60 dB in the times given") {
    const Samples sound = soundOf("type: string, pitch: 100, diameter: 0.1mm, t60: [2, 0.5]", 19200);
    for (const double hertz : {100.0, 1000.0}) {
        const double fall = decibels(amplitudeAt(std::span(sound).first(9600), hertz) /
                                     amplitudeAt(std::span(sound).last(9600), hertz));
        const double wanted = 0.2 * 60 * (1 / 2.0 + (1 / 0.5 - 1 / 2.0) * hertz * hertz / 1e6);
        CHECK_NEAR(fall, wanted, 0.02 * wanted);
    }
}

TEST_CASE("without loss every end keeps the energy, on every vector unit") {
    onEveryTarget([] {
        for (const char* end : {"supported", "clamped", "free", "sliding"}) {
            const std::string body =
                fmt::format("type: string, tension: 50, diameter: 2mm, t60: inf, boundary: {}", end);
            CHECK(driftOf(renderMono(tapped(body) + "    wires: [joules -> out]", {600}), 20) < 1e-10);
        }
    });
}

TEST_CASE("a bridge holds its points together and makes no energy, also where two share a node") {
    const Sound sound = render(R"(
        nodes:
          one:   {type: string, pitch: A3, t60: inf, boundary2: free}
          two:   {type: string, pitch: E4, t60: inf, boundary: free}
          board: {type: plate, size: [0.3, 0.2], thickness: 1mm, material: aluminium, t60: inf}
          a: {type: bridge, bodies: [one, board], at2: [0.4, 0.5]}
          b: {type: bridge, bodies: [two, board], at2: [0.41, 0.51]}
          c: {type: bridge, bodies: [two], at: 0}
          pick: {type: pluck, body: one, force: 2, length: 1ms}
          e1: {type: pickup, body: one, quantity: energy}
          e2: {type: pickup, body: two, quantity: energy}
          e3: {type: pickup, body: board, quantity: energy}
          end:  {type: pickup, body: one, at: 1, quantity: displacement, calibrate: false}
          foot: {type: pickup, body: board, at: [0.4, 0.5], quantity: displacement, calibrate: false}
        wires: [e1 -> out.1, e2 -> out.1, e3 -> out.1, end -> out.2, foot -> out.3, e2 -> out.4]
        score: [{to: pick}]
    )",
                               {3000});
    CHECK(driftOf(sound[0], 60) < 1e-10);
    CHECK(largestDifference(sound[1], sound[2]) < 1e-12 * peak(sound[1]));
    CHECK(peak(sound[3]) > 1e-5 * peak(sound[0]));
}

TEST_CASE("a string that cannot be is refused with the reason") {
    CHECK_HAS(faultOf(tapped("type: string, pitch: 20, length: 0.1, diameter: 3mm")), "stiffness alone");
    CHECK_HAS(faultOf(tapped("type: string, pitch: 20kHz")), "too high");
    CHECK_HAS(faultOf(tapped("type: string, tension: 80, length: 650")), "millimetres");
    CHECK_HAS(faultOf(tapped("type: string, tension: 0, young: 0")), "needs a tension");
    CHECK_HAS(faultOf(tapped("type: string, tension: 80, pitch: A2, linear_density: 0.01")),
              "leave one of the three");
    CHECK_HAS(faultOf(tapped("type: bar, length: 2cm, thickness: 1cm")), "four cells");
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [0.3, 0.2]}, f: {type: frets, body: p}}"),
              "a string or a bar");
    CHECK_HAS(faultOf("nodes: {s: string, f: {type: frets, body: s, height: [0, 0, 0]}}"),
              "there are 20 frets");
    CHECK_HAS(faultOf("nodes: {s: string, p: {type: pickup, body: s, polarisation: 2}}"),
              "only one polarisation");
}

TEST_CASE("an ordinary strike on any string or bar is heard near -12 dB") {
    for (const char* body :
         {"string", "string, pitch: E1, length: 0.86, tension: 170", "string, pitch: E4, diameter: 0.25mm",
          "bar", "bar, length: 1, thickness: 1cm", "bar, pitch: C4"}) {
        CAPTURE(std::string(body));
        const std::string patch =
            fmt::format("nodes: {{line: {{type: {}}}, hit: {{type: strike, body: line}}, "
                        "mic: {{type: pickup, body: line}}}}\nwires: [mic -> out]\nscore: [{{to: hit}}]",
                        body);
        CHECK_NEAR(decibels(peak(renderMono(patch, {9600}))), -12, 6);
    }
}
