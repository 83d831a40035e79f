#include "../support/files.hpp"

#include <random>

using namespace rig;

namespace {

Samples through(const std::string& source, const std::string& effect, std::size_t frames,
                const std::string& port = "1") {
    return renderMono(
        fmt::format("nodes: {{s: {{{}}}, x: {{{}}}}}\nwires: [s -> x, x.{} -> out]", source, effect, port),
        {frames});
}

Samples impulseResponse(const std::string& effect, std::size_t frames, const std::string& port = "1") {
    return through("type: impulse", effect, frames, port);
}

double gainAt(const std::string& effect, double hertz, const std::string& port = "1") {
    return std::abs(responseAt(impulseResponse(effect, 4000, port), hertz));
}

} // namespace

TEST_CASE("the biquad's low and high passes are Butterworth's, in any number of stages") {
    for (const double hertz : {200.0, 1000.0, 9000.0}) {
        const double x = std::tan(tau * hertz / 96000) / std::tan(tau * 1000 / 96000),
                     low = 1 / std::sqrt(1 + std::pow(x, 4));
        for (const int stages : {1, 2, 3, 5})
            CHECK_NEAR(gainAt(fmt::format("type: biquad, stages: {}", stages), hertz), std::pow(low, stages),
                       1e-11);
        CHECK_NEAR(gainAt("type: biquad, mode: highpass", hertz), x * x * low, 1e-11);
        CHECK_NEAR(gainAt("type: biquad, mode: allpass, q: 3", hertz), 1, 1e-11);
    }
}

TEST_CASE("its other modes have their stated gains") {
    CHECK_NEAR(gainAt("type: biquad, mode: bandpass, q: 4", 1000), 1, 1e-10);
    CHECK_NEAR(gainAt("type: biquad, mode: notch", 1000), 0, 1e-10);
    CHECK_NEAR(gainAt("type: biquad, mode: peak, gain: 4", 1000), 4, 1e-10);
    CHECK_NEAR(gainAt("type: biquad, mode: peak, gain: 4", 0), 1, 1e-10);
    for (const auto& [hertz, low] : {std::pair(0.0, 4.0), {1000, 2}, {24000, 1}}) {
        CHECK_NEAR(gainAt("type: biquad, mode: lowshelf, gain: 4", hertz), low, 1e-10);
        CHECK_NEAR(gainAt("type: biquad, mode: highshelf, gain: 4", hertz), 4 / low, 1e-10);
    }
    CHECK_NEAR(gainAt("type: dc_blocker, freq: 100", 100), std::sqrt(0.5), 1e-9);
    CHECK_NEAR(gainAt("type: dc_blocker, freq: 100", 0), 0, 1e-9);
}

TEST_CASE("a steady state-variable filter is the same three filters") {
    for (const std::string mode : {"low", "band", "high"})
        CHECK(largestDifference(
                  impulseResponse("type: svf, freq: 3000, q: 5", 300, mode),
                  impulseResponse("type: biquad, freq: 3000, q: 5, mode: " + mode + "pass", 300)) < 1e-14);
}

TEST_CASE("a filter reads its parameters every N samples from its start") {
    const auto changedAt = [](int sample, int update) {
        return renderEveryWay(fmt::format("nodes: {{s: noise, x: {{type: biquad, update: {}}}}}\nwires: [s "
                                          "-> x -> out]\nscore: [{{time: {} / 48000, to: x, freq: 5000}}]",
                                          update, sample),
                              100)[0];
    };
    CHECK(changedAt(41, 20) == changedAt(60, 1));
    CHECK(changedAt(41, 20) != changedAt(41, 1));
}

TEST_CASE("a filter mixed with its own input is right with every parameter wired") {
    const Samples got = renderEveryWay(R"(
        nodes: {s: noise, x: {type: biquad, mode: peak}, f: {type: constant, value: 700}, q: {type: constant, value: 2}, g: {type: constant, value: 3}}
        wires: [s -> x -> out, s -> out, f -> x.freq, q -> x.q, g -> x.gain]
    )",
                                       300)[0];
    Samples wanted = through("type: noise", "type: biquad, mode: peak, freq: 700, q: 2, gain: 3", 300);
    std::ranges::transform(wanted, through("type: noise", "type: gain", 300), wanted.begin(), std::plus{});
    CHECK(got == wanted);
}

