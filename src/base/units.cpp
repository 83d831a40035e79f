#include "base/units.hpp"

#include "base/text.hpp"

#include <dspatch/table.hpp>

#include <cmath>

namespace dspatch {
namespace {

struct Symbol {
    std::string_view text;
    const char* unit;
    /// A negative scale divides, so that 2mm is the very double that 0.002 is.
    double scale;
};

constexpr std::array symbols = std::to_array<Symbol>({
    {"s", Unit::seconds, 1},           {"ms", Unit::seconds, -1e3},
    {"us", Unit::seconds, -1e6},       {"µs", Unit::seconds, -1e6},
    {"min", Unit::seconds, 60},        {"Hz", Unit::hertz, 1},
    {"kHz", Unit::hertz, 1e3},         {"m", Unit::metres, 1},
    {"cm", Unit::metres, -1e2},        {"mm", Unit::metres, -1e3},
    {"um", Unit::metres, -1e6},        {"µm", Unit::metres, -1e6},
    {"N", Unit::newtons, 1},           {"kN", Unit::newtons, 1e3},
    {"kg", Unit::kilograms, 1},        {"g", Unit::kilograms, -1e3},
    {"Pa", Unit::pascals, 1},          {"kPa", Unit::pascals, 1e3},
    {"MPa", Unit::pascals, 1e6},       {"GPa", Unit::pascals, 1e9},
    {"m/s", Unit::metresPerSecond, 1}, {"cm/s", Unit::metresPerSecond, -1e2},
    {"N/m", Unit::newtonsPerMetre, 1}, {"kN/m", Unit::newtonsPerMetre, 1e3},
    {"%", Unit::ratio, -1e2},          {"beat", beatsUnit, 1},
    {"beats", beatsUnit, 1},
});

} // namespace

std::optional<Quantity> applyUnit(double number, std::string_view symbol) {
    std::string lower = lowerCase(symbol);
    if (lower.starts_with("\u03bc")) // Greek's mu looks just like the micro sign.
        lower.replace(0, 2, "\u00b5");
    if (lower == "db")
        return Quantity{std::pow(10.0, number / 20), Unit::ratio};
    if (symbol == "mPa") // Not a slip for MPa that is safe to guess.
        return std::nullopt;
    for (const Symbol& known : symbols)
        if (lowerCase(known.text) == lower)
            return Quantity{known.scale < 0 ? number / -known.scale : number * known.scale, known.unit};
    return std::nullopt;
}

std::vector<std::string> unitSymbols() {
    std::vector<std::string> all{"dB"};
    for (const Symbol& known : symbols)
        all.emplace_back(known.text);
    return all;
}

std::optional<double> noteFrequency(std::string_view name) {
    if (name.size() < 2 || name.size() > 3 || name.back() < '0' || name.back() > '9')
        return std::nullopt;
    const std::size_t degree = std::string_view("c d ef g a b").find(lowerCase(name.substr(0, 1)));
    const int accidental = name.size() == 2 ? 0 : name[1] == '#' ? 1 : name[1] == 'b' ? -1 : 2;
    if (degree == std::string_view::npos || name[0] == ' ' || accidental == 2)
        return std::nullopt;
    const int fromA4 = static_cast<int>(degree) + accidental - 9 + 12 * (name.back() - '4');
    return 440 * std::exp2(fromA4 / 12.0);
}

std::string describeUnit(std::string_view unit) {
    constexpr std::array names = std::to_array<std::pair<std::string_view, const char*>>({
        {Unit::none, "a plain number"},
        {Unit::ratio, "a ratio"},
        {Unit::seconds, "a time"},
        {Unit::hertz, "a frequency"},
        {Unit::metres, "a length"},
        {Unit::newtons, "a force"},
        {Unit::kilograms, "a mass"},
        {Unit::pascals, "a pressure"},
        {beatsUnit, "a count of beats"},
    });
    for (const auto& [symbol, name] : names)
        if (symbol == unit)
            return name;
    return "a number in " + std::string(unit);
}

bool suitsUnit(std::string_view given, std::string_view wanted) {
    return given.empty() || given == wanted || (given == Unit::ratio && wanted.empty());
}

} // namespace dspatch
