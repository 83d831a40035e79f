#include "../support/files.hpp"

#include <numeric>

using namespace rig;

namespace {

Samples played(const std::string& name, const std::string& score, std::size_t frames) {
    return renderMono(fmt::format(R"(
        use: ["{}"]
        nodes: {{it: {}}}
        wires: [it -> out]
        score: [{}]
    )",
                                  (sourceRoot / "patches/lib" / (name + ".yaml")).string(), name, score),
                      {frames});
}

/// Rises with the frequencies in a sound, whatever its level.
double brightnessOf(const Samples& sound) {
    Samples change(sound.size());
    std::adjacent_difference(sound.begin(), sound.end(), change.begin());
    return rms(std::span(change).last(sound.size() / 2)) / rms(std::span(sound).last(sound.size() / 2));
}

} // namespace

TEST_CASE("the gong takes notes, and a hard one crashes") {
    const Samples soft = played("gong", "{to: it, velocity: 0.2}", 12000),
                  hard = played("gong", "{to: it, note: 60, velocity: 1, length: 1s}", 12000);
    CHECK(peak(hard) < 1);
    CHECK(peak(hard) > 0.25);
    CHECK(peak(hard) > 8 * peak(soft));
    CHECK(brightnessOf(hard) > 3 * brightnessOf(soft));
    CHECK(played("gong", "{to: it, velocity: 0.2}, {time: 1ms, to: it, gate: 0}", 500) ==
          Samples(soft.begin(), soft.begin() + 500));
    CHECK(peak(played("gong", "{to: it, at: [0, 0]}", 500)) == 0);
}

TEST_CASE("the tom is in tune with its notes, and a hard one starts sharp") {
    for (const auto& entry :
         {std::pair("", 130.0), {"note: 45,", 110.0}, {"freq: 200,", 200.0}, {"note: 69,", 220.0}}) {
        const Samples sound = played("tom", fmt::format("{{to: it, {} velocity: 0.1}}", entry.first), 9600);
        CHECK_NEAR(peakFrequency(sound, 0.8 * entry.second, 1.2 * entry.second), entry.second,
                   0.005 * entry.second);
    }
    const Samples hard = played("tom", "{to: it, velocity: 1}", 24000);
    CHECK(peak(hard) < 1);
    CHECK(peak(hard) > 0.25);
    CHECK(peakFrequency(std::span(hard).first(4800), 110, 180) >
          1.04 * peakFrequency(std::span(hard).last(4800), 110, 180));
}
