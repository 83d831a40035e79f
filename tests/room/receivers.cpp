// Sources and listeners that care for direction.
#include "rooms.hpp"

using namespace rooms;

namespace {

/// The source is 2 m from the listener, and its sound arrives on sample 200.
std::string freeField(std::array<double, 3> towards) {
    return fmt::format(
        "size: [9, 9, 9], material: {{absorption: 1}}, air: none, speed_of_sound: 480, rays: 0, "
        "listener: [4, 4, 4], source: [{}, {}, {}], ",
        4 + 2 * towards[0], 4 + 2 * towards[1], 4 + 2 * towards[2]);
}

void checkGains(const std::string& settings, const Samples& wanted) {
    CAPTURE(settings);
    const Sound got = Loaded(settings).response;
    REQUIRE(got.size() == wanted.size());
    for (std::size_t channel = 0; channel < got.size(); ++channel)
        CHECK_NEAR(got[channel].size() > 200 ? 2 * got[channel][200] : 0, wanted[channel], 1e-6);
}

std::ptrdiff_t peakPlace(const Samples& samples) {
    return std::ranges::max_element(samples) - samples.begin();
}

const std::string diffuse =
    "size: [5, 4.5, 4], source: [1, 1, 1], listener: [2.6, 2.2, 2], air: none, rays: 4000, "
    "material: {absorption: 0.15, scattering: 1}, ";

} // namespace

TEST_CASE("first-order microphones follow their pattern, and turn with the listener") {
    const std::string from = freeField({0.6, 0.8, 0});
    checkGains(from + "pattern: cardioid", {0.8});
    checkGains(from + "pattern: 0.25, facing: [0, -3, 0]", {0.75 - 0.25 * 0.8});
    checkGains(from + "pattern: figure_eight, speakers: [0, 90, 180, {elevation: 90, pattern: omni}]",
               {0.6, 0.8, -0.6, 1});
    checkGains(from + "pattern: 1, facing: [0, 1, 0], speakers: [-90, {direction: [0, -2, 0]}]", {0.6, -0.8});
    checkGains(freeField({0, 1, 0}) + "receiver: stereo",
               {0.5 + 0.5 * std::sin(55 * tau / 360), 0.5 - 0.5 * std::sin(55 * tau / 360)});
}

TEST_CASE("ambisonics is AmbiX: W, left, up and front") {
    checkGains(freeField({0.48, 0.6, 0.64}) + "receiver: ambisonic", {1, 0.6, 0.64, 0.48});
    checkGains(freeField({0.48, 0.6, 0.64}) + "receiver: ambisonic, up: y, facing: [0, 0, -1]",
               {1, -0.48, 0.6, -0.64});
    checkGains(freeField({0.48, 0.6, 0.64}) + "receiver: ambisonic, top: [0, 0, -1]", {1, -0.6, -0.64, 0.48});
}

TEST_CASE("a source's pattern weighs the way that the sound leaves, with its sign") {
    checkGains(freeField({0.6, 0.8, 0}) + "source_pattern: figure_eight", {-0.6});
    checkGains(freeField({0, 1, 0}) + "source_pattern: [{angle: 0, gain: 1}, {angle: 180, gain: -20dB}]",
               {0.55});
    checkGains(freeField({0, 1, 0}) + "source_pattern: [{azimuth: 90, gain: 1}, {azimuth: -90, gain: 0.3}]",
               {0.3});

    // Aimed at the floor, a cardioid sends nothing straight up, and all that the floor sends up.
    const Loaded room(
        "size: [9, 9, 9], material: {absorption: 1}, materials: {floor: {absorption: 0, scattering: 0}}, "
        "air: none, rays: 0, source: [4, 4, 1], listener: [4, 4, 3], source_pattern: cardioid, "
        "source_facing: [0, 0, -1]");
    REQUIRE(room.images.size() == 1);
    CHECK_NEAR(room.images[0].amplitude, 0.25, 1e-9);
}

