#include "../support/files.hpp"

#include "picture/camera.hpp"
#include "picture/chart.hpp"
#include "picture/summary.hpp"

#define STB_IMAGE_IMPLEMENTATION
#define STBI_ONLY_PNG
#include <stb_image.h>

using namespace rig;

namespace {

struct Image {
    explicit Image(const std::string& file)
        : bytes(stbi_load(file.c_str(), &width, &height, nullptr, 3), stbi_image_free) {
        REQUIRE(bytes != nullptr);
    }

    int brightness(int x, int y) const {
        const unsigned char* pixel = bytes.get() + 3 * (y * width + x);
        return pixel[0] + pixel[1] + pixel[2];
    }

    int width = 0, height = 0;
    std::unique_ptr<unsigned char, void (*)(void*)> bytes;
};

struct Filmed {
    picture::Snapshots shots;
    Sound sound;
};

Filmed film(const std::string& yaml, const std::string& body, const std::vector<double>& times,
            std::size_t frames, std::size_t block = 64) {
    Patch patch = parsePatch(yaml);
    const picture::Camera camera(patch, body, times);
    Registry registry;
    registry.load(buildRoot / "tests/test_plugin.so");
    registry.add(picture::Camera::type());
    Engine engine(patch, {.maxBlock = block, .registry = &registry});
    Sound sound = pull(engine, frames);
    return {camera.collect(engine), std::move(sound)};
}

} // namespace

TEST_CASE("ticks fall on round numbers") {
    const picture::Ticks even = picture::evenTicks(-0.7, 0.7, 3), decades = picture::decadeTicks(100, 10000);
    REQUIRE(even.size() == 3);
    CHECK(even[0].label + even[1].label + even[2].label == "-0.500.5");
    CHECK_NEAR(even[2].part, 1.2 / 1.4, 1e-12);
    CHECK(decades.at(3).label == "1k");
    CHECK_NEAR(decades[3].part, 0.5, 1e-12);
    CHECK(picture::withPrefix(0.00125, "m") == "1.25 mm");
    CHECK(picture::withPrefix(999.9, "Pa") == "1 kPa");
}

TEST_CASE("a burst shows at its time, frequency and level, also after columns have merged many times") {
    // 10 Hz to 1 kHz, so 100 Hz is halfway up.
    constexpr double rate = 3200;
    for (const std::int64_t length : {4000, 400000}) {
        Samples samples(static_cast<std::size_t>(length));
        for (std::int64_t frame = length / 2; frame < length * 3 / 4; ++frame)
            samples[static_cast<std::size_t>(frame)] =
                0.5 * std::sin(tau * 100 * static_cast<double>(frame) / rate);
        picture::Spectrogram spectrogram(1, 256, 10, 1000, rate);
        picture::Outline outline;
        for (auto piece = samples.begin(); piece != samples.end(); piece += 1000) {
            spectrogram.add({Samples(piece, piece + 1000)});
            outline.add({piece, piece + 1000});
        }
        spectrogram.finish();
        const Samples powers = spectrogram.between(length * 11 / 20, length * 14 / 20);
        CHECK_NEAR(std::ranges::max_element(powers) - powers.begin(), 219.5, 0.5);
        CHECK_NEAR(std::ranges::max(powers), 0.25, 0.005);
        CHECK(peak(spectrogram.between(0, length * 9 / 20)) == 0);
        CHECK(peak(spectrogram.between(length * 16 / 20, length)) == 0);
        CHECK(outline.between(0, length * 49 / 100).high == 0);
        CHECK_NEAR(outline.between(length / 2, length * 51 / 100).low, -0.5, 1e-9);
        CHECK_NEAR(outline.between(0, length).squares / static_cast<double>(length), 0.125 / 4, 1e-4);
    }
}

TEST_CASE("the plot has a tone where its axes say, at any block size") {
    const Scratch scratch;
    scratch.write("p.yaml", "duration: 1s\nnodes: {s: {type: sine, freq: 200}}\nwires: [s -> out]\n"
                            "score: [{time: 0.5, to: s, freq: 5000}]");
    REQUIRE(scratch.run("patchrun p.yaml --plot a.png && patchrun p.yaml --plot b.png --block 37").status ==
            0);
    CHECK((scratch.read("a.png") == scratch.read("b.png")));
    const Image image(scratch / "a.png");
    const int bottom = image.height - 63;
    for (const auto& [x, hertz] : {std::pair(400, 200.0), {1000, 5000.0}}) {
        int best = 0;
        for (int row = 0; row < 440; ++row)
            best = image.brightness(x, bottom - row) > image.brightness(x, bottom - best) ? row : best;
        CHECK_NEAR(best, 440 * std::log(hertz / 30) / std::log(24000.0 / 30), 5);
    }
}

