// Works out the values of a Matlab-style file from its tokens.
#pragma once

#include "import/ness/matlab/reader.hpp"
#include "import/ness/matlab/tokens.hpp"

#include <set>

namespace dspatch::ness::matlab {

/// Thrown at the use of a variable whose own fault has been reported.
struct AlreadyReported : std::exception {};

class Evaluator {
public:
    Evaluator(std::string_view text, Location name, const Setting& given, Diagnostics& found)
        : tokens(tokenize(text)), variables(given.predefined), file(std::move(name)), setting(given),
          faults(found) {}

    /// The value that starts at the cursor, for that variable.
    Value valueFor(const std::string& variable);

    const Token& peek(std::size_t ahead = 0) const {
        return tokens[std::min(cursor + ahead, tokens.size() - 1)];
    }
    const Token& take();
    bool accept(std::string_view sign);
    void expect(std::string_view sign);
    Location placeOf(const Token& token) const { return {file.file, token.line, token.column}; }
    [[noreturn]] void refuse(const Token& token, std::string_view wanted) const;
    /// Warns once of each kind of difference.
    void noteDifference(const Token& token, const std::string& difference);

    const std::vector<Token> tokens;
    std::size_t cursor = 0;
    std::map<std::string, Value, std::less<>> variables;
    std::set<std::string, std::less<>> faulty;
    std::string target; ///< The variable being assigned.

private:
    /// What stands directly around an expression, which decides what a blank means.
    enum class Within { statement, list };

    struct Rows {
        std::vector<Value> elements;
        std::vector<std::size_t> ends, semicolons; ///< Counts of the elements before each.
    };

    Value sum(Within within);
    Value product(Within within);
    Value withSign(Within within, bool isExponent);
    Value power(Within within);
    Value operand(Within within);
    void spend(std::size_t numbers, const Token& token);
    Value number(const Token& token);
    Value named(const Token& name, Within within);
    Value call(const Token& name);
    Value part(const Value& whole, Within within);
    std::size_t index(const Value& whole, std::string_view close);
    Value combine(Value left, const Token& sign, Value right);
    void transpose(Value& value, const Token& mark);

    Value list(const Token& open);
    Rows readRows(const Token& open);
    std::size_t widthOf(const Rows& rows, const Token& open);

    Location file;
    const Setting& setting;
    Diagnostics& faults;
    std::set<std::string> noted;
    std::size_t depth = 0, worked = 0;
    std::size_t movableAt = 0; ///< The token that may give up its variable's value.
    bool listHasComma = false;
};

} // namespace dspatch::ness::matlab
