#include "live/load.hpp"

#include "base/text.hpp"
#include "live/clock.hpp"

#include <fmt/core.h>

namespace dspatch::live {

double measureSlowness() {
    constexpr std::size_t blocks = 4;
    Engine engine(parsePatch(R"(
        nodes: {sheet: {type: plate, size: [0.6, 0.4]}, mallet: {type: strike, body: sheet},
                mic: {type: pickup, body: sheet}}
        wires: [mic -> out]
        score: [{to: mallet}])"));
    double least = std::numeric_limits<double>::infinity();
    for (int round = 0; round < 5; ++round) {
        const double start = steadySeconds();
        engine.tick(blocks);
        least = std::min(least, steadySeconds() - start);
    }
    return least * engine.rate() / static_cast<double>(blocks * EngineOptions().maxBlock) /
           engine.estimatedLoad();
}

std::optional<Diagnostic> judgeLoad(const Engine& engine, double slowness) {
    constexpr double usableShare = 0.8;
    const double load = engine.estimatedLoad() * slowness;
    if (load <= usableShare * static_cast<double>(engine.threadsInUse()))
        return std::nullopt;
    std::vector<std::string> costliest;
    for (const NodeTime& each : engine.estimates())
        if (costliest.size() < 3 && each.seconds > 0.02 * engine.estimatedLoad())
            costliest.push_back(fmt::format("{} {:.0f}%", quote(each.node), 100 * each.seconds * slowness));
    return Diagnostic{
        {engine.patch().main.where.file},
        fmt::format(
            "with everything sounding this is too heavy for this machine: it needs about {:.0f}% of a "
            "core, and has {}; {}; use smaller or thicker bodies, fewer voices or a lower --rate, or "
            "render it with -o",
            100 * load, engine.threadsInUse() == 1 ? "one" : std::to_string(engine.threadsInUse()),
            costliest.empty() ? "no one node costs much" : "the costliest are " + join(costliest)),
        true};
}

} // namespace dspatch::live
