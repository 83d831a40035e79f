// Prints the time of a node-step, on one core, at a tenth of and at ten times the usual plate and box.
#include "node_steps.hpp"

namespace {

std::string measure(const std::string& body) {
    const bench::Steps steps = bench::timeSteps(body);
    return fmt::format("{:.2f} ns, {:.0f} nodes", steps.nanoseconds / steps.nodes, steps.nodes);
}

} // namespace

int main() {
    fmt::print("| Body | A tenth | Usual | Ten times |\n|---|---|---|---|\n");
    for (const auto& [name, body] : {std::pair("plate", &bench::plate), {"air box", &bench::box}})
        fmt::print("| {} | {} | {} | {} |\n", name, measure(body(0.1)), measure(body(1)), measure(body(10)));
}
