// The rows of a score's table, one at a time: lists, or lines of text with blanks between their values.
#pragma once

#include <dspatch/data.hpp>

namespace dspatch::patch {

class TableRows {
public:
    explicit TableRows(const Data& written) : rows(written), rest(rows.text), line(rows.where.line) {}

    /// Of those that are left.
    std::size_t count() const;
    /// False at the end. Throws PatchError if the row has not so many values.
    bool take(std::size_t columns, Data& row);

private:
    /// The next that holds a value, without its comment; empty at the end.
    std::string_view takeLine();

    const Data& rows;
    std::size_t taken = 0;
    std::string_view rest;
    int line;
};

} // namespace dspatch::patch
