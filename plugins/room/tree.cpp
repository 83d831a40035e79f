#include "tree.hpp"

namespace room {

std::vector<Item> Item::items() const {
    std::vector<Item> all;
    for (const dspatch_data& item : std::span(data.items, data.count))
        all.push_back({parameter, item,
                       isMap() ? fmt::format("\"{}\" of {}", item.key, title)
                               : fmt::format("item {} of {}", all.size() + 1, title)});
    return all;
}

std::optional<Item> Item::find(std::string_view wanted) const {
    for (const dspatch_data& item : std::span(data.items, data.count))
        if (isMap() && item.key == wanted)
            return Item(parameter, item, fmt::format("\"{}\" of {}", wanted, title));
    return std::nullopt;
}

void Item::expectKeys(const std::vector<std::string>& known) const {
    if (!isMap())
        fail("must be a map with " + listNames(known));
    for (const Item& item : items())
        if (std::ranges::count(known, item.key()) == 0)
            item.fail("is not known; there are " + listNames(known));
}

double Item::number(double low, double high) const {
    if (!isNumber())
        fail(fmt::format("must be a number from {:g} to {:g}", low, high));
    if (!(data.number >= low && data.number <= high))
        fail(fmt::format("is {:g}, but must be from {:g} to {:g}", data.number, low, high));
    return data.number;
}

ByBand Item::byBand(std::size_t given, std::size_t all, double low, double high) const {
    if (isList() && data.count != given && data.count != 1)
        fail(fmt::format("has {} numbers, but there are {} bands; give one for each, or one for all",
                         data.count, given));
    ByBand values;
    for (const Item& item : isList() ? items() : std::vector{*this})
        values.push_back(item.number(low, high));
    values.resize(all, values.back());
    return values;
}

Point Item::direction() const {
    if (!isList() || data.count != 3)
        fail("must be a list of 3 numbers");
    const ByBand parts = byBand(3, 3, -1e12, 1e12);
    const Point way = unit(Point{parts[0], parts[1], parts[2]});
    if (!(length(way) > 0.5))
        fail("is a direction, so it cannot be zero");
    return way;
}

std::string listNames(const std::vector<std::string>& names) {
    constexpr std::size_t most = 60;
    std::string text;
    for (const std::string& name : std::span(names).first(std::min(names.size(), most)))
        text += fmt::format("{}\"{}\"", text.empty() ? "" : ", ", name);
    return names.size() > most ? fmt::format("{} and {} more", text, names.size() - most) : text;
}

} // namespace room
