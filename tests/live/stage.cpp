#include "live/stage.hpp"
#include "../support/files.hpp"
#include "live/load.hpp"
#include "live/watcher.hpp"

#include <random>

using namespace rig;

namespace {

/// Stands in for a device, which cuts its callbacks anywhere.
Sound callBack(live::Stage& stage, live::DeviceFormat format, std::size_t frames, const Samples& input = {}) {
    std::mt19937 random(static_cast<unsigned>(frames));
    Sound sound(format.outputs);
    for (std::size_t done = 0; done < frames;) {
        const std::size_t count = std::min<std::size_t>(1 + random() % 1500, frames - done);
        std::vector<float> in(count), out(count * format.outputs, NAN);
        for (std::size_t frame = 0; frame < count && done + frame < input.size(); ++frame)
            in[frame] = static_cast<float>(input[done + frame]);
        stage.process(format.inputs > 0 ? in.data() : nullptr, out.data(), count, false);
        for (std::size_t index = 0; index < out.size(); ++index)
            sound[index % format.outputs].push_back(out[index]);
        done += count;
    }
    return sound;
}

double largestStep(std::span<const double> samples) {
    return largestDifference(samples.first(samples.size() - 1), samples.subspan(1));
}

constexpr live::DeviceFormat stereo{48000, 2, 0};
constexpr std::size_t lookahead = 96, fadeIn = 240;

} // namespace

TEST_CASE("between its fades the device gets the offline samples, and the recording has them all") {
    const std::string yaml =
        "{nodes: {x: {type: noise, amp: 0.4}, y: sine}, wires: [x -> out.1, y -> out.2]}";
    const Sound offline = rig::render(yaml, {9000});
    const Scratch scratch;
    Engine engine(parsePatch(yaml));
    live::Recorder recorder(scratch / "take.f64", {48000, 2});
    live::Stage stage(engine, stereo, {.frames = 9000}, &recorder);
    CHECK(peak(callBack(stage, stereo, 500)[0]) == 0);
    stage.begin();
    const Sound heard = callBack(stage, stereo, 10000);
    CHECK(stage.isOver());
    recorder.finish();

    const Samples recorded = scratch.readDoubles("take.f64");
    REQUIRE(recorded.size() == 18000);
    std::size_t wrong = 0;
    for (std::size_t index = 0; index < recorded.size(); ++index) {
        const std::size_t frame = index / 2;
        const double wanted = offline[index % 2][frame];
        wrong += recorded[index] != wanted ? 1 : 0;
        if (frame >= fadeIn && frame < 9000 - lookahead)
            wrong += heard[index % 2][frame + lookahead] != static_cast<float>(wanted) ? 1 : 0;
    }
    CHECK(wrong == 0);
}

TEST_CASE("start, reload and stop make no step") {
    const auto level = [](double value) {
        return parsePatch(
            fmt::format("{{nodes: {{x: {{type: constant, value: {}}}}}, wires: [x -> out]}}", value));
    };
    Engine engine(level(0.8));
    live::Stage stage(engine, stereo, {.isMono = true}, nullptr);
    stage.begin();
    Samples all;
    const auto hear = [&] {
        const Sound part = callBack(stage, stereo, 3000);
        CHECK(part[0] == part[1]);
        all.insert(all.end(), part[0].begin(), part[0].end());
        return all.back();
    };
    CHECK_NEAR(hear(), 0.8, 1e-7);
    engine.edit().replace(level(-0.8)).run([&] { stage.changeTo({.isMono = true}); }).commit();
    CHECK_NEAR(hear(), -0.8, 1e-7);
    CHECK(!stage.isOver());
    stage.stop();
    CHECK(hear() == 0);
    hear();
    CHECK(stage.isOver());
    CHECK(all[0] == 0);
    CHECK(largestStep(all) < 0.015);
}

TEST_CASE("whatever a patch gives, the device gets a clean sound within full scale") {
    std::mt19937 random(11);
    live::Guard guard(48000, 2, 1);
    Samples wild(40000);
    for (double& sample : wild)
        sample = std::array<double, 4>{NAN, INFINITY, -1e300, 0}[random() % 500 < 3 ? random() % 3 : 3] +
                 std::pow(10, std::uniform_real_distribution(-3.0, 3.0)(random));
    guard.process(wild);
    CHECK(std::ranges::all_of(wild, [](double sample) { return std::abs(sample) <= 1; }));

    Engine engine(parsePatch("{nodes: {x: {type: sine, freq: 1000, amp: 30}}, wires: [x -> out]}"));
    live::Stage stage(engine, stereo, {}, nullptr);
    stage.begin();
    const Samples heard = callBack(stage, stereo, 12000)[0];
    const std::span steady = std::span(heard).subspan(2400);
    CHECK_NEAR(amplitudeAt(steady, 1000), 1, 0.01);
    CHECK(amplitudeAt(steady, 3000) < 1e-3); // Clipping would give a third of the fundamental.
}

