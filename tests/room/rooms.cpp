#include "rooms.hpp"

#include <numeric>

namespace rooms {

const std::string shoebox = "size: [9.1, 6.3, 3.7], source: [2.37, 1.9, 1.25], listener: [6.38, 3.81, 1.05], "
                            "air: none, speed_of_sound: 343, ";
const std::string lRoom =
    "source: [8.81, 2.0, 1.63], listener: [2.35, 7.62, 1.23], air: none, speed_of_sound: 343, "
    "materials: {wall: {absorption: 0.1, scattering: 0.2}, "
    "floor: {absorption: 0.06, scattering: 0.15}, "
    "ceiling: {absorption: 0.16, scattering: 0.25}}, ";

const Registry& registry() {
    static const Registry loaded = [] {
        Registry made;
        REQUIRE(made.require("room"));
        return made;
    }();
    return loaded;
}

std::string modelOf(const std::string& name) {
    return fmt::format("model: '{}', ", (sourceRoot / "tests" / "room" / "cases" / (name + ".obj")).string());
}

std::string patchOf(const std::string& settings, std::size_t channels) {
    std::string wires;
    for (std::size_t channel = 1; channel <= channels; ++channel)
        wires += fmt::format(", space.{0} -> out.{0}", channel);
    return fmt::format("nodes:\n  click: impulse\n  space: {{type: room, {}}}\nwires: [click -> space{}]\n",
                       settings, wires);
}

std::string refusalOf(const std::string& settings) {
    return faultOf(patchOf(settings), &registry());
}

Loaded::Loaded(const std::string& settings, std::size_t threads) {
    const Engine engine(parsePatch(patchOf(settings)), {.threads = threads, .registry = &registry()});
    const Samples all = engine.inspect("space", "response"), rows = engine.inspect("space", "images");
    const std::ptrdiff_t length = std::ssize(all) / std::lround(engine.inspect("space", "channels").at(0));
    for (auto first = all.begin(); first != all.end(); first += length)
        response.emplace_back(first, first + length);
    for (std::size_t at = 0, width = 2 + engine.inspect("space", "bands").size(); at < rows.size();
         at += width)
        images.push_back({rows[at], rows[at + 1], rows[at + 2]});
    escaped = engine.inspect("space", "escaped").at(0);
    for (const Diagnostic& warning : engine.warnings())
        warnings += warning.text() + "\n";
}

double energyOf(const Samples& samples, std::size_t from) {
    const double* first = samples.data() + std::min(from, samples.size());
    return std::inner_product(first, samples.data() + samples.size(), first, 0.0);
}

std::string boxText(std::array<double, 3> low, std::array<double, 3> high, int first) {
    std::string text;
    for (int corner = 0; corner < 8; ++corner)
        text += fmt::format("v {} {} {}\n", (corner % 2 == 0 ? low : high)[0],
                            (corner / 2 % 2 == 0 ? low : high)[1], (corner < 4 ? low : high)[2]);
    using Side = std::array<int, 4>;
    for (const Side side :
         {Side{1, 2, 4, 3}, {1, 2, 6, 5}, {1, 3, 7, 5}, {2, 4, 8, 6}, {3, 4, 8, 7}, {5, 6, 8, 7}})
        text += fmt::format("f {} {} {} {}\n", first + side[0], first + side[1], first + side[2],
                            first + side[3]);
    return text;
}

} // namespace rooms
