#include "settings.hpp"

#include "names.hpp"

namespace room {
namespace {

constexpr std::size_t mostSpeakers = 64;
constexpr std::array<std::pair<const char*, double>, 6> namedShapes{{{"omni", 0},
                                                                     {"subcardioid", 0.3},
                                                                     {"cardioid", 0.5},
                                                                     {"supercardioid", 0.63},
                                                                     {"hypercardioid", 0.75},
                                                                     {"figure_eight", 1}}};

double numberOr(const Item& map, const char* key, double otherwise, double low, double high) {
    const std::optional<Item> item = map.find(key);
    return item ? item->number(low, high) : otherwise;
}

Point readBearing(const Item& map) {
    return directionAt(numberOr(map, "azimuth", 0, -360, 360), numberOr(map, "elevation", 0, -90, 90));
}

Pattern readTable(const Item& list, const BandLayout& bands) {
    const std::vector<Item> rows = list.items();
    if (rows.empty())
        list.fail("needs at least one row");
    Pattern pattern{.isAxial = rows[0].find("angle").has_value()};
    for (const Item& row : rows) {
        row.expectKeys(pattern.isAxial ? std::vector<std::string>{"angle", "gain"}
                                       : std::vector<std::string>{"azimuth", "elevation", "gain"});
        const std::optional<Item> gain = row.find("gain");
        if (!gain)
            row.fail("needs \"gain\"");
        const Point direction =
            pattern.isAxial ? directionAt(numberOr(row, "angle", 0, 0, 180), 0) : readBearing(row);
        if (pattern.isAxial && !pattern.rows.empty() && direction.x >= pattern.rows.back().direction.x)
            row.fail("must have a greater angle than the one before it");
        pattern.rows.push_back({direction, gain->byBand(bands.given, bands.centres.size(), -1000, 1000)});
    }
    if (pattern.peak() < 1e-9)
        list.fail("is silent in every direction");
    return pattern;
}

Microphone readSpeaker(const Item& item, const Pattern& pattern, const BandLayout& bands) {
    if (item.isNumber())
        return {pattern, directionAt(item.number(-360, 360), 0)};
    item.expectKeys({"azimuth", "elevation", "direction", "pattern"});
    const std::optional<Item> own = item.find("pattern"), direction = item.find("direction");
    if (direction && (item.find("azimuth") || item.find("elevation")))
        item.fail("has both a direction and an angle; give one");
    return {own ? readPattern(*own, bands) : pattern, direction ? direction->direction() : readBearing(item),
            !direction};
}

} // namespace

std::optional<Air> readAir(const Item& item) {
    if (item.isText() && (simplified(item.text()) == "none" || simplified(item.text()) == "false"))
        return std::nullopt;
    if (!item.isMap())
        item.fail("must be none, or {temperature: ..., humidity: ...} in degrees Celsius and per cent");
    item.expectKeys({"temperature", "humidity"});
    const Air usual;
    Air air{numberOr(item, "temperature", usual.celsius, -50, 100),
            numberOr(item, "humidity", usual.humidity, 0, 100)};
    if (const auto humidity = item.find("humidity"); humidity && humidity->text().ends_with('%')) {
        air.humidity = 100 * humidity->number(0, 1); // The patch has read it as a fraction.
    }
    return air;
}

BandLayout layOutBands(ByBand centres, bool hasAir) {
    if (centres.empty())
        centres = {125, 250, 500, 1000, 2000, 4000, 8000};
    if (std::ranges::adjacent_find(centres, std::greater_equal{}) != centres.end())
        throw Fault("bands", "each of the \"bands\" must be higher than the one before it");
    BandLayout bands{centres, centres.size()};
    while (hasAir && 2 * bands.centres.back() < 16000 * std::numbers::sqrt2)
        bands.centres.push_back(2 * bands.centres.back());
    return bands;
}

Pattern readPattern(const Item& item, const BandLayout& bands) {
    if (item.isNumber())
        return {item.number(0, 1)};
    if (item.isList())
        return readTable(item, bands);
    std::vector<std::string> names;
    for (const auto& named : namedShapes) {
        if (simplified(item.text()) == named.first)
            return {named.second};
        names.emplace_back(named.first);
    }
    item.fail("must be a number from 0 to 1, a list of rows, or one of " + listNames(names));
}

std::vector<Microphone> readSpeakers(const Item& list, const Pattern& pattern, const BandLayout& bands) {
    const std::vector<Item> items = list.items();
    if (!list.isList() || items.empty() || items.size() > mostSpeakers)
        list.fail(fmt::format("must be a list of 1 to {} azimuths, such as [30, -30, 110, -110], or maps",
                              mostSpeakers));
    std::vector<Microphone> microphones;
    microphones.reserve(items.size());
    for (const Item& item : items)
        microphones.push_back(readSpeaker(item, pattern, bands));
    return microphones;
}

Point directionAt(double azimuth, double elevation) {
    const double round = azimuth * pi / 180, rise = elevation * pi / 180;
    return {std::cos(round) * std::cos(rise), std::sin(round) * std::cos(rise), std::sin(rise)};
}

} // namespace room
