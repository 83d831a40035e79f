#include "support.hpp"

using namespace rig;

namespace {

/// The string's speed under a bow that reaches 0.2 m/s an eighth of the way from the bridge.
Samples underBow(int polarisations, const std::string& more = "") {
    const Samples speed = renderMono(fmt::format(R"(
        nodes:
          gut: {{type: string, length: 0.69, pitch: D3, tension: 135, diameter: 0.3mm, t60: [2, 0.25], polarisations: {}}}
          bow: {{type: violin_bow, body: gut, at: 0.875, force: 0.9, speed: 0, drag: 10, side_drag: 1000, height: 0}}
          mic: {{type: pickup, body: gut, at: 0.875, calibrate: false, quantity: pressure, gain: 0.5}}
          {}
        wires: [mic -> out]
        score: [{{time: 0.02, to: bow, speed: 0.2, ramp: 0.06}}]
    )",
                                                 polarisations, more),
                                     {28800});
    return {speed.end() - 9600, speed.end()};
}

} // namespace

TEST_CASE("a bowed string reaches Helmholtz motion") {
    for (const int polarisations : {1, 2}) {
        CAPTURE(polarisations);
        const Samples speed = underBow(polarisations);
        // It goes with the bow for seven eighths of each period, and flies back once, seven times as fast.
        double slips = 0, slipping = 0, travel = 0, sticking = 0;
        for (std::size_t frame = 1; frame < speed.size(); ++frame) {
            slips += speed[frame] < -0.4 && speed[frame - 1] >= -0.4 ? 1 : 0;
            sticking += std::abs(speed[frame] - 0.2) < 0.02 ? 1 : 0;
            slipping += speed[frame] < -0.4 ? 1 : 0;
            travel += speed[frame] < -0.4 ? speed[frame] : 0;
        }
        CHECK_NEAR(slips, 0.2 * pitchOf(50), 1);
        CHECK_NEAR(slipping / 9600, 1.0 / 8, 0.02);
        CHECK(sticking / 9600 > 0.75);
        CHECK_NEAR(travel / slipping, -7 * 0.2, 0.2);
        CHECK_NEAR(centsOff(speed, pitchOf(50)), 0, 8);
    }
}

TEST_CASE("a finger's grip stops a bowed string, also with another close behind it") {
    const std::string finger =
        "{type: finger, body: gut, force: 6, mass: 50g, side_drag: 100, drag: 5, height: 0, at: ";
    for (const std::string& behind : {std::string(), "\n          two: " + finger + "0.24}"})
        CHECK_NEAR(centsOff(underBow(2, "one: " + finger + "0.25}" + behind), pitchOf(50) / 0.75, 0.1), 0,
                   15);
}

TEST_CASE("a finger that is dragged across the string slips at 1.5 times its force") {
    // Friction on skin tends to (3 / pi) (pi / 2) of the normal force, and the damper takes the rest.
    const Sound sound = render(R"(
        nodes:
          gut: {type: string, tension: 100, t60: 0.03, polarisations: 2}
          tip: {type: finger, body: gut, at: 0.5, force: 1, side_force: 20, side_stiffness: 0, drag: 20, height: 0}
          mic: {type: pickup, body: gut, at: 0.25, quantity: displacement, calibrate: false}
        wires: [mic -> out]
    )",
                               {24000});
    CHECK_NEAR(sound[0].back(), 1.5 * 0.65 / (8 * 100), 2e-6);
}

TEST_CASE("a bow makes a bar sing at one of its modes") {
    const Samples sound = renderMono(R"(
        nodes:
          rod: {type: bar, pitch: A4, width: 1cm, thickness: 2mm, boundary: clamped, t60: [2, 0.7]}
          bow: {type: violin_bow, body: rod, at: 0.5, force: 0.2, speed: 0.05}
          mic: {type: pickup, body: rod, at: 0.5, calibrate: false}
        wires: [mic -> out]
    )",
                                     {19200});
    CHECK_NEAR(centsOff(std::span(sound).last(9600), 440, 0.1), 0, 10);
    CHECK_NEAR(amplitudeAt(std::span(sound).last(9600), 440), 0.05, 0.015);
}
