// The words and signs of a Matlab-style file.
#pragma once

#include <string_view>
#include <vector>

namespace dspatch::ness::matlab {

struct Token {
    /// `stray` is what the subset has no place for; `hidden` is a block comment that holds an assignment.
    enum class Kind { name, number, text, sign, lineEnd, stray, hidden, end };

    Kind kind = Kind::end;
    std::string_view text;
    int line = 0, column = 0;
    bool followsBlank = false;
    bool followsComment = false; ///< NESS takes such a line end for a blank.

    bool is(std::string_view sign) const { return kind == Kind::sign && text == sign; }
    bool endsStatement() const { return kind == Kind::lineEnd || kind == Kind::end || is(";") || is(","); }
};

/// Any text gives tokens, so this also serves to tell formats apart. The last is `end`.
std::vector<Token> tokenize(std::string_view text);

/// The variables that statements assign, in order.
std::vector<std::string_view> assignedNames(std::string_view text);

} // namespace dspatch::ness::matlab
