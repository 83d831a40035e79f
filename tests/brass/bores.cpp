#include "../support/rig.hpp"

#include <random>

using namespace rig;

namespace {

// Air at 20 degrees Celsius, after D. H. Keefe (1984).
constexpr double speed = 343.28, density = 1.2039, viscosity = 1.8144e-5, heatRatio = 1.4019,
                 rootPrandtl = 0.8422;
constexpr double endCorrection = 0.613;

/// A pulse of flow into the mouth. Channel 1 is the pressure there.
std::string tapped(const std::string& bore, const std::string& nodes = "", const std::string& wires = "") {
    return fmt::format(R"(
        nodes:
          tube: {{type: bore, {}}}
          tap: {{type: strike, body: tube, at: 0, length: 0.25ms}}
          mic: {{type: pickup, body: tube, at: 0, calibrate: false}}
          {}
        wires: [mic -> out.1, {}]
        score: [{{to: tap}}]
    )",
                       bore, nodes, wires);
}

double centsOff(const Samples& sound, double wanted, double rate = 48000) {
    return 1200 * std::log2(peakFrequency(sound, 0.96 * wanted, 1.04 * wanted, rate) / wanted);
}

/// Per metre, in a wide tube: the decay, which is also what the wavenumber gains.
double wallLoss(double hertz, double radius) {
    return std::sqrt(viscosity * tau * hertz / (2 * density)) * (1 + (heatRatio - 1) / rootPrandtl) /
           (radius * speed);
}

} // namespace

TEST_CASE("a lossless cylinder has the odd harmonics of a stopped pipe, or all those of an open one") {
    constexpr double length = 0.8 + endCorrection * 0.006;
    const Samples stopped = renderMono(tapped("profile: [[0, 12mm], [800mm, 12mm]], loss: 0"), {24000});
    for (const int n : {1, 3, 5, 7, 9, 15})
        CHECK_NEAR(centsOff(stopped, n * speed / (4 * length)), 0, 0.5);
    const Samples open = renderMono(R"(
        nodes:
          tube: {type: bore, profile: [[0, 12mm], [800mm, 12mm]], loss: 0, mouth: open}
          tap: {type: strike, body: tube, at: 0.13, length: 0.25ms}
          mic: {type: pickup, body: tube, at: 0.91}
        wires: [mic -> out]
        score: [{to: tap}]
    )",
                                    {24000});
    for (const int n : {1, 2, 3, 4})
        CHECK_NEAR(centsOff(open, n * speed / (2 * length)), 0, 0.5);
}

TEST_CASE("a cone that is stopped short of its apex resonates where tan kL = -k x0") {
    constexpr double apex = 0.2, length = 0.8 + endCorrection * 0.01;
    const Samples sound = renderMono(tapped("profile: [[0, 4mm], [800mm, 20mm]], loss: 0"), {24000});
    for (int n = 1; n <= 6; ++n) {
        double k = 0;
        for (int round = 0; round < 50; ++round)
            k = (n * std::numbers::pi - std::atan(k * apex)) / length;
        CHECK_NEAR(centsOff(sound, k * speed / tau), 0, 1);
    }
}

TEST_CASE("the wall lowers and damps a cylinder's resonances as Kirchhoff's theory says") {
    constexpr double radius = 0.006, length = 0.5 + endCorrection * radius;
    const Samples sound = renderMono(tapped("profile: [[0, 12mm], [500mm, 12mm]]"), {9600});
    for (const int n : {3, 5, 7}) {
        const double ideal = n * speed / (4 * length), loss = wallLoss(ideal, radius) * 0.5 / length;
        const double hertz = ideal - loss * speed / tau, ka = tau * hertz / speed * radius;
        CHECK_NEAR(centsOff(sound, hertz), 0, 1.5);
        // The open end reflects 1 - (ka)^2 / 2.
        const double decay = loss * speed + ka * ka / 2 * speed / (2 * length);
        const double fall = amplitudeAt(std::span(sound).first(4800), hertz) /
                            amplitudeAt(std::span(sound).subspan(2400, 4800), hertz);
        CHECK_NEAR(std::log(fall) / 0.05, decay, 0.04 * decay);
    }
}

