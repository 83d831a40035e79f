// The room against theory, and against references that other programs made.
#include "rooms.hpp"

#include <random>
#include <sstream>

using namespace rooms;

namespace {

const std::string plaster = "material: {absorption: 0.12, scattering: 0.2}, ";

struct Measures {
    double t30 = 0, edt = 0, c80 = 0, d50 = 0;
};

std::map<int, Measures> measure(const std::string& settings) {
    const Scratch scratch;
    scratch.write("room.yaml", patchOf(settings));
    const Result result = scratch.run("patchc measure room.yaml");
    REQUIRE_MESSAGE(result.status == 0, result.text);
    std::map<int, Measures> byBand;
    std::istringstream lines(result.text);
    for (std::string line; std::getline(lines, line);) {
        Measures row;
        if (int band = 0; std::istringstream(line) >> band >> row.t30 >> row.edt >> row.c80 >> row.d50)
            byBand[band] = row;
    }
    return byBand;
}

void checkArrivals(const Loaded& room, double first, const std::vector<std::pair<double, double>>& arrivals) {
    CHECK_NEAR(room.images.at(0).amplitude, first, 1e-4);
    for (std::size_t i = 0; i < arrivals.size(); ++i) {
        CHECK_NEAR(room.images.at(i).time, arrivals[i].first, 1e-7);
        CHECK_NEAR(room.images[i].amplitude / room.images[0].amplitude, arrivals[i].second, 1e-4);
    }
}

} // namespace

TEST_CASE("in a free field the response is one pulse of 1 / r at r / c") {
    const Samples got =
        renderMono(patchOf("size: [9, 9, 9], material: {absorption: 1}, air: none, speed_of_sound: 480, "
                           "source: [2, 4, 4], listener: [6, 4, 4]"),
                   {.frames = 1000});
    CHECK(largestDifference(got, sparse(1000, {{400, 0.25}})) < 1e-9);
}

TEST_CASE("the first images of the reference rooms are where exact geometry puts them") {
    checkArrivals(Loaded(shoebox + plaster + "rays: 0"), 0.2249,
                  {{0.0129625, 1},
                   {0.0145826, 0.7458},
                   {0.0197172, 0.5516},
                   {0.0203506, 0.5344},
                   {0.021419, 0.4261},
                   {0.0232492, 0.4678},
                   {0.0241899, 0.3772},
                   {0.0246641, 0.37},
                   {0.025197, 0.3622},
                   {0.025664, 0.3556}});
    checkArrivals(Loaded(modelOf("l_room") + lRoom + "rays: 0"), 0.0732,
                  {{0.0338037, 1},
                   {0.0347973, 0.8683},
                   {0.035683, 0.7519},
                   {0.0364478, 0.9275},
                   {0.0373712, 0.8085},
                   {0.0381973, 0.7024},
                   {0.0385938, 0.6214},
                   {0.0397739, 0.603},
                   {0.0409297, 0.586},
                   {0.0420442, 0.5704}});
    constexpr std::array<std::size_t, 5> counts{0, 2, 9, 27, 64};
    for (std::size_t order = 0; order < counts.size(); ++order)
        CHECK(Loaded(modelOf("l_room") + lRoom + fmt::format("rays: 0, order: {}", order)).images.size() ==
              counts[order]);
}

TEST_CASE("any box has exactly the images of its lattice") {
    std::mt19937 random(8);
    const auto between = [&](double low, double high) {
        return std::uniform_real_distribution(low, high)(random);
    };
    for (const int order : {1, 2, 4, 6}) {
        std::array<double, 3> size{}, source{}, listener{};
        for (std::size_t axis = 0; axis < 3; ++axis) {
            size[axis] = between(2, 12);
            source[axis] = size[axis] * between(0.05, 0.95),
            listener[axis] = size[axis] * between(0.05, 0.95);
        }
        const auto offset = [&](std::size_t axis, int cell) {
            return cell * size[axis] + (cell % 2 == 0 ? source[axis] : size[axis] - source[axis]) -
                   listener[axis];
        };
        Samples wanted, got;
        for (int i = -order; i <= order; ++i)
            for (int j = -order; j <= order; ++j)
                for (int k = -order; k <= order; ++k)
                    if (std::abs(i) + std::abs(j) + std::abs(k) <= order)
                        wanted.push_back(std::hypot(offset(0, i), offset(1, j), offset(2, k)) / 343.2);
        std::ranges::sort(wanted);
        const Loaded room(
            plaster + fmt::format("size: [{}], source: [{}], listener: [{}], order: {}, rays: 0, air: none",
                                  fmt::join(size, ","), fmt::join(source, ","), fmt::join(listener, ","),
                                  order));
        for (const Image& image : room.images)
            got.push_back(image.time);
        REQUIRE(got.size() == wanted.size());
        CHECK(largestDifference(got, wanted) < 1e-7);
    }
}

