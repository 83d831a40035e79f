#include "measures.hpp"

using namespace rig;

namespace {

/// Channel 1 is a pickup and channel 2, if asked for, the energy.
std::string hit(const std::string& sheet, const std::string& strike, const std::string& wires = "") {
    return fmt::format(R"(
        nodes:
          sheet: {{{}}}
          mallet: {{type: strike, body: sheet, at: [0.31, 0.44], {}}}
          mic: {{type: pickup, body: sheet, at: [0.63, 0.72]}}
          joules: {{type: pickup, body: sheet, quantity: energy}}
        score: [{{to: mallet}}]
        wires: [mic -> out.1, {}]
    )",
                       sheet, strike, wires);
}

/// sqrt(D / (rho H)) of steel.
double steelStiffness(double thickness) {
    return thickness * std::sqrt(2e11 / (12 * 7850 * (1 - 0.3 * 0.3)));
}

void checkMode(const Samples& sound, double wanted, double tolerance) {
    CHECK_NEAR(peakFrequency(sound, 0.95 * wanted, 1.05 * wanted), wanted, tolerance * wanted);
}

} // namespace

TEST_CASE("a round membrane of any size has the modes of Bessel's zeros") {
    Dice dice(1);
    for (int trial = 0; trial < 4; ++trial) {
        const double radius = dice(0.05, 0.09), tension = dice(3000, 6000);
        CAPTURE(radius);
        const Samples sound = renderMono(
            hit(fmt::format("type: membrane, radius: {}, tension: {}, young: 0, t60: inf", radius, tension),
                "length: 0.3ms"),
            {4800});
        for (const double zero : {2.404826, 3.831706, 5.135622})
            checkMode(sound, zero * std::sqrt(tension / (1400 * 0.00025)) / (tau * radius), 0.004);
    }
}

TEST_CASE("a rectangular membrane has the modes of theory, at its true size") {
    const Samples sound = renderMono(
        hit("type: membrane, size: [0.131, 0.087], tension: 5000, young: 0, t60: inf", "length: 0.3ms"),
        {4800});
    for (const auto& [m, n] : {std::pair(1, 1), {2, 1}, {1, 2}})
        checkMode(sound, std::sqrt(5000 / (1400 * 0.00025)) / 2 * std::hypot(m / 0.131, n / 0.087), 0.002);
}

TEST_CASE("softly hit, clamped plates have the modes that Leissa tabulates") {
    // w a^2 sqrt(rho H / D), with a the radius or the side: A. W. Leissa, Vibration of Plates (1969).
    Dice dice(2);
    for (int trial = 0; trial < 3; ++trial) {
        const double radius = dice(0.13, 0.18);
        CAPTURE(radius);
        const Samples sound = renderMono(
            hit(fmt::format("type: nonlinear_plate, radius: {}, t60: inf, nonlinearity: 0", radius),
                "length: 1ms"),
            {12000});
        for (const double number : {10.2158, 21.26})
            checkMode(sound, number * steelStiffness(0.001) / (tau * radius * radius), 0.015);
    }
    const Samples sound =
        renderMono(hit("type: nonlinear_plate, size: [0.3, 0.3], t60: inf", "force: 0.1"), {12000});
    for (const double number : {35.99, 73.39})
        checkMode(sound, number * steelStiffness(0.001) / (tau * 0.09), 0.015);
}

TEST_CASE("a sheet's T60 is the time to fall 60 dB, whatever its size and mass") {
    Dice dice(3);
    for (int trial = 0; trial < 8; ++trial) {
        const double t60 = dice(0.1, 0.4);
        const std::string sheet =
            trial % 2 == 0
                ? fmt::format("type: membrane, radius: {}, thickness: {}", dice(0.02, 0.04), dice(1e-4, 4e-4))
                : fmt::format("type: nonlinear_plate, radius: {}, thickness: {}", dice(0.09, 0.11),
                              dice(1.5e-3, 3e-3));
        CAPTURE(sheet);
        const Samples joules =
            render(hit(fmt::format("{}, t60: {}", sheet, t60), "force: 1, length: 0.3ms", "joules -> out.2"),
                   {4900})[1];
        CHECK_NEAR(6 / std::log10(joules[99] / joules[4899]) * 0.1, t60, 0.01 * t60);
    }
    // This one's lowest mode is at 1 kHz.
    const Samples sound = renderMono(
        hit("type: membrane, radius: 0.03827, tension: 3500, young: 0, t60: [2, 0.25]", "length: 0.3ms"),
        {9600});
    const double fall = decibels(amplitudeAt(std::span(sound).first(4800), 1000) /
                                 amplitudeAt(std::span(sound).last(4800), 1000));
    CHECK_NEAR(60 / fall * 0.1, 0.25, 0.003);
}

TEST_CASE("a lossless sheet keeps its energy however hard it is hit, on every vector unit") {
    onEveryTarget([] {
        Dice dice(4);
        for (int trial = 0; trial < 16; ++trial) {
            const std::string sheet =
                fmt::format("type: nonlinear_plate, t60: inf, {}, boundary: {}, tension: {}, {}",
                            trial % 8 < 4 ? fmt::format("radius: {}", dice(0.06, 0.12))
                                          : fmt::format("size: [{}, {}]", dice(0.05, 0.3), dice(0.05, 0.2)),
                            trial < 8 ? "clamped" : "supported", trial % 3 * 2000,
                            std::array{"stretch: free", "stretch: held", "stretch: uniform",
                                       "solver: implicit"}[trial % 4]);
            CAPTURE(sheet);
            const std::string force = trial % 4 == 3 ? "force: 3000" : "force: 50000";
            CHECK(driftOf(render(hit(sheet, force + ", length: 0.5ms", "joules -> out.2"), {300})[1], 30) <
                  1e-9);
        }
    });
}

