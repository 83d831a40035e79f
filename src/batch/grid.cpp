#include "batch/grid.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "batch/values.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace dspatch::batch {
namespace {

/// A run of other characters becomes `_`. No dot comes first or last, so a label cannot leave its folder.
std::string labelOf(std::string_view value) {
    constexpr std::size_t longest = 60;
    std::string label;
    for (const char letter : value) {
        const bool isWithinCharacter = (letter & 0xc0) == 0x80;
        if (label.size() >= longest + (isWithinCharacter ? 3 : 0))
            break;
        if (isNameLetter(letter) || (letter >= '0' && letter <= '9') || letter == '-' || letter == '+' ||
            letter == '#' || (letter == '.' && !label.empty()))
            label += letter;
        else if (!label.empty() && label.back() != '_')
            label += '_';
    }
    label.erase(label.find_last_not_of("._") + 1);
    return label.empty() ? "_" : label;
}

Axis readAxis(std::string_view sweep) {
    const std::size_t equals = sweep.find('=');
    if (equals == sweep.npos)
        fail({}, "--sweep takes NAME=A,B,C, not {}", quote(sweep));
    Axis axis{std::string(trim(sweep.substr(0, equals))), {}, {}};
    const std::string option = "--sweep " + quote(axis.name);
    axis.values = readValues(sweep.substr(equals + 1), option, Grid::mostPoints);
    std::unordered_set<std::string_view> seen;
    std::unordered_map<std::string, std::size_t> uses;
    for (const std::string& value : axis.values) {
        if (!seen.insert(value).second)
            fail({}, "{} has {} twice", option, quote(value));
        const std::string label = labelOf(value);
        const std::size_t use = ++uses[lowerCase(label)];
        axis.labels.push_back(use == 1 ? label : fmt::format("{}~{}", label, use));
    }
    return axis;
}

} // namespace

Grid::Grid(const std::vector<std::string>& sweeps) {
    for (const std::string& sweep : sweeps) {
        Axis axis = readAxis(sweep);
        if (std::ranges::count(all, axis.name, &Axis::name) > 0)
            fail({}, "{} is swept twice; list its values in one --sweep", quote(axis.name));
        points *= axis.values.size();
        if (points > mostPoints)
            fail({}, "the sweep has more than {} points; split it into several", mostPoints);
        all.push_back(std::move(axis));
    }
}

std::size_t Grid::place(std::size_t point, std::size_t axis) const {
    for (std::size_t later = axis + 1; later < all.size(); ++later)
        point /= all[later].values.size();
    return point % all[axis].values.size();
}

const std::string& Grid::value(std::size_t point, std::size_t axis) const {
    return all[axis].values[place(point, axis)];
}

NameTemplate::NameTemplate(const std::string& text, const Grid& points) : grid(points) {
    const std::string extension = std::filesystem::path(text).extension().string();
    if (text.find('{') == text.npos) {
        for (std::size_t axis = 0; axis < grid.axes().size(); ++axis)
            parts.push_back({(axis == 0 ? text.substr(0, text.size() - extension.size()) : "") + "_", axis});
        parts.push_back({extension, {}});
        return;
    }
    std::vector<std::string> fields;
    for (const Axis& axis : grid.axes())
        fields.push_back(axis.name);
    fields.emplace_back("#");
    std::size_t start = 0;
    for (std::size_t open = text.find('{'); open != text.npos; open = text.find('{', start)) {
        const std::size_t close = text.find('}', open);
        if (close == text.npos)
            fail({}, "the name {} has a {{ with no }}", quote(text));
        const std::string field = text.substr(open + 1, close - open - 1);
        const auto found = std::ranges::find(fields, field);
        if (found == fields.end())
            fail({}, "the name {} asks for {}, which is not swept{}", quote(text), quote(field),
                 suggest(field, fields));
        parts.push_back({text.substr(start, open - start), found - fields.begin()});
        start = close + 1;
    }
    parts.push_back({text.substr(start), {}});
    if (extension.empty() || !parts.back().text.ends_with(extension))
        fail({}, "the name {} must end in an extension, which says how to write it", quote(text));
}

std::string NameTemplate::nameOf(std::size_t point) const {
    std::string name;
    for (const Part& part : parts) {
        name += part.text;
        if (part.field == grid.axes().size())
            name += paddedNumber(point, grid.size());
        else if (part.field)
            name += grid.axes()[*part.field].labels[grid.place(point, *part.field)];
    }
    return name;
}

void NameTemplate::requireDistinct() const {
    std::unordered_set<std::string> seen;
    for (std::size_t point = 0; point < grid.size(); ++point)
        if (const std::filesystem::path name = lowerCase(nameOf(point));
            !seen.insert(name.lexically_normal().string()).second)
            fail({},
                 "two points of the sweep would both be written to {}; put every swept param in the name, "
                 "with _ between them, or {{#}}",
                 quote(nameOf(point)));
}

std::string paddedNumber(std::size_t index, std::size_t count) {
    return fmt::format("{:0{}}", index + 1, std::to_string(count).size());
}

} // namespace dspatch::batch
