// What word processors and web pages put in place of plain signs.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace dspatch {

struct Lookalike {
    enum class Kind { space, minus, dash, quote, other };

    std::string_view mark;
    Kind kind;
    const char* advice;
};

inline constexpr const char* noBreakAdvice =
    "this is a no-break space, as copied from a web page; type an ordinary one";
inline constexpr const char* dashAdvice = "this is a word processor's dash; type a plain minus sign";
inline constexpr const char* quoteAdvice =
    "these are curly quotes, which count as letters; use straight ones";

inline constexpr std::array lookalikes = std::to_array<Lookalike>({
    {"\u00a0", Lookalike::Kind::space, noBreakAdvice},
    {"\u202f", Lookalike::Kind::space, noBreakAdvice},
    {"\u2009", Lookalike::Kind::space, "this is a thin space; type an ordinary one"},
    {"\u3000", Lookalike::Kind::space, "this is a full-width space; type an ordinary one"},
    {"\u200b", Lookalike::Kind::space, "there is an invisible zero-width space here; delete it"},
    {"\u2212", Lookalike::Kind::minus, dashAdvice},
    {"\u2013", Lookalike::Kind::dash, dashAdvice},
    {"\u2014", Lookalike::Kind::dash, dashAdvice},
    {"\u2022", Lookalike::Kind::dash, "this is a word processor's bullet; type a plain minus sign"},
    {"\u201c", Lookalike::Kind::quote, quoteAdvice},
    {"\u201d", Lookalike::Kind::quote, quoteAdvice},
    {"\u201e", Lookalike::Kind::quote, quoteAdvice},
    {"\u2018", Lookalike::Kind::quote, quoteAdvice},
    {"\u2019", Lookalike::Kind::quote, quoteAdvice},
    {"\u00d7", Lookalike::Kind::other, "write * to multiply, and a list of sides as [a, b]"},
    {"\uff1a", Lookalike::Kind::other, "this is a full-width colon; type a plain one"},
    {"\uff0c", Lookalike::Kind::other, "this is a full-width comma; type a plain one"},
});

/// The one that starts the text, or null.
inline const Lookalike* lookalikeAt(std::string_view text) {
    if (!text.empty() && (text[0] & 0x80) != 0)
        for (const Lookalike& each : lookalikes)
            if (text.starts_with(each.mark))
                return &each;
    return nullptr;
}

/// To end a message about text that could not be read: "; " and the advice for its first lookalike, if any.
inline std::string blameLookalike(std::string_view text) {
    for (; !text.empty(); text.remove_prefix(1))
        if (const Lookalike* found = lookalikeAt(text))
            return std::string("; ") + found->advice;
    return "";
}

} // namespace dspatch
