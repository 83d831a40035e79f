// Splits users' text, and words messages about it.
#include "base/text.hpp"

#include <algorithm>
#include <charconv>
#include <fmt/core.h>
#include <numeric>

namespace dspatch {
namespace {

/// Edits from one word to the other; swapping two neighbours is one.
std::size_t editDistance(std::string_view one, std::string_view other) {
    std::vector<std::size_t> older(other.size() + 1), old(older), row(older);
    std::iota(row.begin(), row.end(), 0);
    for (std::size_t i = 1; i <= one.size(); ++i) {
        std::swap(older, old);
        std::swap(old, row);
        row[0] = i;
        for (std::size_t j = 1; j <= other.size(); ++j) {
            row[j] =
                std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (one[i - 1] == other[j - 1] ? 0 : 1)});
            if (i > 1 && j > 1 && one[i - 1] == other[j - 2] && one[i - 2] == other[j - 1])
                row[j] = std::min(row[j], older[j - 2] + 1);
        }
    }
    return row.back();
}

} // namespace

std::string_view trim(std::string_view text) {
    const auto isSpace = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
    while (!text.empty() && isSpace(text.front()))
        text.remove_prefix(1);
    while (!text.empty() && isSpace(text.back()))
        text.remove_suffix(1);
    return text;
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
    std::vector<std::string_view> words;
    for (std::size_t at = text.find_first_not_of(separators); at < text.size();) {
        const std::size_t end = std::min(text.find_first_of(separators, at), text.size());
        words.push_back(text.substr(at, end - at));
        at = text.find_first_not_of(separators, end);
    }
    return words;
}

std::string lowerCase(std::string_view text) {
    std::string lower(text);
    for (char& letter : lower)
        if (letter >= 'A' && letter <= 'Z')
            letter += 'a' - 'A';
    return lower;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
    std::string joined;
    for (const std::string& part : parts)
        joined.append(&part == parts.data() ? "" : separator).append(part);
    return joined;
}

bool isNameLetter(char letter) {
    return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
           (letter >= '0' && letter <= '9') || letter == '_' || (letter & 0x80) != 0;
}

bool isIdentifier(std::string_view text) {
    return !text.empty() && (text[0] < '0' || text[0] > '9') && std::ranges::all_of(text, isNameLetter);
}

std::optional<std::size_t> parseOrdinal(std::string_view text) {
    std::size_t number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc{} || end != text.data() + text.size() || number == 0)
        return std::nullopt;
    return number;
}

std::string quote(std::string_view text) {
    constexpr std::size_t longest = 160;
    std::size_t length = std::min(text.size(), longest);
    while (length > longest - 3 && length < text.size() && (text[length] & 0xc0) == 0x80)
        --length; // Not within a character.
    std::string safe(text.substr(0, length));
    std::ranges::replace_if(
        safe, [](char letter) { return static_cast<unsigned char>(letter) < ' ' || letter == 0x7f; }, ' ');
    return '"' + safe + (text.size() > longest ? "...\"" : "\"");
}

std::string describe(const Data& data) {
    switch (data.kind) {
    case Data::Kind::number:
        return fmt::format("{}", data.number);
    case Data::Kind::text:
        return quote(data.text);
    case Data::Kind::list:
        return "a list";
    case Data::Kind::map:
        return "a map";
    default:
        return "nothing";
    }
}

std::string suggest(std::string_view wrong, const std::vector<std::string>& known) {
    const std::string wanted = lowerCase(wrong.substr(0, 64));
    const std::string* best = nullptr;
    std::size_t least = std::min<std::size_t>((wanted.size() + 2) / 3, 3) + 1;
    for (const std::string& candidate : known) {
        const std::size_t distance = editDistance(wanted, lowerCase(candidate.substr(0, 64)));
        if (distance < least) {
            least = distance;
            best = &candidate;
        }
    }
    if (best != nullptr)
        return "; did you mean " + quote(*best) + "?";
    return known.empty() || known.size() > 16 ? "" : "; the choices are " + join(known);
}

} // namespace dspatch
