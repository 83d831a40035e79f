// That pieces do what their comments say. tools/patchrun.cpp checks the levels of all of them.
#include "../support/files.hpp"

using namespace rig;

namespace {

Samples play(const std::string& piece, double seconds, Data params = Data::map()) {
    const Patch patch = loadPatch(sourceRoot / "patches" / (piece + ".yaml"), {.params = std::move(params)});
    return render(patch, {static_cast<std::size_t>(48000 * seconds)})[0];
}

std::span<const double> between(const Samples& samples, double from, double to) {
    return std::span(samples)
        .first(static_cast<std::size_t>(48000 * to))
        .subspan(static_cast<std::size_t>(48000 * from));
}

} // namespace

TEST_CASE("the amplifier holds a harmonic of a string that would have died away") {
    const Samples held = play("amplifier", 4.5), alone = play("amplifier", 4.5, {{"coupling", 0}});
    CHECK(decibels(rms(between(held, 4, 4.5)) / rms(between(held, 0, 0.5))) > -6);
    CHECK(decibels(rms(between(alone, 4, 4.5)) / rms(between(alone, 0, 0.5))) < -20);
    CHECK(std::abs(std::remainder(peakFrequency(between(held, 4, 4.5), 80, 2000), 110)) < 5);
}

TEST_CASE("the piano's strings ring on with the trumpet's note") {
    const Samples sound = play("sympathy", 2.1);
    CHECK(rms(between(sound, 1.6, 2.1)) > 0.05 * rms(between(sound, 0.5, 1)));
    CHECK_NEAR(peakFrequency(between(sound, 1.6, 2.1), 400, 600), 466.16, 2);
}

TEST_CASE("the plate reverb falls as fast as its decay says") {
    const Scratch scratch;
    scratch.writeSound("click.wav", {{1}});
    const Samples sound = play("plate_reverb", 0.7, {{"recording", scratch / "click.wav"}, {"decay", "2s"}});
    // Its high partials fall faster, so the low ones are measured.
    const auto level = [&](double from) {
        double squares = 0;
        for (int hertz = 200; hertz < 600; hertz += 10)
            squares += std::pow(amplitudeAt(between(sound, from, from + 0.2), hertz), 2);
        return 10 * std::log10(squares);
    };
    CHECK_NEAR(level(0.1) - level(0.5), 60 * 0.4 / 2, 2.5);
}
