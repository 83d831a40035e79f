// A setting as a patch holds it: a number, text, list or map, with the place where it was written.
#pragma once

#include <dspatch/error.hpp>

#include <initializer_list>
#include <string_view>
#include <utility>

namespace dspatch {

/// Where a number is wanted, text is read as a quantity or formula: "2mm", "-6dB", "$time / 2".
struct Data {
    enum class Kind { nothing, number, text, list, map };

    Kind kind = Kind::nothing;
    double number = 0;
    const char* unit = ""; ///< What the number measures, where that is known; one of Unit's.
    std::string text;
    std::vector<Data> items; ///< Of a list or map, in the order written.
    std::string key;         ///< Of an item in a map.
    Location where;
    Location keyWhere;

    Data() = default;
    Data(double value) : kind(Kind::number), number(value) {}
    Data(int value) : Data(static_cast<double>(value)) {}
    Data(bool value) : Data(value ? "true" : "false") {}
    Data(std::string value) : kind(Kind::text), text(std::move(value)) {}
    Data(const char* value) : Data(std::string(value)) {}
    /// A map: `{{"time", 0.3}, {"gain", "-6dB"}}`.
    Data(std::initializer_list<std::pair<std::string, Data>> entries);

    static Data list(std::vector<Data> items = {});
    static Data map();

    bool isScalar() const { return kind == Kind::number || kind == Kind::text; }
    bool isList() const { return kind == Kind::list; }
    bool isMap() const { return kind == Kind::map; }

    /// Null if the map has no such key.
    const Data* find(std::string_view wanted) const;
    /// Adds to a map without looking for the key.
    Data& add(std::string newKey, Data value);
    /// Replaces or adds.
    Data& set(const std::string& newKey, Data value);
};

} // namespace dspatch