TEST_CASE("a table gives each band its own gain") {
    const Samples got =
        Loaded(freeField({1, 0, 0}) + "bands: [2000, 8000], pattern: [{angle: 0, gain: [1, 0.2]}]")
            .response[0];
    CHECK_NEAR(2 * std::abs(responseAt(got, 1000)), 1, 0.01);
    CHECK_NEAR(2 * std::abs(responseAt(got, 12000)), 0.2, 0.01);
}

TEST_CASE("a cardioid has a third of a diffuse tail's energy, at either end") {
    const double omni = energyOf(Loaded(diffuse).response[0], 2400);
    const Sound pair = Loaded(diffuse + "speakers: [0, 180, {pattern: omni}]").response;
    CHECK_NEAR(energyOf(pair[2], 2400) / omni, 1, 0.08);
    CHECK_NEAR(energyOf(pair[0], 2400) / omni, 1.0 / 3, 0.03);
    CHECK_NEAR(energyOf(Loaded(diffuse + "source_pattern: cardioid").response[0], 2400) / omni, 1.0 / 3,
               0.03);

    // The channels share their noises: two cardioids back to back add up to an omni.
    Samples sum = pair[0];
    std::ranges::transform(sum, pair[1], sum.begin(), std::plus{});
    CHECK(largestDifference(sum, pair[2]) < 1e-12);
}

TEST_CASE("scattered sound comes from where it was scattered") {
    const Sound got =
        Loaded("size: [40, 40, 40], source: [20, 20, 20], listener: [20, 20, 20], air: none, rays: 5000, "
               "material: {absorption: 1}, materials: {left: {absorption: 0, scattering: 1}}, "
               "direct: false, speakers: [90, -90, 0, 180, {elevation: 90}]")
            .response;
    CHECK(energyOf(got[0]) > 20 * energyOf(got[1]));
    CHECK_NEAR(energyOf(got[2]) / energyOf(got[3]), 1, 0.15);
    CHECK_NEAR(energyOf(got[4]) / energyOf(got[3]), 1, 0.15);
}

TEST_CASE("the default head hears as KEMAR was measured") {
    // At the file's own rate, it need not be resampled.
    Engine engine(parsePatch("rate: 44100\n" + fmt::format(R"(nodes:
          left: {{type: room, {} receiver: binaural}}
          ahead: {{type: room, {} receiver: binaural}}
          below: {{type: room, {} receiver: binaural}}
          tail: {{type: room, {} receiver: binaural, parts: rays, length: 0.2}})",
                                                           freeField({0, 1, 0}), freeField({1, 0, 0}),
                                                           freeField({0, 0, -1}), diffuse)),
                  {.registry = &registry()});
    const auto ears = [&](const char* node) {
        const Samples both = engine.inspect(node, "response");
        const auto middle = both.begin() + std::ssize(both) / 2;
        return Sound{{both.begin(), middle}, {middle, both.end()}};
    };
    const auto balance = [&](const char* node) {
        return 10 * std::log10(energyOf(ears(node)[0]) / energyOf(ears(node)[1]));
    };
    CHECK_NEAR(balance("left"), 11.8, 0.3);
    CHECK_NEAR(peakPlace(ears("left")[1]) - peakPlace(ears("left")[0]), 34 * 44.1 / 48, 1.5);
    CHECK_NEAR(energyOf(ears("ahead")[0]), 0.25, 0.01);
    CHECK_NEAR(balance("below"), 0, 0.5);
    CHECK_NEAR(balance("tail"), 0, 1.5);
    CHECK(largestDifference(ears("tail")[0], ears("tail")[1]) > peak(ears("tail")[0]) / 2);
}

TEST_CASE("every vector unit traces the same rays") {
    const std::string settings = modelOf("l_room") + lRoom.substr(0, lRoom.find("materials")) +
                                 "material: seats, receiver: stereo, rays: 1500, length: 0.1, crossover: 60";
    const Sound usual = Loaded(settings).response;
    onEveryTarget(
        [&] { CHECK(largestDifference(Loaded(settings).response[1], usual[1]) < 1e-5 * peak(usual[1])); });
}
