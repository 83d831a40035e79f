// Reads the nested settings of a patch, and places each fault at its item.
#pragma once

#include "pattern.hpp"
#include "support.hpp"

#include <optional>

namespace room {

class Item {
public:
    /// The whole of a parameter.
    Item(const char* name, const dspatch_data& value) : Item(name, value, fmt::format("\"{}\"", name)) {}

    bool isNumber() const { return data.kind == DSPATCH_IS_NUMBER; }
    bool isText() const { return data.kind == DSPATCH_IS_TEXT; }
    bool isList() const { return data.kind == DSPATCH_IS_LIST; }
    bool isMap() const { return data.kind == DSPATCH_IS_MAP; }
    std::string_view text() const { return data.text; }
    std::string_view key() const { return data.key; }

    /// Of a list or a map.
    std::vector<Item> items() const;
    std::optional<Item> find(std::string_view wanted) const;
    /// Fails unless it is a map with no other keys than these.
    void expectKeys(const std::vector<std::string>& known) const;

    double number(double low, double high) const;
    /// One number for all bands, or one for each of the first `given`; the last then serves the rest.
    ByBand byBand(std::size_t given, std::size_t all, double low, double high) const;
    /// Three numbers, scaled to unit length.
    Point direction() const;

    /// The message follows the item's name.
    [[noreturn]] void fail(const std::string& problem) const {
        throw Fault(parameter, title + " " + problem, &data);
    }

private:
    Item(const char* name, const dspatch_data& value, std::string called)
        : parameter(name), data(value), title(std::move(called)) {}

    const char* parameter;
    const dspatch_data& data;
    std::string title;
};

/// Quoted, with commas between them, and cut short if they are very many.
std::string listNames(const std::vector<std::string>& names);

} // namespace room
