#include "batch/manifest.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <nlohmann/json.hpp>

namespace dspatch::batch {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array figureNames{"seconds", "rate", "channels", "peak_db", "rms_db", "gain_db"};

/// Silence has no level.
Json decibels(double ratio) {
    return ratio > 0 ? Json(std::round(2000 * std::log10(ratio)) / 100 + 0.0) : Json();
}

std::array<Json, figureNames.size()> figuresOf(const Levels& levels) {
    return {std::round(1e6 * static_cast<double>(levels.frames) / levels.rate) / 1e6,
            levels.rate == std::floor(levels.rate) ? Json(std::llround(levels.rate)) : Json(levels.rate),
            levels.channels,
            decibels(levels.peak),
            decibels(levels.rms),
            decibels(levels.gain)};
}

/// RFC 4180. What a spreadsheet would run gets an apostrophe first; a signed quantity is left alone.
std::string cell(std::string text) {
    const std::size_t unit = text.find_first_not_of("0123456789.", 1);
    const bool isQuantity = unit > 1 && (unit == text.npos || isIdentifier(text.substr(unit)));
    if (text.find_first_of("=@\t\r") == 0 || (text.find_first_of("+-") == 0 && !isQuantity))
        text.insert(0, "'");
    if (text.find_first_of(",;\"\t\r\n") == text.npos)
        return text;
    std::string quoted = "\"";
    for (const char letter : text)
        quoted.append(letter == '"' ? 2 : 1, letter);
    return quoted + '"';
}

} // namespace

Manifest::Manifest(std::filesystem::path name, const Grid& points)
    : file(std::move(name)), grid(&points), isJson(lowerCase(file.extension().string()) == ".json") {
    if (!isJson && lowerCase(file.extension().string()) != ".csv")
        fail(locationOfFile(file.string()), "the name of a manifest must end in .csv or .json");
    folder = absolute(file).lexically_normal().parent_path();
}

void Manifest::add(std::size_t point, const std::filesystem::path& sound,
                   const std::optional<Record>& record) {
    const std::string name =
        sound.empty() ? "" : absolute(sound).lexically_normal().lexically_proximate(folder).string();
    const std::string error = record ? record->error : "";
    const std::string status = !record ? "pending" : error.empty() ? "ok" : "failed";
    failures += error.empty() ? 0 : 1;
    const auto figures = status == "ok" ? figuresOf(record->levels) : std::array<Json, figureNames.size()>();
    if (!isJson) {
        rows += cell((name.find_first_of("=@+-") == 0 ? "./" : "") + name);
        for (std::size_t axis = 0; axis < grid->axes().size(); ++axis)
            rows += "," + cell(grid->value(point, axis));
        rows += "," + status;
        for (const Json& figure : figures)
            rows += "," + (figure.is_null() ? "" : figure.dump());
        rows += "," + cell(error) + "\n";
        return;
    }
    Json row{{"file", name}};
    for (std::size_t axis = 0; axis < grid->axes().size(); ++axis)
        row["params"][grid->axes()[axis].name] = grid->value(point, axis);
    row["status"] = status;
    for (std::size_t index = 0; index < figures.size(); ++index)
        row[figureNames[index]] = figures[index];
    row["error"] = error;
    rows += (rows.empty() ? "\n  " : ",\n  ") + row.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string Manifest::text() const {
    if (isJson)
        return "[" + rows + "\n]\n";
    std::vector<std::string> last{"status"};
    last.insert(last.end(), figureNames.begin(), figureNames.end());
    last.emplace_back("error");
    std::string head = "file,";
    for (const Axis& axis : grid->axes()) {
        const bool isTaken = axis.name == "file" || std::ranges::count(last, axis.name) > 0;
        head += cell((isTaken ? "$" : "") + axis.name) + ",";
    }
    return head + join(last, ",") + "\n" + rows;
}

} // namespace dspatch::batch
