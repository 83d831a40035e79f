// Matrices and cell arrays as they are written.
#include "import/ness/matlab/evaluator.hpp"

#include <algorithm>
#include <utility>

namespace dspatch::ness::matlab {
namespace {

/// The first row whose width differs from the top one's, or else the count of rows.
std::size_t firstUneven(const std::vector<std::size_t>& ends) {
    std::size_t row = 0;
    while (row < ends.size() && ends[row] == ends[0] * (row + 1))
        ++row;
    return row;
}

} // namespace

Evaluator::Rows Evaluator::readRows(const Token& open) {
    const std::string_view close = open.is("[") ? "]" : "}";
    Rows rows;
    const auto endRow = [&](std::vector<std::size_t>& ends) {
        if (rows.elements.size() > (ends.empty() ? 0 : ends.back()))
            ends.push_back(rows.elements.size());
    };
    for (bool mayTakeComma = false; !accept(close);) {
        const Token& token = peek();
        if (token.kind == Token::Kind::end || peek(1).is("="))
            fail(placeOf(open), "in {}: this {} is never closed; add {}", target, open.text, close);
        if (token.is(";") || token.kind == Token::Kind::lineEnd) {
            if (token.is(";"))
                endRow(rows.semicolons);
            endRow(rows.ends);
            take();
            mayTakeComma = false;
        } else if (token.kind == Token::Kind::hidden) {
            noteDifference(take(), "does not skip a block comment");
        } else if (std::exchange(mayTakeComma, false) && accept(",")) {
            continue;
        } else {
            rows.elements.push_back(sum(Within::list));
            mayTakeComma = true;
        }
    }
    endRow(rows.ends);
    endRow(rows.semicolons);
    return rows;
}

/// To Matlab a line end also ends a row, but to NESS only a semicolon does.
std::size_t Evaluator::widthOf(const Rows& rows, const Token& open) {
    const std::size_t uneven = firstUneven(rows.ends);
    if (uneven == rows.ends.size()) {
        if (rows.ends != rows.semicolons)
            noteDifference(open, "ends a row only at a semicolon, not at the end of a line");
        return rows.ends[0];
    }
    if (firstUneven(rows.semicolons) < rows.semicolons.size())
        fail(rows.elements[rows.ends[uneven - 1]].where, "in {}: row {} has {} values, but row 1 has {}",
             target, uneven + 1, rows.ends[uneven] - rows.ends[uneven - 1], rows.ends[0]);
    faults.warn(placeOf(open), "in {}: the lines differ in length, so only semicolons end rows, as in NESS",
                target);
    return rows.semicolons[0];
}

Value Evaluator::list(const Token& open) {
    const bool isMatrix = open.is("[");
    std::size_t ahead = 0;
    while (isMatrix && !peek(ahead).is(",") && !peek(ahead).is("]") && !peek(ahead).is("=") &&
           peek(ahead).kind != Token::Kind::end)
        ++ahead;
    const bool outer = std::exchange(listHasComma, !isMatrix || peek(ahead).is(","));
    Rows rows = readRows(open);
    listHasComma = outer;

    Value made{.kind = isMatrix ? Value::Kind::matrix : Value::Kind::cells, .where = placeOf(open)};
    if (rows.elements.empty())
        return made;
    made.columns = widthOf(rows, open);
    made.rows = rows.elements.size() / made.columns;
    made.hasBrackets = isMatrix;
    for (Value& element : rows.elements) {
        if (isMatrix ? !element.isScalar() : element.kind > Value::Kind::text)
            fail(element.where, "in {}: {} cannot stand inside {}", target, element.shape(),
                 isMatrix ? "[ ], which holds single numbers" : "{ }");
        if (!isMatrix) {
            made.items.push_back(std::move(element));
            continue;
        }
        if (made.numbers.size() % made.columns == 0)
            made.rowPlaces.push_back(element.where);
        made.numbers.push_back(element.numbers[0]);
    }
    return made;
}

} // namespace dspatch::ness::matlab
