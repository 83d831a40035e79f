#include "../support/files.hpp"

#include <numeric>

using namespace rig;

namespace {

Registry withBead() {
    Registry registry;
    registry.load(buildRoot / "tests" / "test_plugin.so");
    return registry;
}

/// The force on a free kilogram is the change of its speed.
Samples forceOf(const std::string& exciter, const std::string& score, std::size_t frames) {
    const Registry registry = withBead();
    Samples force =
        renderMono(fmt::format("rate: 1\nnodes: {{m: bead, x: {{body: m, {}}}, mic: {{type: pickup, body: m, "
                               "calibrate: false}}}}\nwires: [mic -> out]\nscore: {}",
                               exciter, score),
                   {.frames = frames, .registry = &registry});
    std::adjacent_difference(force.begin(), force.end(), force.begin());
    return force;
}

/// Two lossless plates and their connections. Channel 1 is all their energy, and 2 the first connection's
/// force.
Sound coupled(const std::vector<std::string>& connections) {
    std::string nodes, wires;
    for (std::size_t index = 0; index < connections.size(); ++index) {
        nodes += fmt::format("          c{}: {{{}}}\n", index, connections[index]);
        wires += fmt::format(", c{}.energy -> out.1", index);
    }
    return render(fmt::format(R"(
        nodes:
          a: {{type: plate, size: [0.17, 0.12], boundary: free, t60: inf}}
          b: {{type: plate, size: [0.13, 0.15], material: aluminium, t60: inf}}
          mallet: {{type: strike, body: a, length: 0.4ms, force: 900}}
          ea: {{type: pickup, body: a, quantity: energy}}
          eb: {{type: pickup, body: b, quantity: energy}}
{}
        wires: [ea -> out.1, eb -> out.1, c0.force -> out.2{}]
        score: [{{to: mallet}}]
    )",
                              nodes, wires),
                  {1500});
}

void checkConserves(const std::vector<std::string>& connections) {
    CAPTURE(connections[0]);
    const Sound sound = coupled(connections);
    const auto [least, most] = std::ranges::minmax(std::span(sound[0]).subspan(25));
    CHECK(peak(sound[1]) > 1);
    CHECK(most - least < 1e-9 * most);
}

} // namespace

TEST_CASE("a strike is a raised cosine, a pluck half of one, and overlapping ones add") {
    CHECK(largestDifference(forceOf("type: strike, force: 2, length: 4", "[{time: 1, to: x}]", 7),
                            Samples{0, 0, 1, 2, 1, 0, 0}) < 1e-12);
    CHECK(largestDifference(forceOf("type: pluck, force: 4, length: 3", "[{time: 1, to: x}]", 6),
                            Samples{0, 0, 1, 3, 0, 0}) < 1e-12);
    CHECK(largestDifference(
              forceOf("type: strike, force: 2, length: 4", "[{to: x}, {time: 1, to: x, force: 20}]", 6),
              Samples{0, 1, 12, 21, 10, 0}) < 1e-12);
}

TEST_CASE("a strike shorter than two samples keeps its impulse") {
    CHECK(largestDifference(forceOf("type: strike, force: 10, length: 0.4", "[{to: x}]", 3),
                            Samples{2, 0, 0}) < 1e-12);
}

TEST_CASE("a bow's force follows its friction curve, and peaks at the newtons given") {
    const Registry registry = withBead();
    const Samples speed = renderMono(R"(
        nodes: {m: bead, hair: {type: bow, body: m, force: 3, speed: 0.1, friction: 20, fade: 0}, mic: {type: pickup, body: m, calibrate: false}}
        wires: [mic -> out]
        score: [{to: hair}]
    )",
                                     {.frames = 9600, .registry = &registry});
    double most = 0;
    for (std::size_t i = 1; i < speed.size(); ++i) {
        const double force = (speed[i] - speed[i - 1]) * 48000, v = 0.1 - (speed[i] + speed[i - 1]) / 2;
        REQUIRE(std::abs(force - 3 * std::sqrt(2 * std::numbers::e) * 20 * v * std::exp(-400 * v * v)) <
                1e-6);
        most = std::max(most, force);
    }
    CHECK_NEAR(most, 3, 1e-4);
    CHECK_NEAR(speed.back(), 0.1, 1e-9);
}

TEST_CASE("a bow sustains what it bows, at its pitch and at about the speed of the bow") {
    const Registry registry = withBead();
    const Samples speed = renderMono(R"(
        nodes:
          m: bead
          tether: {type: spring, bodies: m, stiffness: (2 * pi * 100) ^ 2, damping: 5}
          hair: {type: bow, body: m, force: 10, speed: 0.1, friction: 20}
          mic: {type: pickup, body: m, calibrate: false}
        wires: [mic -> out]
        score: [{to: hair}]
    )",
                                     {.frames = 48000, .registry = &registry});
    CHECK_NEAR(peakFrequency(std::span(speed).last(12000), 60, 140), 100, 1);
    CHECK_NEAR(peak(std::span(speed).last(12000)), 0.1, 0.03);
}

