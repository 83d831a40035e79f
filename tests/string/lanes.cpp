// Bows, fingers and rattles that are solved in vector lanes, against the general solvers. Frets that nothing
// reaches send a string's nodes to those, and change nothing else.
#include "support.hpp"

using namespace rig;

namespace {

std::string fretsOn(const std::string& body) {
    return fmt::format("  {0}_neck: {{type: frets, body: {0}, count: 1, height: -1}}\n", body);
}

void checkAgainstGeneralSolver(const std::string& patch, const std::string& frets, std::size_t frames,
                               double tolerance) {
    const Samples wanted = renderMono(patch + frets, {frames});
    REQUIRE(peak(wanted) > 0);
    onEveryTarget([&] {
        CHECK_NEAR(largestDifference(renderMono(patch, {frames}), wanted) / peak(wanted), 0, tolerance);
    });
    CHECK(renderEveryWay(patch, frames)[0] != wanted); // Or one solver was compared with itself.
}

} // namespace

TEST_CASE("bows and fingers in lanes move a string as the general solver does") {
    for (const std::string solver : {"exact", "ness_bowed"})
        for (const auto& places :
             std::vector<std::vector<double>>{{}, {0.05, 0.2}, {0.004, 0.1, 0.2, 0.215, 0.4}}) {
            CAPTURE(solver);
            CAPTURE(places.size());
            std::string patch = fmt::format(R"(
wires: [mic -> out]
score: [{{to: bow, speed: 0.2, at: 0.9, ramp: 0.06}}, {{time: 0.07, to: bow, stiffness: 2e6, ramp: 1ms}}]
nodes:
  gut: {{type: string, length: 0.69, pitch: D3, tension: 135, diameter: 0.3mm, t60: [0.3, 0.05], polarisations: 2}}
  bow: {{type: violin_bow, body: gut, at: 0.875, force: 0.9, speed: 0, drag: 10, height: 0, solver: {}}}
  mic: {{type: pickup, body: gut, at: 0.95, quantity: displacement}}
)",
                                            solver);
            for (std::size_t i = 0; i < places.size(); ++i)
                patch += fmt::format("  tip{}: {{type: finger, body: gut, at: {}, force: 4, stiffness: 1e5, "
                                     "exponent: 2.2, drag: 10, height: 0, vibrato: 0.002, solver: {}}}\n",
                                     i, places[i], solver);
            checkAgainstGeneralSolver(patch, fretsOn("gut"), 4000, 1e-7);
        }
}

TEST_CASE("rattles in lanes move their strings as the general solver does") {
    for (const int count : {1, 7, 27}) {
        CAPTURE(count);
        std::string patch = R"(
wires: [mic -> out]
score: [{to: pick}, {time: 4ms, to: bead0, exponent: 2, at: 0.07, ramp: 2ms}]
nodes:
  low:  {type: string, pitch: A2}
  high: {type: string, pitch: D3}
  pick: {type: pluck, body: low, at: 0.93, force: 2, length: 1ms}
  mic:  {type: pickup, body: high, at: 0.95, quantity: displacement}
)";
        for (int i = 0; i < count; ++i)
            patch += fmt::format(
                "  bead{}: {{type: rattle, {}, at: {}, mass: {}, stiffness: 1e4 * 300 ^ {}, "
                "exponent: 1 + {}, damping: {}, gap: {}}}\n",
                i, i % 3 == 2 ? "bodies: [low]" : fmt::format("bodies: [low, high], at2: {}", 0.1 + 0.03 * i),
                0.08 + 0.03 * i, 1e-4 * (1 + i % 4), 0.3 * (i % 5), 0.3 * (i % 5), i % 2, 1e-6 * (i % 4));
        checkAgainstGeneralSolver(patch, fretsOn("low") + fretsOn("high"), 500, 1e-7);
    }
}
