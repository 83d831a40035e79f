#include "../support/rig.hpp"

#include <random>

using namespace rig;

namespace {

// Steel.
constexpr double young = 2e11, poisson = 0.3, density = 7850;

double stiffnessOf(double thickness) {
    return thickness * std::sqrt(young / (12 * density * (1 - poisson * poisson)));
}

/// Channel 1 is a pickup and channel 2, if asked for, the energy.
std::string struck(const std::string& plate, const std::string& more = "") {
    return fmt::format(R"(
        nodes:
          sheet: {{type: plate, {}}}
          mallet: {{type: strike, body: sheet, at: [0.21, 0.34], length: 0.3ms}}
          mic: {{type: pickup, body: sheet, at: [0.83, 0.72]}}
          joules: {{type: pickup, body: sheet, quantity: energy}}
        score: [{{to: mallet}}]
        wires: [mic -> out.1, {}]
    )",
                       plate, more);
}

} // namespace

TEST_CASE("a supported plate under tension has the modes of theory, at its true size") {
    constexpr double a = 0.53, b = 0.371, thickness = 0.001, tension = 3000;
    const Samples sound = renderMono(
        struck("size: [0.53, 0.371], thickness: 1mm, tension: 3000, boundary: supported, t60: inf"), {48000});
    for (const auto& [m, n] : {std::pair(1, 1), {2, 1}, {1, 2}, {3, 1}}) {
        const double wavenumber = std::numbers::pi * std::hypot(m / a, n / b);
        const double wanted =
            wavenumber *
            std::sqrt(tension / (density * thickness) + std::pow(stiffnessOf(thickness) * wavenumber, 2)) /
            tau;
        CHECK_NEAR(peakFrequency(sound, wanted - 3, wanted + 3), wanted, 0.004 * wanted);
    }
}

TEST_CASE("square plates have the modes that Leissa tabulates, for each boundary") {
    // w a^2 sqrt(rho H / D) at a Poisson's ratio of 0.3: A. W. Leissa, Vibration of Plates (1969), and later
    // refinements.
    const std::map<std::string, std::vector<double>> tables{{"clamped", {35.99, 73.39, 108.2}},
                                                            {"free", {13.47, 24.27, 34.80}},
                                                            {"corners", {7.11, 15.77, 38.43}}};
    for (const auto& entry : tables) {
        CAPTURE(entry.first);
        const Samples sound = renderMono(
            struck("size: [0.4, 0.4], thickness: 1mm, t60: inf, boundary: " + entry.first), {64000});
        for (const double number : entry.second) {
            const double wanted = number * stiffnessOf(0.001) / (0.4 * 0.4 * tau);
            CHECK_NEAR(peakFrequency(sound, 0.94 * wanted, 1.06 * wanted), wanted, 0.012 * wanted);
        }
    }
}

TEST_CASE("with no stiffness it is a membrane") {
    const Samples sound = renderMono(
        struck("size: [0.2, 0.15], thickness: 0.2mm, young: 0, density: 1400, tension: 4000, t60: inf"),
        {12000});
    const double wanted = std::sqrt(4000 / (1400 * 2e-4)) / 2 * std::hypot(1 / 0.2, 1 / 0.15);
    CHECK_NEAR(peakFrequency(sound, wanted - 30, wanted + 30), wanted, 0.001 * wanted);
}

TEST_CASE("T60 is the time to fall 60 dB, at 0 Hz and at 1 kHz") {
    const Samples sound =
        renderMono(struck("size: [0.25, 0.16], thickness: 2mm, boundary: supported, t60: [2, 0.5]"), {24000});
    for (const auto& [m, n] : {std::pair(1, 1), {2, 1}, {3, 1}}) {
        const double ideal = std::numbers::pi / 2 * stiffnessOf(0.002) * (m * m / 0.0625 + n * n / 0.0256);
        const double hertz = peakFrequency(sound, 0.96 * ideal, 1.01 * ideal);
        const double fall = decibels(amplitudeAt(std::span(sound).first(12000), hertz) /
                                     amplitudeAt(std::span(sound).last(12000), hertz));
        const double wanted =
            1 / (1 / 2.0 + (1 / 0.5 - 1 / 2.0) * hertz / 1000); // The rate of decay is linear in frequency.
        CHECK_NEAR(60 / fall * 0.25, wanted, 0.005 * wanted);
    }
}

TEST_CASE("damping adds the loss that it states") {
    const Samples joules =
        render(struck("size: [0.2, 0.15], t60: inf, damping: 7", "joules -> out.2"), {9800})[1];
    CHECK_NEAR(std::log(joules[199] / joules[9799]), 2 * 7 * 0.2, 0.03);
}