TEST_CASE("a tuba's lowest resonances decay as that theory says too, at a low rate and a high one") {
    for (const std::size_t rate : {8000, 192000}) {
        const Samples sound = renderMono(
            fmt::format("\n        rate: {}", rate) + tapped("profile: [[0, 60mm], [2m, 60mm]]"), {rate / 2});
        const double hertz = speed / (4 * (2 + endCorrection * 0.03)), decay = wallLoss(hertz, 0.03) * speed;
        const double fall = amplitudeAt(std::span(sound).first(rate / 4), hertz, static_cast<double>(rate)) /
                            amplitudeAt(std::span(sound).last(rate / 4), hertz, static_cast<double>(rate));
        CHECK_NEAR(std::log(fall) / 0.25, decay, 0.05 * decay);
    }
}

TEST_CASE("a valve that is down lengthens the bore by what it adds, and one that is up does nothing") {
    const std::string bore =
        "profile: [[0, 12mm], [800mm, 12mm]], loss: 0, valves: [{at: 200mm, length: 20mm, adds: "
        "130mm}, {at: 300mm, length: 25mm, adds: 61mm}]";
    for (const auto& [number, adds] : {std::pair(1, 0.13), {2, 0.061}}) {
        const Samples sound = renderMono(
            tapped(bore, fmt::format("finger: {{type: valve, body: tube, number: {}, opening: 0}}", number)),
            {24000});
        for (const int n : {1, 5, 9})
            CHECK_NEAR(centsOff(sound, n * speed / (4 * (0.8 + adds + endCorrection * 0.006))), 0, 1);
    }
}

TEST_CASE("a mouthpiece narrower than a cell gives the same resonances at any rate") {
    const std::string bore =
        "profile: [{length: 9mm, from: 17mm, to: 4mm, curve: cosine}, {length: 70mm, to: 10mm}, "
        "[500mm, 12mm], {length: 300mm, to: 100mm, curve: flare}]";
    const Samples fine = renderMono("\n        rate: 192000" + tapped(bore), {19200});
    const Samples coarse = renderMono("\n        rate: 44100" + tapped(bore), {4410});
    for (const auto& [low, high] : {std::pair(300, 450), {500, 700}, {720, 900}})
        CHECK_NEAR(centsOff(coarse, peakFrequency(fine, low, high, 192000), 44100), 0, 4);
}

TEST_CASE("a lossless bore of any shape keeps its energy, with valves half down, on every vector unit") {
    onEveryTarget([] {
        std::mt19937 random(6);
        const auto between = [&](double low, double high) {
            return std::uniform_real_distribution(low, high)(random);
        };
        for (int trial = 0; trial < 16; ++trial) {
            std::string profile, valves, fingers = "joules: {type: pickup, body: tube, quantity: energy}";
            for (int point = 0; point < 12; ++point)
                profile += fmt::format("[{}, {}], ", 0.04 * point + between(0, 0.04), between(0.002, 0.06));
            for (int valve = 0; valve < trial % 4; ++valve) {
                const double at = 0.1 * valve + between(0.02, 0.06), length = between(0.008, 0.04);
                valves += fmt::format("{{at: {}, length: {}, adds: {}}}, ", at, length,
                                      length + between(0, 0.1) * (trial % 3));
                fingers +=
                    fmt::format("\n          v{0}: {{type: valve, body: tube, number: {0}, opening: {1}}}",
                                valve + 1, between(-0.3, 1.3));
            }
            const std::string patch =
                tapped(fmt::format("loss: 0, profile: [{}], valves: [{}]", profile, valves), fingers,
                       "joules -> out.2");
            CAPTURE(patch);
            const Samples joules = render(patch, {1000})[1];
            const auto [least, most] = std::ranges::minmax(std::span(joules).subspan(20));
            CHECK(least > 0);
            CHECK(most - least < 1e-11 * most);
        }
    });
}