TEST_CASE("the reference rooms have their T30 within 5% and their C80 within 1 dB") {
    const std::string hall =
        modelOf("hall") + R"(source: [4.0, 6.7, 1.6], listener: [17.3, 10.4, 1.3], materials: {
        stage_wall: {like: wood, scattering: [0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]},
        side_wall: {absorption: [0.15, 0.12, 0.1, 0.09, 0.09, 0.08, 0.08], scattering: [0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.6]},
        rear_wall: {absorption: [0.27, 0.23, 0.22, 0.2, 0.18, 0.15, 0.15], scattering: [0.3, 0.35, 0.4, 0.5, 0.55, 0.6, 0.6]},
        stage_floor: wood_floor,
        audience: {like: audience, absorption: [0.4, 0.5, 0.58, 0.61, 0.58, 0.5, 0.5]},
        ceiling: {absorption: [0.2, 0.15, 0.1, 0.08, 0.04, 0.02, 0.02], scattering: [0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45]}}, )";
    struct Reference {
        std::string settings;
        std::array<double, 3> t30;
        std::array<double, 2> c80;
    };
    for (const Reference& room : {Reference{shoebox + plaster, {1.21, 1.21, 1.21}, {1.3, 1.6}},
                                  {modelOf("l_room") + lRoom, {1.35, 1.35, 1.35}, {0.2, 0.2}},
                                  {hall, {1.94, 1.93, 1.95}, {-1.4, -1.6}}}) {
        const std::map<int, Measures> got = measure(room.settings + "rays: 20000");
        for (std::size_t i = 0; i < room.t30.size(); ++i)
            CHECK_NEAR(got.at(500 << i).t30 / room.t30[i], 1, 0.05);
        for (std::size_t i = 0; i < room.c80.size(); ++i)
            CHECK_NEAR(got.at(1000 << i).c80, room.c80[i], 1);
    }
}

TEST_CASE("a diffuse cube has the four measures of an exponential decay, in each band's own time") {
    // With no direct sound, and absorption so low that Eyring's formula holds.
    const std::map<int, Measures> got = measure(
        "size: [4, 4, 4], source: [1, 1, 1], listener: [2.5, 2, 1.5], air: none, direct: false, rays: 4000, "
        "bands: [1000, 2000, 4000, 8000], material: {absorption: [0.06, 0.06, 0.12, 0.12], scattering: 1}");
    for (const auto& band : {std::pair(1000, 0.06), std::pair(8000, 0.12)}) {
        const double rate = -343.2 * std::log(1 - band.second) / (4.0 * 64 / 96),
                     time = 6 * std::numbers::ln10 / rate;
        const Measures& row = got.at(band.first);
        CHECK_NEAR(row.t30 / time, 1, 0.05);
        CHECK_NEAR(row.edt / time, 1, 0.08);
        CHECK_NEAR(row.c80, 10 * std::log10(std::exp(0.08 * rate) - 1), 0.8);
        CHECK_NEAR(row.d50, 1 - std::exp(-0.05 * rate), 0.05);
    }
}

TEST_CASE("each path is counted once, so the energy does not depend on the order") {
    const auto energyAt = [](int order) {
        // The parts are taken apart, since pulses that overlap add as pressures.
        const Loaded room(
            shoebox +
            fmt::format("material: {{absorption: 0.3, scattering: 0.3}}, rays: 20000, order: {}", order) +
            ", parts: rays");
        double energy = energyOf(room.response[0]);
        for (const Image& image :
             Loaded(shoebox +
                    fmt::format("material: {{absorption: 0.3, scattering: 0.3}}, rays: 0, order: {}", order))
                 .images)
            energy += image.amplitude * image.amplitude;
        return energy;
    };
    const double byRays = energyAt(0);
    CHECK_NEAR(energyAt(1) / byRays, 1, 0.03);
    CHECK_NEAR(energyAt(4) / byRays, 1, 0.03);
}

TEST_CASE("the air takes what ISO 9613-1 says, and sets the speed of sound") {
    const std::string open =
        "size: [300, 9, 9], material: {absorption: 1}, source: [10, 4, 4], listener: [210, 4, 4], rays: 0";
    const Samples got = Loaded(open).response[0];
    for (const auto& band :
         {std::pair(250, 1.310), {1000, 4.665}, {4000, 29.67}, {8000, 105.3}, {16000, 364.5}})
        CHECK_NEAR(decibels(200 * std::abs(responseAt(got, band.first))), -0.2 * band.second, 0.03);
    CHECK_NEAR(Loaded(open + ", air: {temperature: 0}").images.at(0).time, 200 / 331.3, 1e-4);
    CHECK(Loaded(open + ", air: {humidity: 30%}").response ==
          Loaded(open + ", air: {humidity: 30}").response);
}