TEST_CASE("odd sounds can be plotted, and bad names are refused before the render") {
    const Scratch scratch;
    scratch.write(
        "p.yaml",
        "params: {v: 1}\nduration: 5ms\nnodes: {c: {type: constant, value: $v}}\nwires: [c -> out.12]");
    scratch.write(
        "q.yaml",
        "params: {v: 1}\nduration: 5ms\nnodes: {c: {type: constant, value: $v}}\nwires: [c -> out]");
    for (const char* options : {"p.yaml", "q.yaml --duration 0", "q.yaml --set v=1e-200",
                                "q.yaml --set v=1e38", "q.yaml --rate 1 --duration 3"}) {
        CHECK(scratch.run(fmt::format("rm -f a.png; patchrun {} --plot a.png", options)).status == 0);
        CHECK(Image(scratch / "a.png").width == 1400);
    }
    for (const auto& [options, message] : {std::pair("--plot a.jpg", "must end in .png"),
                                           {"--plot no/a.png", "folder does not exist"},
                                           {"--motion c", "BODY=FILE.png"},
                                           {"--motion d=m.png", "there is no node \"d\""},
                                           {"--motion c=m.png", "is not a body"},
                                           {"--motion c.d=m.png", "is no circuit"},
                                           {"--motion c=m.png --motion-at 1kg", "--motion-at"},
                                           {"--motion c=m.png --motion-at 1..100", "a file for each"}}) {
        const Result result = scratch.run(std::string("patchrun p.yaml -o x.wav ") + options);
        CHECK_HAS(result.text, message);
        CHECK(result.status == 2);
    }
    CHECK(scratch.names() == "a.png p.yaml q.yaml");
}

TEST_CASE("a string that is pulled aside is a triangle, also in one of two uses of an oversampled circuit") {
    const Filmed filmed = film(R"(
        circuits:
          pulled:
            params: {force: 1}
            nodes:
              wire: {type: string, length: 0.5, pitch: 200, tension: 100, young: 0, t60: 20ms}
              one:  {type: constant, value: 1}
              hand: {type: drive, body: wire, at: 0.25, force: $force}
            wires: [one -> hand]
        nodes: {other: pulled, seen: {type: pulled, force: 2, oversample: 2}, c: constant}
        wires: [c -> out])",
                               "seen.wire", {0.1, 5}, 5000);
    REQUIRE(filmed.shots.times.size() == 1);
    const std::span<const double> shape = filmed.shots.at(0);
    // F a (1 - x) L / T beyond the point a, and F x (1 - a) L / T before it.
    CHECK_NEAR(shape[shape.size() / 2], 2 * 0.25 * 0.5 * 0.5 / 100, 1e-6);
    CHECK_NEAR(shape[shape.size() / 8], 2 * 0.125 * 0.75 * 0.5 / 100, 1e-6);
}

TEST_CASE("a snapshot of any body holds what a pickup hears on that sample, and the sound is unchanged") {
    // Each pickup is on the view's point a quarter across and three quarters up.
    const std::initializer_list<std::tuple<const char*, const char*, const char*, std::size_t>> bodies{
        {"type: bead", "0.25", "displacement", 0},
        {"type: string", "0.25", "displacement", 0},
        {"type: bore, profile: [[0, 10mm], [0.3, 30mm]]", "0.25", "velocity", 0},
        {"type: plate, size: [0.2, 0.15]", "[0.25, 0.75]", "displacement", 0},
        {"type: modal_plate, size: [0.1, 0.12], highest: 3kHz", "[0.25, 0.75]", "displacement", 0},
        {"type: nonlinear_plate, radius: 0.08", "[0.25, 0.75]", "displacement", 0},
        {"type: airbox, size: [0.15, 0.2, 0.12]", "[0.25, 0.5, 0.75]", "velocity", 1}};
    Registry registry;
    registry.load(buildRoot / "tests/test_plugin.so");
    for (const auto& [body, at, quantity, view] : bodies) {
        const std::string yaml =
            fmt::format("nodes:\n  it: {{{}}}\n  hit: {{type: strike, body: it, force: 1}}\n"
                        "  mic: {{type: pickup, body: it, at: {}, quantity: {}, calibrate: false}}\n"
                        "wires: [mic -> out]\nscore: [{{to: hit}}]",
                        body, at, quantity);
        INFO(yaml);
        const Filmed filmed = film(yaml, "it", {4e-3}, 300, 37);
        const std::size_t side = filmed.shots.side,
                          index = side / 4 + (filmed.shots.dimensions > 1 ? 3 * (side / 4) * side : 0);
        const double heard = filmed.sound[0][192];
        CHECK(heard != 0);
        CHECK_NEAR(filmed.shots.at(0)[view * filmed.shots.viewSize() + index], heard, 1e-9 * std::abs(heard));
        CHECK((filmed.sound == render(yaml, {.frames = 300, .registry = &registry})));
    }
}

TEST_CASE("a film has a file for each time, with the stroke where it landed") {
    const Scratch scratch;
    scratch.write("p.yaml",
                  "duration: 1ms\nnodes:\n  sheet: {type: plate, size: [0.6, 0.3]}\n"
                  "  hit: {type: strike, body: sheet, at: [0.25, 0.75]}\n  mic: {type: pickup, body: sheet}\n"
                  "wires: [mic -> out]\nscore: [{to: hit}]");
    CHECK_HAS(scratch.run("patchrun p.yaml --motion 'sheet=f{#}.png' --motion-at 0.2ms,0.4ms,1s").text,
              "ends before 1 of the times");
    CHECK(scratch.names() == "f1.png f2.png p.yaml");
    // The plate is 560 by 280 pixels, from (56, 98).
    const Image image(scratch / "f2.png");
    CHECK(image.brightness(56 + 140, 98 + 70) > 600);
    CHECK(image.brightness(56 + 140, 98 + 210) < 60);
    CHECK(image.brightness(56 + 420, 98 + 70) < 60);
}