TEST_CASE("the energy that a flow brings is its product with the pressure") {
    const Sound sound = render(R"(
        nodes:
          tube: {type: bore, profile: [[0, 8mm], [300mm, 8mm], [400mm, 50mm]], loss: 0}
          wave: {type: sine, freq: 410}
          pump: {type: drive, body: tube, at: 0.37, force: 1}
          mic: {type: pickup, body: tube, at: 0.37, calibrate: false}
          joules: {type: pickup, body: tube, quantity: energy}
        wires: [wave -> pump, wave -> out.1, mic -> out.2, joules -> out.3]
    )",
                               {900});
    double work = 0;
    for (std::size_t i = 1; i < 900; ++i)
        work += 2 * std::numbers::pi * 16e-6 / (density * speed) * sound[0][i] *
                (sound[1][i] + sound[1][i - 1]) / 2 / 48000;
    CHECK_NEAR(sound[2].back(), work, 1e-4 * work);
}

TEST_CASE("an ordinary strike on a bore of any size is near -12 dB") {
    for (const char* profile :
         {"[[0, 10mm], [0.5, 10mm]]", "[[0, 9mm], [1, 12mm], [1.4, 120mm]]", "[[0, 30mm], [6, 200mm]]"})
        CHECK_NEAR(decibels(peak(renderMono(
                       fmt::format("{{nodes: {{b: {{type: bore, profile: {}}}, s: {{type: strike, body: b}}, "
                                   "p: {{type: pickup, body: b}}}}, wires: [p -> out], score: [{{to: s}}]}}",
                                   profile),
                       {4800}))),
                   -12, 8);
}

TEST_CASE("a bore that cannot be built says where and why") {
    const auto fault = [](const std::string& settings) {
        return faultOf("nodes:\n  b:\n    type: bore\n    " + settings);
    };
    const std::string tube = "profile: [[0, 12mm], [1m, 12mm]]\n    ";
    CHECK_HAS(fault("profile: [[0, 12mm], [1m, 0]]"),
              "patch:4:14: bore \"b\": in entry 2 of \"profile\", the diameter is 0");
    CHECK_HAS(fault("profile: [[0, 12mm], [1m, 9mm], [0.5, 9mm]]"),
              "entry 3 of \"profile\", the position 500 mm");
    CHECK_HAS(fault("profile: [[0, 12], [1400, 120]]"), "check the units");
    CHECK_HAS(fault("profile: [[0, 12mm]]"), "at least 7.16 mm at this rate");
    CHECK_HAS(fault("profile: [{length: 1m, to: 12mm}]"), "needs the diameter \"from\"");
    CHECK_HAS(fault("profile: [[0, 9mm], {lenght: 1m, to: 12mm}]"), "did you mean \"length\"");
    CHECK_HAS(fault("profile: [[0, 9mm], {length: 1m, to: 12mm, curve: flair}]"), "cannot be \"flair\"");
    CHECK_HAS(fault("profile: [0, 9mm, 1m, 9mm]"), "it must be a point");
    CHECK_HAS(fault(tube + "loss: -1"), "patch:5:11: \"loss\" of bore \"b\" is -1");
    CHECK_HAS(
        fault(tube + "valves: [{at: 0.5, length: 3cm, adds: 0.1}, {at: 0.52, length: 3cm, adds: 0.1}]"),
        "patch:5:13: bore \"b\": in entry 2 of \"valves\", valve 2 starts at 520 mm, so it overlaps valve 1");
    CHECK_HAS(fault(tube + "valves: [{at: 0.99, length: 3cm, adds: 0.1}]"),
              "ends at 1020 mm in a bore of 1000 mm");
    CHECK_HAS(fault(tube + "valves: [{at: 0.5, length: 3cm}]"), "needs a number for \"adds\"");
    CHECK_HAS(fault(tube + "\n  v: {type: valve, body: b}"), "there is no valve 1");
    CHECK_HAS(fault(tube + "mouth: open\n  l: {type: lips, body: b}"), "cannot seal");
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [0.3, 0.2]}, l: {type: lips, body: p}}"),
              "must be a \"bore\"");
}