TEST_CASE("a delay rounds to a sample, or reads between them") {
    CHECK(impulseResponse("type: delay, time: 0.1ms", 8) == sparse(8, {{5, 1}}));
    CHECK(impulseResponse("type: delay, samples: 0", 3) == sparse(3, {{0, 1}}));
    const Samples got =
        through("type: sine, freq: 500", "type: delay, samples: 10.3, interpolate: true", 100);
    CHECK_NEAR(got[77], std::sin(tau * 500 * (77 - 10.3) / 48000), 1e-6);
}

TEST_CASE("comb and allpass follow their equations") {
    CHECK(impulseResponse("type: comb, samples: 3, feedback: 0.5", 10) ==
          sparse(10, {{0, 1}, {3, 0.5}, {6, 0.25}, {9, 0.125}}));
    CHECK(impulseResponse("type: comb, samples: 3, feedback: 1, damping: 0.5", 9) ==
          Samples{1, 0, 0, 0.5, 0.5, 0, 0.25, 0.5, 0.25});
    CHECK(impulseResponse("type: allpass, samples: 2", 5) == Samples{-0.5, 0, 0.75, 0, 0.375});
    CHECK_NEAR(gainAt("type: allpass, samples: 17", 1234), 1, 1e-12);
}

TEST_CASE("pan keeps the power, and shapers have their curves") {
    CHECK_NEAR(through("type: constant, value: 1", "type: pan, position: 1 / 3", 1, "left")[0], 0.5, 1e-15);
    CHECK_NEAR(through("type: constant, value: 1", "type: pan, position: 1 / 3", 1, "right")[0],
               std::sqrt(0.75), 1e-15);
    const auto shaped = [](const char* settings) {
        return through("type: constant, value: 0.5", std::string("type: waveshaper, ") + settings, 1)[0];
    };
    CHECK_NEAR(shaped("drive: 3"), std::tanh(1.5), 1e-15);
    CHECK(shaped("shape: clip, drive: -3") == -1);
    CHECK(shaped("shape: cubic, drive: 3") == 1);
    CHECK(shaped("shape: fold, drive: 5") == -0.5);
    CHECK(shaped("curve: [0, 2, 10]") == 6);
}

TEST_CASE("a compressor settles on its ratio, at its attack time") {
    const std::string settings = "type: compressor, threshold: -20dB, ratio: 4, knee: 0dB, attack: 5ms";
    const Samples got = through("type: constant, value: 1", settings, 9600);
    CHECK_NEAR(decibels(got.back()), -15, 1e-6);
    CHECK_NEAR(decibels(got[239]), -15 * (1 - 1 / std::numbers::e), 1e-6);
    CHECK(through("type: constant, value: -30dB", settings, 10).back() == std::pow(10, -1.5));
}

TEST_CASE("a limiter never passes its ceiling, and only delays what is under it") {
    const Samples loud = through("type: noise, amp: 40", "type: limiter, ceiling: 0.5, release: 1ms", 20000);
    CHECK(peak(loud) <= 0.5);
    CHECK(peak(loud) > 0.499);
    CHECK(through("type: impulse, amp: 0.3", "type: limiter, lookahead: 1ms", 60) == sparse(60, {{48, 0.3}}));
}

TEST_CASE("convolution has no latency and is the direct sum, across every partition") {
    std::mt19937 random(4);
    const Scratch scratch;
    for (const std::size_t length : {1, 128, 129, 700, 17000}) {
        Samples taps(length);
        for (double& tap : taps)
            tap = std::uniform_real_distribution(-1.0, 1.0)(random);
        scratch.writeSound("taps.wav", {taps});
        const std::map<std::size_t, double> clicks{{0, 1}, {63, -2}, {4099, 0.5}, {9000, 3}, {62001, 1}};
        Patch patch = parsePatch(
            fmt::format("nodes: {{s: impulse, x: {{type: convolve, file: '{}'}}}}\nwires: [s -> x -> out]",
                        scratch / "taps.wav"));
        Samples wanted(80000);
        for (const auto& [frame, size] : clicks) {
            patch.score.push_back(
                {static_cast<double>(frame) / 48000, "s", Cue::Action::send, {{"amp", size}}});
            for (std::size_t tap = 0; tap < length; ++tap)
                wanted[frame + tap] += size * taps[tap];
        }
        CHECK(largestDifference(render(patch, {80000, 100})[0], wanted) < 1e-12);
    }
}
