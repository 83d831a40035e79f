#include "../support/files.hpp"

using namespace rig;

namespace {

Samples play(const std::string& settings, std::size_t frames, const std::string& more = "") {
    return renderMono(fmt::format("nodes: {{x: {{{}}}}}\nwires: [x -> out]\n{}", settings, more), {frames});
}

template <typename Formula>
Samples tabulate(std::size_t frames, Formula formula) {
    Samples samples(frames);
    for (std::size_t i = 0; i < frames; ++i)
        samples[i] = formula(static_cast<double>(i));
    return samples;
}

} // namespace

TEST_CASE("a sine is the library's, from phase 0, and its phase is the sum of its frequency") {
    onEveryTarget([] {
        CHECK(largestDifference(play("type: sine, freq: 997, amp: 2", 4800), tabulate(4800, [](double n) {
                                    return 2 * std::sin(tau * 997 * n / 48000);
                                })) < 3e-11);
        CHECK(largestDifference(play("type: sine, freq: -50, phase: 0.25", 99), tabulate(99, [](double n) {
                                    return std::cos(tau * 50 * n / 48000);
                                })) < 1e-12);
        const Samples sweep = play("type: sine, freq: 0", 1000, "score: [{to: x, freq: 4800, ramp: 0.1}]");
        CHECK(largestDifference(sweep, tabulate(1000, [](double n) {
                                    return std::sin(tau * n * (n - 1) / 2 / 48000);
                                })) < 1e-11);
    });
}

TEST_CASE("saw, square and triangle are their Fourier series, with aliases 85 dB down") {
    const auto harmonic = [](const std::string& type, int h) {
        return type == "saw"      ? 2 / (std::numbers::pi * h)
               : h % 2 == 0       ? 0
               : type == "square" ? 4 / (std::numbers::pi * h)
                                  : (h % 4 == 1 ? 8 : -8) / std::pow(std::numbers::pi * h, 2);
    };
    for (const std::string type : {"saw", "square", "triangle"})
        for (const int hertz : {110, 1310, 7010}) {
            CAPTURE(type);
            CAPTURE(hertz);
            const Samples wave = play(fmt::format("type: {}, freq: {}", type, hertz),
                                      4800); // Whole cycles of every harmonic and alias.
            const auto sineAt = [&](double f) { return responseAt(wave, f) * std::complex(0.0, 2.0 / 4800); };
            for (int h = 1; h * hertz <= 16800; h += 1 + h / 8)
                CHECK(std::abs(sineAt(h * hertz) - harmonic(type, h)) < 1e-4);
            for (int h = 24000 / hertz + 1; h * hertz < 70000; h += 1 + h / 40)
                CHECK(std::abs(sineAt(h * hertz)) < 5.6e-5);
        }
    const Samples pulse = play("type: square, freq: 100, width: 25%", 480);
    CHECK_NEAR(pulse[60], 1.5, 1e-9);
    CHECK_NEAR(pulse[300], -0.5, 1e-9);
}

TEST_CASE("a wavetable plays its harmonics or its cycle, and drops what would alias") {
    const auto series = [](double hertz, double third) {
        return tabulate(500, [=](double n) {
            return std::sin(tau * hertz * n / 48000) + third * std::sin(3 * tau * hertz * n / 48000);
        });
    };
    CHECK(largestDifference(play("type: wavetable, freq: 300, harmonics: [1, 0, 0.5]", 500),
                            series(300, 0.5)) < 1e-6);
    CHECK(largestDifference(play("type: wavetable, freq: 9000, harmonics: [1, 0, 0.5]", 500),
                            series(9000, 0)) < 1e-6);
    CHECK(largestDifference(play("type: wavetable, freq: 300, samples: [0, 1, 0, -1]", 500), series(300, 0)) <
          1e-6);
}

TEST_CASE("noise is even, white and seeded") {
    const Samples one = play("type: noise", 48000), other = play("type: noise, seed: 1", 48000);
    CHECK(one == play("type: noise", 48000));
    CHECK(peak(one) <= 1);
    CHECK_NEAR(rms(one), 1 / std::sqrt(3), 0.005);
    double across = 0, along = 0;
    for (std::size_t i = 1; i < one.size(); ++i)
        across += one[i] * other[i], along += one[i] * one[i - 1];
    CHECK(std::max(std::abs(across), std::abs(along)) / 16000 < 0.02);
}

