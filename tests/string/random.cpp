#include "support.hpp"

#include <random>

using namespace rig;

namespace {

class Dice {
public:
    explicit Dice(unsigned seed) : random(seed) {}

    double between(double low, double high) {
        return low + (high - low) * static_cast<double>(random()) / 0x1p32;
    }
    double scale(double low, double high) { return low * std::pow(high / low, between(0, 1)); }
    const char* oneOf(std::initializer_list<const char*> words) {
        return words.begin()[random() % words.size()];
    }

    /// Ends and shared nodes come up often.
    double place() {
        return random() % 3 == 0 ? std::array{0.0, 0.3, 0.301, 1.0}[random() % 4] : between(0, 1);
    }

    /// Fills each # with the next of the numbers, which are drawn in order.
    static std::string fill(std::string text, std::initializer_list<double> numbers) {
        for (const double number : numbers)
            text.replace(text.find('#'), 1, fmt::format("{}", number));
        return text;
    }

private:
    std::mt19937 random;
};

/// The ranges are those of docs/strings.md.
std::string randomInstrument(unsigned seed) {
    Dice dice(seed);
    const auto fill = Dice::fill;
    std::string patch = "nodes:\n  board: {type: plate, size: [0.2, 0.15], thickness: 3mm}\n", score;
    const std::string end = dice.oneOf({"supported", "clamped", "free"});
    if (seed % 4 == 0)
        patch += fill(
            "  line: {type: bar, length: #, thickness: #, width: #, boundary: clamped, boundary2: " + end +
                "}\n",
            {dice.scale(0.1, 1), dice.scale(5e-4, 5e-3), dice.scale(2e-3, 0.03)});
    else
        patch += fill("  line: {type: string, length: #, tension: #, diameter: #, t60: [20, #], "
                      "polarisations: #, boundary2: " +
                          end + "}\n",
                      {dice.scale(0.3, 1.2), dice.scale(10, 300), dice.scale(2e-4, 2e-3), dice.scale(0.1, 20),
                       seed % 4 == 1 ? 2.0 : 1.0});
    if (end == "free")
        patch += "  tie: {type: bridge, bodies: [line, board]}\n";
    patch += fill("  neck: {type: frets, body: line, count: #, height: #, board: [#], stiffness: #, "
                  "exponent: #, loss: #}\n",
                  {std::floor(dice.between(0, 37)), -dice.scale(1e-5, 3e-3), -dice.scale(1e-4, 5e-3),
                   dice.scale(1e5, 1e15), dice.between(1, 4), dice.between(0, 100)});
    for (const std::string name : {"a", "b", "c"}) {
        patch += fill("  " + name + ": {type: " + (name == "c" ? "violin_bow" : "finger") +
                          ", body: line, at: #, mass: #, stiffness: #, exponent: #, loss: #, drag: #}\n",
                      {dice.place(), dice.scale(1e-3, 0.2), dice.scale(1e3, 1e8), dice.between(1, 4),
                       dice.between(0, 100), dice.between(0, 10)});
        patch += fill("  r" + name + ": {type: rattle, bodies: [line, " +
                          dice.oneOf({"board], at2: [0.4, 0.4]", "line], at2: 0.3"}) +
                          ", at: #, mass: #, stiffness: #, exponent: #, damping: #, gap: #}\n",
                      {dice.place(), dice.scale(1e-4, 0.1), dice.scale(1e2, 1e9), dice.between(1, 3),
                       dice.scale(1e-3, 100), dice.scale(1e-8, 1e-3)});
        for (int move = 0; move < 4; ++move)
            score += fill(
                "  - {time: #, to: " + name +
                    ", at: #, force: #, side_force: #, ramp: #}\n  - {time: #, to: pick, at: #, force: #}\n",
                {dice.between(0, 0.04), dice.place(), dice.between(-5, 20), dice.between(-10, 10),
                 dice.scale(1e-5, 0.05), dice.between(0, 0.04), dice.place(), dice.between(-20, 20)});
    }
    return patch +
           "  pick: {type: pluck, body: line}\n  mic: {type: pickup, body: line, quantity: displacement, "
           "calibrate: false}\n" +
           "wires: [mic -> out]\nscore:\n" + score;
}

} // namespace

TEST_CASE("random instruments and gestures stay finite") {
    for (unsigned seed = 1; seed <= 40; ++seed) {
        CAPTURE(seed);
        const Samples sound = renderMono(randomInstrument(seed), {2400});
        CHECK(peak(sound) > 0);
        CHECK(peak(sound) < 2); // Metres: all its forces together bend the slackest string less.
    }
}
