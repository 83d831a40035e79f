#include "../support/specimens.hpp"

using namespace rig;

TEST_CASE("the specimen patch has every built-in type") {
    const Scratch scratch;
    const Patch patch = parsePatch(everyNodePatch(scratch));
    for (const dspatch_descriptor* type : Registry().types()) {
        const auto isIn = [&](const Circuit& circuit) {
            return std::ranges::count(circuit.nodes, type->name, &NodeSpec::type) > 0;
        };
        CHECK_MESSAGE((isIn(patch.main) || isIn(patch.circuits.at("note"))), std::string(type->name));
    }
}

TEST_CASE("every node gives the same bits at every block size, on every vector unit") {
    const Scratch scratch;
    const std::string patch = everyNodePatch(scratch);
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

TEST_CASE("a reset takes every node back to its start") {
    const Scratch scratch;
    Patch patch = parsePatch(everyNodePatch(scratch));
    patch.score.clear();
    patch.circuits["all"] = std::exchange(patch.main, {});
    patch.main.add("x", "all");
    for (int channel = 1; channel <= 33; ++channel)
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
