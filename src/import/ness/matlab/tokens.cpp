#include "import/ness/matlab/tokens.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <utility>

namespace dspatch::ness::matlab {
namespace {

bool isDigit(char letter) {
    return letter >= '0' && letter <= '9';
}

bool isWordLetter(char letter) {
    return isNameLetter(letter) && (letter & 0x80) == 0;
}

class Tokenizer {
public:
    explicit Tokenizer(std::string_view whole) : text(whole) {}

    std::vector<Token> run() {
        while (at < text.size())
            next();
        add(Token::Kind::end, 0);
        return std::move(tokens);
    }

private:
    char peek(std::size_t ahead) const { return at + ahead < text.size() ? text[at + ahead] : '\n'; }
    std::string_view restOfLine() const { return text.substr(at, text.find('\n', at) - at); }

    std::size_t skipWhile(std::size_t length, bool (*belongs)(char)) const {
        while (belongs(peek(length)))
            ++length;
        return length;
    }

    void add(Token::Kind kind, std::size_t length) {
        tokens.push_back({kind, text.substr(at, length), line, static_cast<int>(at - lineStart) + 1,
                          std::exchange(sawBlank, false), std::exchange(sawComment, false)});
        at += length;
    }

    void startLine() {
        lineStart = at = std::min(at + 1, text.size());
        ++line;
        sawBlank = true;
    }

    void skipComment() {
        if (restOfLine().starts_with("%{") && trim(text.substr(lineStart, at - lineStart)).empty() &&
            trim(restOfLine()) == "%{")
            skipBlock();
        at += restOfLine().size();
        sawComment = true;
    }

    void skipBlock() {
        bool assigns = false;
        while (at < text.size() && trim(restOfLine()) != "%}") {
            const std::string_view content = restOfLine().substr(0, restOfLine().find('%'));
            if (content.find('=') != std::string_view::npos && !std::exchange(assigns, true))
                add(Token::Kind::hidden, 0);
            at += restOfLine().size();
            startLine();
        }
    }

    std::size_t numberLength() const {
        std::size_t length = skipWhile(0, isDigit);
        if (peek(length) == '.' && text.substr(at + length, 3) != "...")
            length = skipWhile(length + 1, isDigit);
        const std::size_t sign = peek(length + 1) == '+' || peek(length + 1) == '-' ? 1 : 0;
        if ((peek(length) == 'e' || peek(length) == 'E') && isDigit(peek(length + 1 + sign)))
            length = skipWhile(length + 1 + sign, isDigit);
        return length;
    }

    void addQuote() {
        const Token last = tokens.empty() ? Token{} : tokens.back();
        const bool followsValue = last.kind == Token::Kind::name || last.kind == Token::Kind::number ||
                                  last.is(")") || last.is("]") || last.is("}") || last.is("'");
        const std::size_t close = text.find_first_of("'\n", at + 1);
        const bool isClosed = close != std::string_view::npos && text[close] == '\'';
        if (followsValue && (!sawBlank || !isClosed))
            add(Token::Kind::sign, 1);
        else
            add(isClosed ? Token::Kind::text : Token::Kind::stray, isClosed ? close - at + 1 : 1);
    }

    void next() {
        const char letter = text[at];
        if (letter == ' ' || letter == '\t') {
            ++at;
            sawBlank = true;
        } else if (letter == '\n') {
            if (tokens.empty() || tokens.back().kind != Token::Kind::lineEnd)
                add(Token::Kind::lineEnd, 0);
            sawComment = false;
            startLine();
        } else if (letter == '%') {
            skipComment();
        } else if (text.substr(at, 3) == "...") {
            at += restOfLine().size();
            startLine();
        } else if (isDigit(letter) || (letter == '.' && isDigit(peek(1)))) {
            const std::size_t length = numberLength(), word = skipWhile(length, isWordLetter);
            add(word == length && (peek(length) != '.' || !isDigit(peek(length + 1))) ? Token::Kind::number
                                                                                      : Token::Kind::stray,
                word == length && peek(length) == '.' && isDigit(peek(length + 1))
                    ? skipWhile(length + 1, isDigit)
                    : word);
        } else if (isWordLetter(letter)) {
            add(Token::Kind::name, skipWhile(0, isWordLetter));
        } else if (letter == '\'') {
            addQuote();
        } else if (letter == '.' && std::string_view("*/^").find(peek(1)) != std::string_view::npos) {
            ++at; // Only scalars multiply, so the dot changes nothing.
        } else if (std::string_view("=,;.()[]{}+-*/^").find(letter) != std::string_view::npos) {
            add(Token::Kind::sign, 1);
        } else if (letter == '#') {
            add(Token::Kind::stray, restOfLine().size());
        } else {
            add(Token::Kind::stray, skipWhile(1, [](char more) { return (more & 0xC0) == 0x80; }));
        }
    }

    std::string_view text;
    std::vector<Token> tokens;
    std::size_t at = 0, lineStart = 0;
    int line = 1;
    bool sawBlank = false, sawComment = false;
};

} // namespace

std::vector<Token> tokenize(std::string_view text) {
    return Tokenizer(text).run();
}

std::vector<std::string_view> assignedNames(std::string_view text) {
    const std::vector<Token> tokens = tokenize(text);
    std::vector<std::string_view> names;
    for (std::size_t index = 0; index + 1 < tokens.size(); ++index) {
        const Token& after = tokens[index + 1];
        if (tokens[index].kind == Token::Kind::name && (index == 0 || tokens[index - 1].endsStatement()) &&
            (after.is("=") || (!after.followsBlank && (after.is(".") || after.is("(")))))
            names.push_back(tokens[index].text);
    }
    return names;
}

} // namespace dspatch::ness::matlab