TEST_CASE("a bow so heavy that its equation has three roots still lands on the curve") {
    const Registry registry = withBead();
    const Sound sound = render(R"(
        nodes:
          m: bead
          tether: {type: spring, bodies: m, stiffness: 1e9}
          hair: {type: bow, body: m, force: 2e4, speed: 0.05, friction: 20, fade: 0}
          mic: {type: pickup, body: m, calibrate: false}
        wires: [mic -> out.1, tether.force -> out.2]
        score: [{to: hair}]
    )",
                               {.frames = 2000, .registry = &registry});
    int sticking = 0;
    for (std::size_t i = 1; i < 2000; ++i) {
        const double force = (sound[0][i] - sound[0][i - 1]) * 48000 - sound[1][i],
                     v = 0.05 - (sound[0][i] + sound[0][i - 1]) / 2;
        REQUIRE(std::abs(force - 2e4 * std::sqrt(2 * std::numbers::e) * 20 * v * std::exp(-400 * v * v)) <
                1e-4);
        sticking += std::abs(v) < 0.035 ? 1 : 0;
    }
    CHECK(sticking > 100);
    CHECK(sticking < 1900);
}

TEST_CASE("lossless connections keep the energy") {
    checkConserves({"type: spring, bodies: [a, b], stiffness: 1e6, cubic: 1e14"});
    checkConserves({"type: spring, bodies: [a, a], at: [0, 0.3], at2: [1, 1], stiffness: 1e7"});
    checkConserves({"type: contact, bodies: [a, b], stiffness: 1e8, gap: 1e-5"});
    checkConserves(
        {"type: contact, bodies: [a, b], stiffness: 1e18, exponent: 2.7, one_sided: 0, gap: 1e-5"});
    checkConserves({"type: contact, bodies: a, stiffness: 1e13, exponent: 1, one_sided: 0.5"});
}

TEST_CASE("connections that share nodes are solved together, so they keep it too") {
    checkConserves({"type: spring, bodies: [a, b], stiffness: 1e10",
                    "type: spring, bodies: [a, b], stiffness: 3e10, at: [0.3, 0.64]"});
    checkConserves({"type: contact, bodies: [a, b], stiffness: 1e12",
                    "type: contact, bodies: a, stiffness: 1e11, one_sided: 0, gap: 1e-5",
                    "type: spring, bodies: [a, b], at2: [0.62, 0.35], stiffness: 1e5"});
    checkConserves(std::vector<std::string>(40, "type: spring, bodies: [a, b], stiffness: 1e5"));
}

TEST_CASE("two springs on one point act as one of their summed stiffness, and a damper only takes energy") {
    const Sound two = coupled(
        {"type: spring, bodies: [a, b], stiffness: 1e8", "type: spring, bodies: [a, b], stiffness: 3e8"});
    Sound one = coupled({"type: spring, bodies: [a, b], stiffness: 4e8"});
    for (double& force : one[1])
        force /= 4;
    CHECK(largestDifference(two[1], one[1]) < 1e-9 * peak(one[1]));
    const Samples joules = coupled({"type: spring, bodies: [a, b], damping: 50"})[0];
    CHECK(std::is_sorted(joules.rbegin(), joules.rend() - 25));
    CHECK(joules.back() < 0.5 * joules[25]);
}

TEST_CASE("pickups read displacement, its differences, and the mean of the nodes around them") {
    Engine engine(parsePatch(R"(
        nodes:
          p: {type: plate, size: [0.2, 0.15]}
          mallet: {type: strike, body: p}
          u: {type: pickup, body: p, at: [0.43, 0.61], calibrate: false, quantity: displacement}
          v: {type: pickup, body: p, at: [0.43, 0.61], calibrate: false}
          s: {type: pickup, body: p, at: [0.43, 0.61], calibrate: false, quantity: pressure}
          n: {type: pickup, body: p, at: [0.43, 0.61], calibrate: false, quantity: displacement, interpolate: false}
        wires: [u -> out.1, v -> out.2, s -> out.3, n -> out.4]
        score: [{to: mallet}]
    )"));
    const Sound sound = pull(engine, 100);
    CHECK_NEAR(sound[1][99], (sound[0][99] - sound[0][98]) * 48000, 1e-12);
    CHECK_NEAR(sound[2][99], (sound[0][99] - sound[0][97]) * 48000, 1e-12);
    const Samples grid = engine.inspect("p", "grid"), u = engine.inspect("p", "displacement");
    const double x = 0.43 * (grid[0] - 1), y = 0.61 * (grid[1] - 1);
    const auto at = [&](double i, double j) { return u[static_cast<std::size_t>(i * grid[1] + j)]; };
    const auto along = [&](double i) {
        return std::lerp(at(i, std::floor(y)), at(i, std::ceil(y)), y - std::floor(y));
    };
    CHECK(sound[3][99] == at(std::round(x), std::round(y)));
    CHECK_NEAR(sound[0][99], std::lerp(along(std::floor(x)), along(std::ceil(x)), x - std::floor(x)), 1e-18);
}

TEST_CASE("an ordinary strike lands near -12 dB on very different plates") {
    for (const char* plate :
         {"size: [0.6, 0.4]", "size: [0.3, 0.2], thickness: 0.4mm, material: aluminium, boundary: corners",
          "size: [1.2, 0.9], thickness: 8mm, material: bronze, boundary: free",
          "size: [0.25, 0.2], thickness: 2mm, material: glass, boundary: supported",
          "size: [0.3, 0.3], thickness: 0.2mm, young: 0, density: 1400, tension: 6000"}) {
        CAPTURE(std::string(plate));
        const Samples sound =
            renderMono(fmt::format("nodes: {{p: {{type: plate, {}}}, m: {{type: strike, body: p}}, mic: "
                                   "{{type: pickup, body: p}}}}\nwires: [mic -> out]\nscore: [{{to: m}}]",
                                   plate),
                       {12000});
        CHECK_NEAR(decibels(peak(sound)), -12, 6);
    }
}