TEST_CASE("the explicit step follows the implicit one where both are far from linear") {
    for (const char* shape : {"size: [0.26, 0.21]", "radius: 0.12"}) {
        const auto soundOf = [&](const char* more) {
            return renderMono(hit(fmt::format("type: nonlinear_plate, {}, {}", shape, more), "force: 250"),
                              {2000});
        };
        const Samples exact = soundOf("solver: implicit");
        CHECK(largestDifference(soundOf("solver: explicit"), exact) < 0.02 * peak(exact));
        CHECK(largestDifference(soundOf("nonlinearity: 0"), exact) > 0.3 * peak(exact));
    }
}

TEST_CASE("under a steady load a clamped disc stiffens as Timoshenko has it") {
    // For a force at the centre, w / H + A (w / H)^3 = 0.217 P a^2 / (E H^4), where A is 0.200 if the rim is
    // free to draw in and 0.443 if it is held: Timoshenko and Woinowsky-Krieger, Theory of Plates and Shells.
    const auto sagOf = [](const std::string& more) {
        return renderMono(fmt::format(R"(
            nodes:
              disc: {{type: nonlinear_plate, radius: 0.15, damping: 600, {}}}
              one: {{type: constant, value: 1}}
              load: {{type: drive, body: disc, at: [0.5, 0.5], force: 25}}
              sag: {{type: pickup, body: disc, at: [0.5, 0.5], quantity: displacement, calibrate: false, gain: 1000}}
            wires: [one -> load, sag -> out]
        )",
                                      more),
                          {1500})
            .back();
    };
    const double linear = sagOf("nonlinearity: 0");
    CHECK_NEAR(linear, 0.217 * 25 * 0.15 * 0.15 / (2e11 * 1e-12), 0.03 * linear); // The load covers a cell.
    for (const auto& entry : {std::pair("stretch: free", 0.200), {"stretch: held", 0.443}}) {
        const double sag = sagOf(entry.first);
        CHECK_NEAR((linear - sag) / std::pow(sag, 3), entry.second, 0.08 * entry.second);
    }
}

TEST_CASE("a string tied to a gong shares its energy with it, and none is lost or made") {
    const Sound sound = renderEveryWay(R"(
        nodes:
          gong: {type: nonlinear_plate, radius: 0.08, thickness: 0.4mm, t60: inf}
          wire: {type: string, pitch: A2, boundary2: free, t60: inf}
          tie: {type: bridge, bodies: [wire, gong], at2: [0.4, 0.55]}
          mallet: {type: strike, body: gong, force: 300, length: 0.5ms}
          inGong: {type: pickup, body: gong, quantity: energy}
          inWire: {type: pickup, body: wire, quantity: energy}
        wires: [inGong -> out.1, inWire -> out.1, inWire -> out.2]
        score: [{to: mallet}]
    )",
                                       1500);
    CHECK(driftOf(sound[0], 30) < 1e-8);
    CHECK(peak(sound[1]) > 0.02 * sound[0].back());
}

TEST_CASE("a membrane follows its tension as it moves") {
    const Samples sound = renderMono(R"(
        nodes:
          head: {type: membrane, radius: 0.06, tension: 2000, young: 0, t60: inf}
          stick: {type: strike, body: head, length: 1ms}
          mic: {type: pickup, body: head}
        wires: [mic -> out]
        score: [{to: stick}, {time: 10ms, to: head, tension: 6000, ramp: 10ms}]
    )",
                                     {5800});
    checkMode({sound.begin() + 1000, sound.end()}, 2.404826 * std::sqrt(6000 / 0.35) / (tau * 0.06), 0.004);
}

TEST_CASE("an ordinary strike on a sheet is heard near -12 dB") {
    for (const char* sheet : {"nonlinear_plate", "nonlinear_plate, size: [0.3, 0.2]",
                              "nonlinear_plate, radius: 0.3, thickness: 4mm",
                              "membrane, radius: 0.1, coarsen: 2", "membrane, coarsen: 3"}) {
        CAPTURE(std::string(sheet));
        CHECK_NEAR(decibels(peak(renderMono(fmt::format(R"(
            nodes: {{sheet: {{type: {}}}, mallet: {{type: strike, body: sheet}}, mic: {{type: pickup, body: sheet}}}}
            wires: [mic -> out]
            score: [{{to: mallet}}]
        )",
                                                        sheet),
                                            {2400}))),
                   -12, 7);
    }
}

TEST_CASE("a sheet that cannot be built says why") {
    CHECK_HAS(faultOf("nodes: {p: {type: nonlinear_plate, radius: 300}}"),
              "patch:1:44: nonlinear_plate \"p\": a size of 600 x 600 m");
    CHECK_HAS(faultOf("nodes: {p: {type: nonlinear_plate, size: [0.01, 0.4]}}"), "must span 2 cells");
    CHECK_HAS(faultOf("nodes: {p: {type: nonlinear_plate, size: [0.3]}}"), "a disc has a radius");
    CHECK_HAS(faultOf("nodes: {p: {type: membrane, size: [0.1, 0.1], radius: 0.1}}"), "give one");
    CHECK_HAS(faultOf("nodes: {p: {type: membrane, young: 0, tension: 0}}"), "needs a tension");
    CHECK_HAS(faultOf("nodes: {p: {type: membrane, solver: implicit}}"), "needs stretch: free");
}
