// The room as a running node: the host's convolver, and its jobs.
#include "rooms.hpp"

#include <thread>

using namespace rooms;

namespace {

const std::string booth = "size: [4, 3, 2.5], material: {absorption: 0.35}, air: none, rays: 300, order: 1, "
                          "source: [1, 1, 1], pattern: cardioid, ";
const std::string near = "listener: [1.5, 1.2, 1.1]", far = "listener: [3.5, 2.5, 2]";

std::string playing(const std::string& place, const std::string& score = "") {
    return fmt::format(
        "nodes:\n  hiss: noise\n  space: {{type: room, {}{}}}\nwires: [hiss -> space -> out]\nscore: [{}]",
        booth, place, score);
}

Samples renderStill(const std::string& place, std::size_t frames) {
    return renderMono(playing(place), {.frames = frames, .registry = &registry()});
}

} // namespace

TEST_CASE("an impulse in gives the response out, with no latency, and the patch ends with it") {
    const Samples response = Loaded(booth + near).response[0];
    Engine engine(parsePatch(patchOf(booth + near)));
    Samples got = pull(engine, 100)[0];
    CHECK(engine.tail() == std::ssize(response) - 100);
    const Samples rest = pull(engine, response.size() - 100)[0];
    got.insert(got.end(), rest.begin(), rest.end());
    CHECK(largestDifference(got, response) < 1e-12);
}

TEST_CASE("a scored move fades from its exact sample to the sound of the new place") {
    constexpr std::size_t frames = 16000, start = 9001, fade = 2400;
    const Samples got =
        renderEveryWay(playing(near, fmt::format("{{time: {} / 48000, to: space, {}}}", start, far)), frames,
                       &registry())[0];
    const Samples before = renderStill(near, frames), after = renderStill(far, frames);
    Samples wanted(frames);
    for (std::size_t frame = 0; frame < frames; ++frame) {
        const double x = std::clamp((static_cast<double>(frame) - start) / fade, 0.0, 1.0);
        wanted[frame] = std::lerp(before[frame], after[frame], x * x * (3 - 2 * x));
    }
    CHECK(largestDifference(got, wanted) < 1e-12);
}

TEST_CASE("a ramp is followed a fade at a time, and ends where it should") {
    const std::string turned = "facing: [0, 1, 0]";
    const Samples got =
        renderEveryWay(playing(near + ", fade: 20ms", "{time: 0.01, to: space, ramp: 0.05, " + turned + "}"),
                       6000, &registry())[0];
    const Samples after = renderStill(near + ", " + turned, 6000);
    CHECK(largestDifference(std::span(got).last(1000), std::span(after).last(1000)) < 1e-12);
    CHECK(largestDifference(std::span(got).subspan(2000, 500), std::span(after).subspan(2000, 500)) > 1e-3);
}

TEST_CASE("live, a move is traced off the audio thread and fades in when it is ready") {
    constexpr std::size_t piece = 1024, mostPieces = 2000;
    for (const std::size_t threads : {1, DSPATCH_THREADS ? 2 : 1}) {
        Engine moved(parsePatch(playing(near)), {.threads = threads, .registry = &registry()});
        Engine before(parsePatch(playing(near)), {.registry = &registry()}),
            after(parsePatch(playing(far)), {.registry = &registry()});
        const auto listen = [&](Engine& engine) {
            Samples samples(piece);
            engine.render(std::array{samples.data()}, piece);
            return samples;
        };
        moved.edit().set("space", {{"listener", Data::list({3.5, 2.5, 2})}}).commit();
        bool hasArrived = false;
        for (std::size_t count = 0; count < mostPieces && !hasArrived; ++count) {
            const Samples got = listen(moved), old = listen(before), wanted = listen(after);
            // With one thread, only `dispatch` can do the work.
            if (threads == 1 && count < 20)
                CHECK((got == old));
            else if (threads == 1)
                moved.dispatch();
            else
                std::this_thread::sleep_for(std::chrono::milliseconds(1 + count / 20));
            bool isBetween = true;
            for (std::size_t frame = 0; frame < piece; ++frame)
                isBetween = isBetween && (got[frame] - old[frame]) * (got[frame] - wanted[frame]) < 1e-12;
            REQUIRE(isBetween);
            hasArrived = largestDifference(got, wanted) < 1e-12;
        }
        CHECK(hasArrived);
    }
}

TEST_CASE("a move out of the room is told of once, and leaves the sound as it was") {
    std::vector<std::string> told;
    Engine engine(
        parsePatch(
            playing(near, "{to: space, listener: [5, 1, 1]}, {time: 0.06, to: space, listener: [6, 1, 1]}")),
        {.registry = &registry(), .offline = true, .onWarning = [&](const Diagnostic& warning) {
             told.push_back(warning.text());
         }});
    CHECK((pull(engine, 4000)[0] == renderStill(near, 4000)));
    engine.dispatch();
    REQUIRE(told.size() == 1);
    CHECK_HAS(told[0], "room \"space\": the listener at [5, 1, 1] is outside the room");
}

TEST_CASE("an engine can end while a trace is under way") {
    auto engine = std::make_unique<Engine>(parsePatch(playing(near)),
                                           EngineOptions{.threads = 2, .registry = &registry()});
    engine->edit().set("space", {{"source", Data::list({2, 2, 2})}}).commit();
    CHECK(peak(pull(*engine, 256)[0]) > 0);
    engine.reset();
}
