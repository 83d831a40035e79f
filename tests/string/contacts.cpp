#include "nodes/physmod/string/spring.hpp"
#include "support.hpp"

#include <random>

using namespace rig;

namespace {

/// A hard pluck on a lossless string. Channel 1 is the whole energy, and channel 2 that of the first part.
Sound energiesOf(const std::vector<std::string>& parts, std::size_t frames = 4000) {
    std::string nodes, wires = "joules -> out.1, part0.energy -> out.2";
    for (std::size_t index = 0; index < parts.size(); ++index) {
        nodes += fmt::format("          part{}: {{{}}}\n", index, parts[index]);
        wires += fmt::format(", part{}.energy -> out.1", index);
    }
    return render(fmt::format(R"(
        nodes:
          wire: {{type: string, pitch: A2, diameter: 0.8mm, t60: inf}}
          pick: {{type: pluck, body: wire, at: 0.7, force: 6, length: 2ms}}
          joules: {{type: pickup, body: wire, quantity: energy}}
{}        wires: [{}]
        score: [{{to: pick}}]
    )",
                              nodes, wires),
                  {frames});
}

Samples stopped(const std::string& parts, const std::string& score) {
    const Samples sound = renderMono(fmt::format(R"(
        nodes:
          wire: {{type: string, pitch: A3, tension: 100, diameter: 0.3mm, damping: 200}}
          pick: {{type: pluck, body: wire, at: 0.87, force: 0.5, length: 1ms}}
          mic: {{type: pickup, body: wire, at: 0.93}}
          {}
        wires: [mic -> out]
        score: [{{time: 0.05, to: wire, damping: 0}}, {{time: 0.05, to: pick}}, {}]
    )",
                                                 parts, score),
                                     {14400});
    return {sound.begin() + 4800, sound.end()};
}

} // namespace

TEST_CASE("the table of powers agrees with the C library to three units in the last place") {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> octave(-130, 10);
    for (const double p : {1.0, 1.3, 2.2, 3.3, 7.9}) {
        const nodes::PowerTable table(p);
        double worst = 0;
        for (int trial = 0; trial < 5000; ++trial) {
            const double x = std::exp2(octave(random));
            worst =
                std::max(worst, std::abs(table.of(x) - std::pow(x, p)) / std::max(std::pow(x, p), 1e-300));
        }
        CHECK(worst <= 3 * 0x1p-52);
        CHECK(table.of(0) == 0);
        CHECK(table.of(-1e-3) == 0);
    }
}

TEST_CASE("lossless frets, boards, fingers and rattles keep the energy") {
    const std::string finger =
        "type: finger, body: wire, force: 3, loss: 0, drag: 0, height: 4mm, mass: 2g, at: ";
    const std::string rattle = "type: rattle, damping: 0, gap: 0.1mm, stiffness: 1e7, at: 0.3, bodies: ";
    const std::vector<std::vector<std::string>> cases{
        {"type: frets, body: wire, loss: 0"},
        {"type: frets, body: wire, loss: 0, stiffness: 1e15, exponent: 2.3, board: [-1.2mm]"},
        {"type: frets, body: wire, loss: 0, count: 0, stiffness: 1e5, exponent: 1, board: [-0.01mm]"},
        {"type: frets, body: wire, loss: 0", finger + "0.24", finger + "0.245"},
        {rattle + "[wire]"},
        {rattle + "[wire]", "type: frets, body: wire, loss: 0, board: [-1.2mm]"},
        {"type: spring, bodies: [wire], at: 0.5, stiffness: 300, cubic: 1e8",
         "type: frets, body: wire, loss: 0"},
        {rattle + "[wire, wire], at2: 0.302"},
        {rattle + "[wire, wire], at2: 0.6, exponent: 2.7, mass: 1g"},
        {rattle + "[wire]", rattle + "[wire, wire], at2: 0.302"}};
    for (const auto& parts : cases) {
        CAPTURE(parts.back());
        const Sound energies = energiesOf(parts);
        CHECK(driftOf(energies[0], 100) < 1e-8);
        CHECK(peak(energies[1]) > 1e-4 * peak(energies[0]));
    }
}