TEST_CASE("a lossless plate of any shape keeps its energy to rounding, on every vector unit") {
    onEveryTarget([] {
        std::mt19937 random(3);
        const auto between = [&](double low, double high) {
            return std::uniform_real_distribution(low, high)(random);
        };
        for (int trial = 0; trial < 32; ++trial) {
            const std::string plate = fmt::format(
                "size: [{}, {}], thickness: 1mm, poisson: {}, tension: {}, boundary: {}, t60: inf",
                between(0.04, 0.35), between(0.025, 0.2), between(0, 0.5), trial % 3 * 2000,
                std::array{"clamped", "supported", "free", "corners"}[trial % 4]);
            CAPTURE(plate);
            const Samples joules = render(struck(plate, "joules -> out.2"), {200})[1];
            const auto [least, most] = std::ranges::minmax(std::span(joules).subspan(20));
            CHECK(least > 0);
            CHECK(most - least < 1e-11 * most);
        }
    });
}

TEST_CASE("small grids that are struck on their creases keep their energy, and every vector unit agrees") {
    const double spacing = 2 * std::sqrt(stiffnessOf(0.001) / 48000);
    for (int trial = 0; trial < 8 * 8; ++trial) {
        const int length = 2 + trial / 8, width = 2 + trial % 8;
        const std::string patch = fmt::format(
            R"(
            rate: 48000
            nodes:
              sheet: {{type: plate, size: [{}, {}], thickness: 1mm, t60: inf, boundary: {}, grid: {}}}
              one: {{type: strike, body: sheet, at: [0.5, 0.27], length: 0.2ms}}
              two: {{type: strike, body: sheet, at: [0.27, 0.5], length: 0.3ms}}
              mic: {{type: pickup, body: sheet, at: [0.6, 0.65]}}
              joules: {{type: pickup, body: sheet, quantity: energy}}
            score: [{{to: one}}, {{to: two}}]
            wires: [mic -> out.1, joules -> out.2]
        )",
            (length + 0.01) * spacing, (width + 0.3) * spacing, trial % 5 == 0 ? "clamped" : "free",
            trial % 5 == 0 || trial % 3 == 0 ? "exact" : "ness");
        CAPTURE(patch);
        Samples first;
        onEveryTarget([&] {
            const auto channels = render(patch, {100});
            const auto [least, most] = std::ranges::minmax(std::span(channels[1]).subspan(20));
            CHECK(least > 0);
            CHECK(most - least < 1e-11 * most);
            first = first.empty() ? channels[0] : first;
            CHECK(largestDifference(channels[0], first) < 1e-11 * peak(first));
        });
    }
}

TEST_CASE("a strike gives a free plate its impulse as momentum, on an edge or a corner too") {
    for (const char* at : {"[0.3, 0.6]", "[0, 0.45]", "[1, 1]"}) {
        Engine engine(parsePatch(fmt::format(R"(
            nodes:
              sheet: {{type: plate, size: [0.2, 0.15], boundary: free, t60: inf}}
              mallet: {{type: strike, body: sheet, at: {}, force: 100, length: 1ms}}
              mic: {{type: pickup, body: sheet}}
            wires: [mic -> out]
            score: [{{to: mallet}}]
        )",
                                             at)));
        const Samples grid = engine.inspect("sheet", "grid");
        const auto meanHeightAfter = [&](std::size_t frames) {
            pull(engine, frames);
            const Samples u = engine.inspect("sheet", "displacement");
            const auto width = static_cast<std::size_t>(grid[1]);
            double sum = 0;
            for (std::size_t i = 0; i < u.size(); ++i)
                sum += u[i] * (i < width || i >= u.size() - width ? 0.5 : 1) *
                       (i % width == 0 || i % width == width - 1 ? 0.5 : 1);
            return sum / ((grid[0] - 1) * (grid[1] - 1));
        };
        const double first = meanHeightAfter(100), speed = (meanHeightAfter(480) - first) / 0.01;
        CHECK_NEAR(speed * density * 0.002 * 0.2 * 0.15, 100 * 0.001 / 2, 1e-9);
    }
}

TEST_CASE("a force on a held edge does nothing") {
    CHECK(peak(renderMono(R"(
        nodes: {sheet: {type: plate, size: [0.2, 0.15]}, mallet: {type: strike, body: sheet, at: [0, 0.5]}, mic: {type: pickup, body: sheet}}
        wires: [mic -> out]
        score: [{to: mallet}, {to: mallet, at: [0.3, 1]}]
    )",
                          {300})) == 0);
}

TEST_CASE("a plate that cannot be built says why") {
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [600, 400]}}"),
              "GiB, and the limit is 4e+07 nodes; are its sides in millimetres");
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [0.01, 0.4]}}"), "two cells");
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [0.3, 0.4], t60: [1, 2]}}"),
              "patch:1:49: plate \"p\": the decay time at 1 kHz is longer");
    CHECK_HAS(faultOf("nodes: {p: {type: plate, size: [0.3, 0.4], young: 0}}"), "needs a tension");
}
