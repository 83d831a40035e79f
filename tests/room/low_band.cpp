// The wave-based low band.
#include "rooms.hpp"

using namespace rooms;

TEST_CASE("a rigid box has its first modes within 1% of theory") {
    const Loaded room(
        "size: [4.3, 3.1, 2.3], source: [0.3, 0.2, 0.25], listener: [4.1, 2.8, 2.1], air: none, "
        "material: {absorption: 0}, crossover: 200, length: 2, rays: 0");
    for (const std::array<int, 3> mode :
         {std::array{1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {0, 0, 1}, {2, 0, 0}, {1, 0, 1}}) {
        const double wanted = 343.2 / 2 * std::hypot(mode[0] / 4.3, mode[1] / 3.1, mode[2] / 2.3);
        // Every 40th sample is enough, once the rays' band has passed.
        Samples thinned;
        for (std::size_t frame = 4000; frame < room.response[0].size(); frame += 40)
            thinned.push_back(room.response[0][frame]);
        CHECK_NEAR(peakFrequency(thinned, 0.975 * wanted, 1.025 * wanted, 1200) / wanted, 1, 0.01);
    }
}

TEST_CASE("waves and rays have one level and one timing, also for patterns") {
    // The walls are far enough for the direct sound to be cut out before their echo.
    const auto directOf = [](const std::string& more) {
        Sound sound =
            Loaded("size: [22, 20, 20], source: [8.5, 10, 10], listener: [13.5, 10, 10], air: none, rays: 0, "
                   "order: 0, material: {absorption: 1}, length: 0.06, " +
                   more)
                .response;
        for (Samples& channel : sound)
            channel.resize(2200);
        return sound;
    };
    const std::string aims = "source_pattern: cardioid, source_facing: [1, 1, 0], speakers: [180, 120, 0]";
    const Sound rays = directOf(aims), waves = directOf(aims + ", crossover: 110");
    for (std::size_t channel = 0; channel < rays.size(); ++channel)
        for (const double hertz : {80, 110, 300})
            CHECK(std::abs(responseAt(waves[channel], hertz) - responseAt(rays[channel], hertz)) < 0.25 / 5);
    CHECK(largestDifference(waves[0], rays[0]) > 1e-5);
    CHECK_NEAR(std::abs(responseAt(directOf("crossover: 110")[0], 80)), 1.0 / 5, 0.06 / 5);
}

TEST_CASE("an axial mode dies at the rate that its walls' admittance gives") {
    // An admittance y = 0.02 absorbs this much of sound from all directions.
    const double y = 0.02, absorption = 8 * y * (1 + y / (1 + y) - 2 * y * std::log(1 + 1 / y));
    const Samples got =
        Loaded(fmt::format("size: [4, 1, 1], source: [0.2, 0.5, 0.5], listener: [3.8, 0.5, 0.5], air: none, "
                           "rays: 0, crossover: 200, length: 1.5, material: {{absorption: 0}}, "
                           "materials: {{front: {{absorption: {0}}}, back: {{absorption: {0}}}}}",
                           absorption))
            .response[0];
    const auto levelAt = [&](std::size_t frame) {
        return amplitudeAt(std::span(got).subspan(frame, 12000), 343.2 / 8);
    };
    CHECK_NEAR(std::log(levelAt(12000) / levelAt(36000)) / 0.5, 2 * y * 343.2 / 4, 0.05);
}

TEST_CASE("the low band bends round a corner, with the same bits on any number of threads") {
    const std::string settings =
        modelOf("l_room") + lRoom + "rays: 0, order: 0, length: 0.04, crossover: 270";
    const Sound alone = Loaded(settings).response;
    CHECK(peak(alone[0]) > 1e-4);
    CHECK((alone == Loaded(settings, 3).response));
}

TEST_CASE("the low band refuses what it cannot do, and says why") {
    const Scratch scratch;
    const std::string box = boxText({0, 0, 0}, {4, 3, 2});
    scratch.write("lidless.obj", box.substr(0, box.rfind("f ")));
    CHECK_HAS(refusalOf("model: " + scratch / "lidless.obj" +
                        ", material: wood, source: [1, 1, 1], listener: [2, 2, 1], crossover: 200"),
              "the low band needs a closed room, but the air gets out near [0.9");
    CHECK_HAS(refusalOf(shoebox + "material: wood, crossover: 4000"), "lower the crossover to");
    CHECK_HAS(refusalOf(shoebox + "material: wood, crossover: 200, direct: false"), "no paths to leave out");
}

TEST_CASE("the low band ends when it has died away") {
    const Loaded room("size: [3, 2.5, 2], source: [1, 1, 1], listener: [2.5, 2, 1.5], material: {absorption: "
                      "0.3}, rays: 0, crossover: 200");
    CHECK(room.response[0].size() < 48000); // Eyring's formula gives 0.18 s.
    CHECK(room.warnings.empty());
}