TEST_CASE("envelopes are straight lines between their points") {
    CHECK(play("type: envelope, times: [1, 3, 3, 7], levels: [2, 4, 0, 1]", 9, "rate: 1") ==
          Samples{2, 2, 3, 0, 0.25, 0.5, 0.75, 1, 1});
    CHECK(play("type: envelope, times: [0, 2], levels: [1, 0], autoplay: false", 6,
               "rate: 1\nscore: [{time: 2, to: x, levels: [4, 2]}]") == Samples{0, 0, 4, 3, 2, 2});
    const std::string adsr = "type: adsr, attack: 2, decay: 2, sustain: 0.5, release: 4";
    CHECK(play(adsr, 12, "rate: 1\nscore: [{time: 1, to: x}, {time: 6, to: x, gate: 0}]") ==
          Samples{0, 0, 0.5, 1, 0.75, 0.5, 0.5, 0.375, 0.25, 0.125, 0, 0});
    CHECK(play(adsr, 7, "rate: 1\nscore: [{to: x, length: 1, amp: 8}]") == Samples{0, 4, 3, 2, 1, 0, 0});
    CHECK(play("type: control, value: 1, glide: 2", 5, "rate: 1\nscore: [{time: 1, to: x, value: 5}]") ==
          Samples{1, 1, 3, 5, 5});
    CHECK_HAS(faultOf("nodes: {x: {type: envelope, times: [0, 2, 1], levels: [0, 1, 0]}}"), "step back");
}

TEST_CASE("a formula is worked out on every sample, over its inputs, its time and the patch's params") {
    const Samples got = renderMono(R"(
        rate: 8
        params: {depth: 3}
        nodes:
          a: {type: constant, value: 2}
          ramp: {type: expr, formula: n}
          x: {type: expr, formula: '$depth * sin(up) - max(flat, up) ^ 2 / (1 + t) + tanh(flat)'}
        wires: [a -> x.flat, ramp -> x.up, x -> out]
        score: [{time: 1, set: {depth: 5}}]
    )",
                                   {20, 7});
    CHECK(largestDifference(got, tabulate(20, [](double n) {
                                return (n < 8 ? 3 : 5) * std::sin(n) -
                                       std::pow(std::max(2.0, n), 2) / (1 + n / 8) + std::tanh(2);
                            })) < 1e-12);
    CHECK_HAS(faultOf("nodes: {x: {type: expr, formula: 1 +}}"),
              "patch:1:34: expr \"x\": in its formula, it ends too soon");
}

TEST_CASE("files play sample for sample, on each channel, and are resampled from another rate") {
    const Scratch scratch;
    scratch.writeSound("two.wav", {{1, 2, 3}, {4, 5, 6}});
    CHECK(render(fmt::format("nodes: {{x: {{type: file_in, file: '{}'}}}}\nwires: [x -> out.1, x.2 "
                             "-> out.2]\nscore: [{{time: 4 / 48000, to: x, gain: 2}}]",
                             scratch / "two.wav"),
                 {6}) == Sound{{1, 2, 3, 0, 2, 4}, {4, 5, 6, 0, 8, 10}});
    scratch.writeSound("slow.wav",
                       {tabulate(4410, [](double n) { return std::sin(tau * 1000 * n / 44100); })}, 44100);
    for (const char* type : {"file_in", "sampler"}) {
        const Samples got = play(fmt::format("type: {}, file: '{}'", type, scratch / "slow.wav"), 4000);
        CHECK(largestDifference(std::span(got).last(3520), tabulate(3520, [](double n) {
                                    return std::sin(tau * 1000 * n / 48000);
                                })) < 2e-5);
    }
    scratch.writeSound("bad.wav", {{0, NAN}});
    CHECK_HAS(faultOf(fmt::format("nodes: {{x: {{type: file_in, file: '{}'}}}}", scratch / "bad.wav")),
              "holds NaN");
    CHECK_HAS(faultOf("nodes: {x: {type: file_in, file: absent.wav}}"),
              "patch:1:34: file_in \"x\": there is no file \"absent.wav\"");
}

TEST_CASE("a sampler plays from memory at any speed, and loops until it is let go") {
    CHECK(play("type: sampler, samples: [1, 2, 3, 4, 5], speed: 2", 5) == Samples{1, 3, 5, 0, 0});
    CHECK(play("type: sampler, samples: [1, 2, 3], loop: true", 7,
               "rate: 1\nscore: [{time: 5, to: x, gate: 0}]") == Samples{1, 2, 3, 1, 2, 0, 0});
    CHECK_NEAR(play("type: sampler, samples: [0, 1, 8, 27, 64], speed: 0.5", 5)[3], 3.375,
               1e-12); // A cubic is read exactly.
}
