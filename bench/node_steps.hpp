// Times the steps of a struck body on one core.
#pragma once

#include <dspatch/engine.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace bench {

/// The least nanoseconds of several calls.
template <typename Work>
double leastTime(Work work, int rounds = 15) {
    double least = HUGE_VAL;
    for (int round = 0; round < rounds; ++round) {
        const auto start = std::chrono::steady_clock::now();
        work();
        const std::chrono::duration<double, std::nano> spent = std::chrono::steady_clock::now() - start;
        least = std::min(least, spent.count());
    }
    return least;
}

struct Steps {
    std::vector<double> grid; ///< Empty for a body that has none.
    double nodes = 0;
    double nanoseconds = 0; ///< Of a step, with its strike and its pickup.
};

inline Steps timeSteps(const std::string& body) {
    constexpr double nodeStepsInARound = 1e8;
    dspatch::Engine engine(dspatch::parsePatch(fmt::format(R"(
rate: 44100
nodes: {{it: {{{}, sleep: false}}, hit: {{type: strike, body: it, force: 1}}, mic: {{type: pickup, body: it}}}}
wires: [mic -> out]
score: [{{to: hit}}])",
                                                           body)));
    Steps found{engine.inspect("it", "grid")};
    found.nodes = found.grid.empty()
                      ? static_cast<double>(engine.inspect("it", "displacement").size())
                      : std::reduce(found.grid.begin(), found.grid.end(), 1.0, std::multiplies());
    const auto steps = static_cast<std::size_t>(std::clamp(nodeStepsInARound / found.nodes, 24.0, 8192.0));
    std::vector<double> sound(steps);
    const std::array outputs{sound.data()};
    found.nanoseconds = leastTime([&] { engine.render(outputs, steps); }) / static_cast<double>(steps);
    return found;
}

inline std::string plate(double scale = 1) {
    const double side = std::sqrt(scale);
    return fmt::format("type: plate, size: [{}, {}], thickness: 1.5mm, boundary: corners", side, 0.72 * side);
}

inline std::string box(double scale = 1) {
    const double side = std::cbrt(scale);
    return fmt::format("type: airbox, size: [{}, {}, {}], absorption: 0.1", 1.52 * side, 1.31 * side,
                       1.2 * side);
}

} // namespace bench
