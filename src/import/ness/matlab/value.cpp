#include "import/ness/matlab/value.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <array>

namespace dspatch::ness::matlab {

Value Value::of(double number, const Location& where) {
    return {.rows = 1, .columns = 1, .numbers = {number}, .rowPlaces = {where}, .where = where};
}

void Value::appendRow(std::span<const double> row, const Location& madeAt) {
    numbers.insert(numbers.end(), row.begin(), row.end());
    rowPlaces.push_back(madeAt);
    columns = row.size();
    ++rows;
}

std::string Value::shape() const {
    if (kind == Kind::matrix)
        return isScalar()  ? "a number"
               : isEmpty() ? "empty"
                           : fmt::format("a matrix of {} by {}", rows, columns);
    return kind == Kind::text ? "text" : kind == Kind::cells ? "a cell array" : "a struct";
}

const Value& Value::expect(Kind wanted) const {
    constexpr std::array words{"numbers in [ ]", "text in ' '", "a cell array in { }", "a struct",
                               "a struct"};
    if (kind != wanted)
        fail(where, "{} must be {}, but is {}", name, words[static_cast<std::size_t>(wanted)], shape());
    return *this;
}

Data Value::scalar(Diagnostics& faults, Bounds bounds) const {
    if (!isScalar())
        fail(where, "{} must be one number, but is {}", name, shape());
    if (hasBrackets)
        faults.warn(where, "{} is read as {}, but NESS overlooks a number in brackets", name, numbers[0]);
    return at(0, 0, bounds);
}

Data Value::at(std::size_t row, std::size_t column, Bounds bounds) const {
    expect(Kind::matrix);
    if (row >= rows || column >= columns)
        fail(where, "{} is {}, so it has no element ({},{})", name, shape(), row + 1, column + 1);
    Data read = numbers[row * columns + column];
    read.where = read.keyWhere = row < rowPlaces.size() ? rowPlaces[row] : where;
    if (!(read.number >= bounds.low && read.number <= bounds.high))
        fail(read.where, "{}{} is {}, but must be {}", name,
             isScalar()  ? ""
             : rows == 1 ? fmt::format("({})", column + 1)
                         : fmt::format("({},{})", row + 1, column + 1),
             read.number, bounds.words);
    return read;
}

std::vector<Data> Value::flat(Bounds bounds) const {
    std::vector<Data> all;
    for (std::size_t index = 0; index < expect(Kind::matrix).numbers.size(); ++index)
        all.push_back(at(index / columns, index % columns, bounds));
    return all;
}

const Value& Value::table(std::size_t fewest, std::size_t most, std::string_view legend) const {
    if (kind != Kind::cells)
        expect(Kind::matrix);
    if (!isEmpty() && (columns < fewest || columns > most))
        fail(where, "{} needs {} columns ({}), but has {}", name,
             fewest == most ? fmt::format("{}", most) : fmt::format("{} to {}", fewest, most), legend,
             columns);
    return *this;
}

const Value* Value::find(std::string_view field) const {
    if (kind != Kind::record)
        return expect(Kind::structs).items.empty() ? nullptr : items[0].find(field);
    const auto found = std::ranges::find(items, field, &Value::key);
    return found != items.end() ? &*found : nullptr;
}

const Value& Value::require(std::string_view field) const {
    if (const Value* found = find(field))
        return *found;
    const std::string wanted = name.empty() ? std::string(field) : fmt::format("{}.{}", name, field);
    for (const Value& other : kind == Kind::structs && !items.empty() ? items[0].items : items)
        if (field.size() > 2 &&
            suggest(other.key, {std::string(field)}).find("did you mean") != std::string::npos)
            fail(other.where, "{} is not given; is {} misspelt?", wanted, other.name);
    fail(where, "{} is not given, but is needed", wanted);
}

} // namespace dspatch::ness::matlab