TEST_CASE("any number of bands sums flat, and gives each its own reflection") {
    std::vector<double> centres, absorption;
    for (int third = 0; third < 27; ++third) {
        centres.push_back(1000 * std::exp2((third - 12) / 3.0));
        absorption.push_back(third % 2 == 0 ? 0.19 : 0.75);
    }
    const Samples got = Loaded(fmt::format("size: [400, 400, 400], source: [200, 200, 50], listener: [200, "
                                           "200, 30], air: none, rays: 0, "
                                           "direct: false, bands: [{}], material: {{absorption: 1}}, "
                                           "materials: {{floor: {{absorption: [{}], scattering: 0}}}}",
                                           fmt::join(centres, ","), fmt::join(absorption, ",")))
                            .response[0];
    for (const std::size_t third : {9, 12, 13, 24})
        CHECK_NEAR(80 * std::abs(responseAt(got, centres[third])), third % 2 == 0 ? 0.9 : 0.5, 0.005);
}

TEST_CASE("the bits are the same for every thread count, and the seed changes them") {
    for (const char* receiver : {"mono", "ambisonic"}) {
        const std::string settings =
            modelOf("l_room") + lRoom + "rays: 4000, length: 0.1, receiver: " + receiver;
        const Sound alone = Loaded(settings).response;
        CHECK((alone == Loaded(settings, 2).response));
        CHECK((alone == Loaded(settings, 5).response));
        CHECK((alone != Loaded(settings + ", seed: 2").response));
    }
}

TEST_CASE("a built-in material is read at the patch's own bands") {
    const Loaded room(shoebox +
                      "material: {like: carpet, scattering: 0}, bands: [500 * sqrt(2)], order: 1, rays: 0");
    CHECK_NEAR(room.images.at(1).amplitude * room.images[1].time * 343, std::sqrt(1 - (0.3 + 0.6) / 2), 1e-9);
}

TEST_CASE("a finely cut mesh sounds as its coarse version does, whether or not its walls can be merged") {
    // The L room's floor plan in squares of 0.5 m, turned about z. Tiles that ripple are left to Embree.
    const auto lRoomOf = [](double ripple) {
        std::string text;
        int count = 0;
        const auto addTile = [&](const char* material, std::array<double, 3> low,
                                 std::array<double, 3> high) {
            text += fmt::format("usemtl {}\n", material);
            for (const std::array<double, 3> corner :
                 {low,
                  {high[0], low[2] == high[2] ? low[1] : high[1], low[2]},
                  high,
                  {low[0], low[2] == high[2] ? high[1] : low[1], high[2]}})
                text += fmt::format("v {} {} {}\n", 0.8 * corner[0] - 0.6 * corner[1],
                                    0.6 * corner[0] + 0.8 * corner[1],
                                    corner[2] + ripple * std::sin(corner[0]) * std::sin(corner[1]));
            text += fmt::format("f {} {} {} {}\n", count + 1, count + 2, count + 3, count + 4);
            count += 4;
        };
        const auto isIn = [](int i, int j) {
            return i >= 0 && j >= 0 && ((i < 24 && j < 9) || (i < 10 && j < 20));
        };
        for (int i = 0; i <= 24; ++i)
            for (int j = 0; j <= 20; ++j) {
                const double x = i / 2.0, y = j / 2.0;
                if (isIn(i, j)) {
                    addTile("floor", {x, y, 0}, {x + 0.5, y + 0.5, 0});
                    addTile("ceiling", {x, y, 3.4}, {x + 0.5, y + 0.5, 3.4});
                }
                if (isIn(i, j) != isIn(i - 1, j))
                    addTile("wall", {x, y, 0}, {x, y + 0.5, 3.4});
                if (isIn(i, j) != isIn(i, j - 1))
                    addTile("wall", {x, y, 0}, {x + 0.5, y, 3.4});
            }
        return text;
    };
    const std::string rest = lRoom.substr(lRoom.find("air:")) + "rays: 20000, length: 0.4, ";
    const Loaded coarse(modelOf("l_room") + rest + lRoom.substr(0, lRoom.find("air:")));
    const Scratch scratch;
    for (const double ripple : {0.0, 2e-4}) {
        CAPTURE(ripple);
        scratch.write("fine.obj", lRoomOf(ripple));
        const Loaded fine("model: " + scratch / "fine.obj" + ", " + rest +
                          "source: [5.848, 6.886, 1.63], listener: [-2.692, 7.506, 1.23]");
        CHECK(fine.escaped < 5e-4);
        REQUIRE(fine.images.size() == coarse.images.size());
        for (std::size_t i = 0; i < fine.images.size(); ++i)
            CHECK_NEAR(fine.images[i].time, coarse.images[i].time, 1e-7 + 10 * ripple / 343);
        for (const std::size_t from : {0, 9600})
            CHECK_NEAR(energyOf(fine.response[0], from) / energyOf(coarse.response[0], from), 1,
                       0.08); // Chance gives 0.03.
    }
}