TEST_CASE("with loss they only ever take energy away") {
    const Samples energy =
        energiesOf({"type: frets, body: wire, board: [-1.5mm]", "type: rattle, bodies: [wire], at: 0.95"})[0];
    double rise = 0;
    for (std::size_t frame = 100; frame < energy.size(); ++frame)
        rise = std::max(rise, energy[frame] - energy[frame - 1]);
    CHECK(rise < 1e-10 * energy[100]);
    CHECK(energy.back() < 0.95 * energy[100]);
}

TEST_CASE("a finger on a plate keeps the energy too, and comes to bear with its force") {
    const auto pressed = [](const char* loss) {
        return render(fmt::format(R"(
            nodes:
              sheet: {{type: plate, size: [0.2, 0.15], t60: {}}}
              thumb: {{type: finger, body: sheet, force: 2, height: 0.1mm, loss: 0, drag: {}}}
              joules: {{type: pickup, body: sheet, quantity: energy}}
            wires: [joules -> out.1, thumb.energy -> out.1, thumb.contact -> out.2]
        )",
                                  loss, *loss == 'i' ? 0 : 20),
                      {4000});
    };
    const Sound lossless = pressed("inf");
    CHECK(driftOf(lossless[0], 1) < 1e-9);
    CHECK(peak(lossless[1]) > 4);
    CHECK_NEAR(pressed("0.02")[1].back(), 2, 1e-3);
}

TEST_CASE("a linear rattle on a heavy body rings at the frequency of its spring and mass") {
    const Samples force = renderMono(R"(
        nodes:
          beam: {type: bar, length: 2, width: 1, thickness: 5cm, boundary: clamped, t60: 0.01}
          hit:  {type: strike, body: beam}
          bead: {type: rattle, bodies: [beam, beam], mass: 1g, stiffness: 2000, exponent: 1, damping: 0}
        wires: [bead.force -> out]
        score: [{to: hit}]
    )",
                                     {12000});
    CHECK_NEAR(centsOff(force, std::sqrt(2 * 2000 / 0.001) / tau), 0, 1.5);
}

TEST_CASE("of two fingers on one string the higher stops it, and lifting that leaves the lower") {
    const std::string hand = R"(neck: {type: frets, body: wire, height: [-0.6mm, -3mm]}
          index: {type: finger, body: wire, at: 1 - 2 ^ (-2.6 / 12), force: 5}
          ring: {type: finger, body: wire, at: 1 - 2 ^ (-4.6 / 12), force: 5})";
    CHECK_NEAR(centsOff(stopped(hand, ""), pitchOf(62), 0.2), 0, 5);
    CHECK_NEAR(centsOff(stopped(hand, "{time: 0.02, to: ring, force: 0}"), pitchOf(60), 0.2), 0, 5);
    CHECK_NEAR(centsOff(stopped(hand, "{time: 0.01, to: ring, force: 0}, {time: 0.01, to: index, force: 0}"),
                        220, 0.2),
               0, 1);
}

TEST_CASE("a light finger at the middle leaves the even harmonics") {
    const Samples sound =
        stopped("touch: {type: finger, body: wire, at: 0.5, force: 0.2, height: 0, mass: 1g, loss: 5}", "");
    CHECK(amplitudeAt(sound, 440) > 30 * amplitudeAt(sound, 220));
    CHECK(amplitudeAt(sound, 880) > 30 * amplitudeAt(sound, 660));
}

TEST_CASE("a string with a lifted finger and a rattle goes to sleep and wakes alike at every block size") {
    const Sound sound = renderEveryWay(R"(
        nodes:
          wire: {type: string, pitch: A4, t60: 0.02}
          neck: {type: frets, body: wire}
          tip:  {type: finger, body: wire, force: 3}
          bead: {type: rattle, bodies: [wire], exponent: 1, stiffness: 1e4, damping: 0.5, mass: 0.1g}
          pick: {type: pluck, body: wire, force: 1}
          mic:  {type: pickup, body: wire}
        wires: [mic -> out]
        score: [{to: pick}, {time: 0.01, to: tip, force: 0}, {time: 0.29, to: pick}, {time: 0.3, to: tip, force: 2}]
    )",
                                       15000);
    CHECK(peak(std::span(sound[0]).subspan(13000, 900)) == 0);
    CHECK(peak(std::span(sound[0]).last(1000)) > 1e-4);
}
