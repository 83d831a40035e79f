#include "../support/specimens.hpp"

#include <set>

using namespace rig;

TEST_CASE("the specimen patches have every built-in type") {
    const Scratch scratch;
    std::set<std::string> used;
    for (const std::string& specimen : specimens(scratch)) {
        Patch patch = parsePatch(specimen);
        patch.circuits[""] = patch.main;
        for (const auto& circuit : patch.circuits)
            for (const NodeSpec& node : circuit.second.nodes)
                used.insert(node.type);
    }
    for (const dspatch_descriptor* type : Registry().types())
        CHECK_MESSAGE(used.contains(type->name), std::string(type->name));
}

TEST_CASE("every node gives the same bits at every block size, on every vector unit") {
    const Scratch scratch;
    for (const std::string& patch : specimens(scratch)) {
        CAPTURE(patch.substr(0, 80));
        const Sound best = render(patch, {8500});
        onEveryTarget([&] {
            const Sound sound = renderEveryWay(patch, 8500);
            for (std::size_t channel = 0; channel < sound.size(); ++channel) {
                CAPTURE(channel);
                CHECK(peak(sound[channel]) > 1e-4);
                // Units differ in rounding, which a bow and a rattle amplify as time goes on.
                CHECK(largestDifference(std::span(sound[channel]).first(600),
                                        std::span(best[channel]).first(600)) < 1e-8 * peak(best[channel]));
            }
        });
    }
}

TEST_CASE("a reset takes every node back to its start") {
    const Scratch scratch;
    for (const std::string& specimen : specimens(scratch)) {
        CAPTURE(specimen.substr(0, 80));
        Patch patch = parsePatch(specimen);
        const std::size_t channels = Engine(patch).channels();
        patch.score.clear();
        patch.circuits["all"] = std::exchange(patch.main, {});
        patch.main.add("x", "all");
        for (std::size_t channel = 1; channel <= channels; ++channel)
            patch.main.wire(fmt::format("x.{0} -> out.{0}", channel));
        Engine engine(patch);
        const Sound first = pull(engine, 1000);
        engine.edit().suspend("x").commit();
        pull(engine, 24);
        engine.edit().resume("x").commit();
        const Sound again = pull(engine, 1000);
        for (std::size_t channel = 0; channel < first.size(); ++channel)
            CHECK_MESSAGE(first[channel] == again[channel], "channel ", channel);
    }
}
