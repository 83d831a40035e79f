// A variable of a Matlab-style file. What reads it throws PatchError, with the line and the variable's name.
#pragma once

#include "base/diagnostics.hpp"
#include "import/ness/bounds.hpp"

#include <dspatch/data.hpp>

#include <span>

namespace dspatch::ness::matlab {

struct Value {
    /// A scalar is a matrix of one. The items of `structs` are records, and so is a whole file.
    enum class Kind { matrix, text, cells, structs, record };

    Kind kind = Kind::matrix;
    std::size_t rows = 0, columns = 0;
    std::vector<double> numbers = {};     ///< Row by row.
    std::vector<Location> rowPlaces = {}; ///< Where each row of a matrix was written or made.
    std::string text = {};
    std::vector<Value> items =
        {};                ///< Cells row by row, a struct's elements, or a record's fields as assigned.
    std::string key = {};  ///< Of a field.
    std::string name = {}; ///< For messages: `bowgest(2).pos`.
    Location where = {};
    bool hasBrackets = false;

    static Value of(double number, const Location& where);
    static Value emptyTable(std::size_t columns) { return {.columns = columns}; }
    void appendRow(std::span<const double> row, const Location& madeAt);

    bool isScalar() const { return kind == Kind::matrix && numbers.size() == 1; }
    bool isEmpty() const { return numbers.empty() && items.empty() && text.empty(); }
    /// `a matrix of 2 by 3`, for messages.
    std::string shape() const;
    const Value& expect(Kind wanted) const;

    /// Warns if it has brackets, which hide a scalar from NESS.
    Data scalar(Diagnostics& faults, Bounds bounds = {}) const;
    /// From 0.
    Data at(std::size_t row, std::size_t column, Bounds bounds = {}) const;
    /// Every number, row by row, whatever the shape.
    std::vector<Data> flat(Bounds bounds = {}) const;
    /// Checks that a matrix or cell array is empty or has such a width; `legend` names the columns.
    const Value& table(std::size_t fewest, std::size_t most, std::string_view legend) const;
    const Value& cell(std::size_t row, std::size_t column) const { return items[row * columns + column]; }

    /// A field of a record, or of a struct's first element.
    const Value* find(std::string_view field) const;
    const Value& require(std::string_view field) const;
};

} // namespace dspatch::ness::matlab
