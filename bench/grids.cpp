// Prints the time of a node-step, on one core, at a tenth of and at ten times the usual plate and box.
#include <dspatch/engine.hpp>

#include <fmt/core.h>

#include <cmath>
#include <numeric>

using namespace dspatch;

namespace {

constexpr double nodeStepsInARound = 4e8;
constexpr int rounds = 3;

std::string plate(double scale) {
    const double side = std::sqrt(scale);
    return fmt::format("{{type: plate, size: [{}, {}], thickness: 1.5mm, boundary: corners}}", side,
                       0.72 * side);
}

std::string box(double scale) {
    const double side = std::cbrt(scale);
    return fmt::format("{{type: airbox, size: [{}, {}, {}], absorption: 0.1, sleep: false}}", 1.52 * side,
                       1.31 * side, 1.2 * side);
}

std::string measure(const std::string& body) {
    const Patch patch = parsePatch(fmt::format(R"(
rate: 44100
nodes: {{it: {}, hit: {{type: strike, body: it}}, mic: {{type: pickup, body: it}}}}
wires: [mic -> out]
score: [{{to: hit}}])",
                                               body));
    Engine engine(patch);
    const std::vector<double> grid = engine.inspect("it", "grid");
    const double nodes = std::reduce(grid.begin(), grid.end(), 1.0, std::multiplies());
    const auto steps = static_cast<std::size_t>(std::clamp(nodeStepsInARound / nodes, 64.0, 16384.0));
    std::vector<double> sound(steps);
    const std::array outputs{sound.data()};
    engine.render(outputs, steps); // The wave fills the body, and the memory is touched.
    double least = HUGE_VAL;
    for (int round = 0; round < rounds; ++round) {
        const auto start = std::chrono::steady_clock::now();
        engine.render(outputs, steps);
        const std::chrono::duration<double, std::nano> spent = std::chrono::steady_clock::now() - start;
        least = std::min(least, spent.count());
    }
    return fmt::format("{:.2f} ns, {:.0f} nodes", least / nodes / static_cast<double>(steps), nodes);
}

} // namespace

int main() {
    fmt::print("| Body | A tenth | Usual | Ten times |\n|---|---|---|---|\n");
    for (const auto& [name, body] : {std::pair("plate", &plate), {"air box", &box}})
        fmt::print("| {} | {} | {} | {} |\n", name, measure(body(0.1)), measure(body(1)), measure(body(10)));
}