TEST_CASE("a device at another rate keeps the pitch, of the patch and of its input") {
    for (const double rate : {44100.0, 96000.0, 16000.0}) {
        CAPTURE(rate);
        const live::DeviceFormat format{rate, 2, 1};
        Engine engine(parsePatch("{nodes: {x: {type: sine, freq: 1000, amp: 0.5}, mic: audio_in}, wires: [x "
                                 "-> out.1, mic -> out.2]}"));
        live::Stage stage(engine, format, {}, nullptr);
        stage.begin();
        Samples input(static_cast<std::size_t>(rate / 3));
        for (std::size_t frame = 0; frame < input.size(); ++frame)
            input[frame] = 0.5 * std::sin(tau * 700 * static_cast<double>(frame) / rate);
        const Sound heard = callBack(stage, format, input.size(), input);
        for (const std::size_t channel : {0, 1}) {
            const std::span steady = std::span(heard[channel]).subspan(input.size() / 5);
            const double hertz = channel == 0 ? 1000 : 700, turn = 2 * std::cos(tau * hertz / rate);
            CHECK_NEAR(amplitudeAt(steady, hertz, rate), 0.5, 1e-3);
            double worst = 0; // A lost or doubled sample breaks the sine's recurrence.
            for (std::size_t i = 2; i < steady.size(); ++i)
                worst = std::max(worst, std::abs(steady[i] - turn * steady[i - 1] + steady[i - 2]));
            CHECK(worst < 1e-5);
        }
    }
}

TEST_CASE("channels that the device lacks fold, and a piece with no duration ends where a render does") {
    const std::string yaml = R"(
        nodes: {a: {type: adsr, length: 0.2, release: 0.1, sustain: 1, amp: 0.25}}
        wires: [a -> out.1, a -> out.3, a -> out.4]
        score: [{to: a}])";
    Engine offline(parsePatch(yaml)), engine(parsePatch(yaml));
    live::Stage stage(engine, stereo, {.scoreEnd = engine.scoreEnd()}, nullptr);
    stage.begin();
    const Sound heard = callBack(stage, stereo, 40000);
    CHECK_NEAR(heard[0][8000], 0.5, 1e-6);
    CHECK_NEAR(heard[1][8000], 0.25, 1e-6);
    CHECK(stage.isOver());
    CHECK(
        engine.now() ==
        render::run(offline, {.frames = {}, .write = [](dspatch::render::Channels, std::size_t) {}}).frames);
}

TEST_CASE("audio_in reaches into circuits and voices") {
    Engine engine(parsePatch(R"(
        circuits: {ear: {nodes: {mic: {type: audio_in, channel: 3, gain: 2}}, wires: [mic -> out]}}
        nodes: {one: ear, many: {type: voices, circuit: ear}}
        wires: [one -> out.1, many -> out.2, in.1 -> out.3]
        score: [{to: many}, {to: many}])"));
    CHECK(engine.inputs() == 3);
    const std::array<double, 3> in{0.1, 0.2, 0.3};
    std::array<double, 3> out{};
    engine.render(std::array{out.data(), &out[1], &out[2]}, 1, std::array{in.data(), &in[1], &in[2]});
    CHECK(out == std::array{0.6, 1.2, 0.1});
}

TEST_CASE("shedding fades out the quietest voices, and never the last") {
    Engine engine(parsePatch(R"(
        circuits: {note: {params: {level: 1}, nodes: {x: {type: constant, value: $level}}, wires: [x -> out]}}
        nodes: {a: {type: voices, circuit: note}, b: {type: voices, circuit: note}}
        wires: [a -> out, b -> out]
        score: [{to: a, level: 8}, {to: b, level: 1}, {to: a, level: 2}, {to: b, level: 4}])"));
    CHECK(pull(engine, 2000)[0].back() == 15);
    CHECK(engine.shedVoices(0.5) == 2);
    const Samples fading = pull(engine, 200)[0];
    CHECK(fading.front() == 15);
    CHECK(fading.back() == 12);
    CHECK(largestStep(fading) < 0.04);
    CHECK(engine.shedVoices(1) == 1);
    CHECK(pull(engine, 200)[0].back() == 8);
    CHECK(engine.shedVoices(1) == 0);
}

TEST_CASE("a patch that is too heavy is told so, with what costs most") {
    const Engine engine(parsePatch(R"(
        nodes: {small: {type: plate, size: [0.2, 0.2]}, big: {type: plate, size: [2, 2]}, link: {type: spring, bodies: [small, big]},
                mic: {type: pickup, body: big}}
        wires: [mic -> out])"));
    CHECK(!live::judgeLoad(engine, 0.5 / engine.estimatedLoad()));
    CHECK_HAS(live::judgeLoad(engine, 2 / engine.estimatedLoad()).value_or(Diagnostic{}).message,
              "about 200% of a core, and has one; the costliest are \"big\"");
}

TEST_CASE("a save is seen once it is whole: in place, by rename, or after the file was gone") {
    const Scratch scratch;
    scratch.write("a", "1");
    live::Watcher watcher;
    watcher.watch(scratch / "a");
    const auto looks = [&] {
        return std::array{watcher.hasSettledChange(), watcher.hasSettledChange(), watcher.hasSettledChange()};
    };
    CHECK(looks() == std::array{false, false, false});
    for (const char* save : {"echo 22 > a", "echo 33 > b; touch -r a b; mv b a", "rm a", "echo 4 > a"}) {
        scratch.run(save);
        CHECK_MESSAGE((looks() == std::array{false, true, false}), std::string(save));
    }
}
