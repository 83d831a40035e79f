#include "../support/files.hpp"

using namespace rig;

namespace {

const std::filesystem::path library = buildRoot / "tests" / "test_plugin.so";

Registry withPlugin() {
    Registry registry;
    registry.load(library);
    return registry;
}

} // namespace

TEST_CASE("a plugin's nodes are wired, moved and looped like any other") {
    const Registry registry = withPlugin();
    CHECK(renderEveryWay(R"(
        rate: 1
        plugins: [test_plugin]
        nodes: {up: offset, last: hold, later: hold}
        wires: [up -> last -> up -> out.1, up -> later -> out.2]
        score: [{time: 3, to: up, by: 10}]
    )",
                         5, &registry) == Sound{{1, 2, 3, 13, 23}, {0, 1, 2, 3, 13}});
}

TEST_CASE("the built-in strike, spring and pickup work on a plugin's body") {
    const Registry registry = withPlugin();
    const Samples got = renderMono(R"(
        nodes:
          mass: bead
          mallet: {type: strike, body: mass, force: 100, length: 0.1ms}
          tether: {type: spring, bodies: mass, stiffness: (2 * pi * 50) ^ 2}
          mic: {type: pickup, body: mass, calibrate: false}
        wires: [mic -> out]
        score: [{to: mallet}]
    )",
                                   {.frames = 9600, .registry = &registry});
    CHECK_NEAR(peakFrequency(got, 30, 70), 50, 0.01);
    CHECK_NEAR(peak(got), 100 * 5 / 48000.0 / 2, 1e-6); // The impulse over the mass.
}

TEST_CASE("what goes wrong with a plugin is said plainly") {
    const Registry registry = withPlugin();
    CHECK_HAS(faultOf("nodes: {s: sulk}", &registry), "patch:1:9: sulk \"s\": not today");
    CHECK_HAS(faultOf("plugins: [absent]"), "plugin \"absent\" was not found");
    CHECK_HAS(faultOf("plugins: [../evil]"), "cannot give a path");

    const Scratch scratch;
    scratch.write("text.so", "not a library");
    CHECK_THROWS_WITH_AS(Registry().load(scratch / "text.so"),
                         doctest::Contains("cannot load it as a plugin"), PatchError);
    std::filesystem::copy_file(library, scratch / "twin.so");
    CHECK_THROWS_WITH_AS(withPlugin().load(scratch / "twin.so"),
                         doctest::Contains("already a node type \"offset\""), PatchError);
    dspatch_descriptor future = *registry.find("offset");
    future.abi = DSPATCH_ABI + 1;
    CHECK_THROWS_WITH_AS(Registry().add(future), doctest::Contains("version"), PatchError);
}
