#include "base/text.hpp"

#include "base/diagnostics.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdio>
#include <numeric>

namespace dspatch {
namespace {

constexpr std::size_t largestFile = std::size_t{256} << 20;

void appendUtf8(std::string& text, char32_t code) {
    const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    constexpr std::array<char32_t, 4> lead{0, 0xc0, 0xe0, 0xf0};
    text += static_cast<char>(lead[more] | code >> (6 * more));
    for (int i = more - 1; i >= 0; --i)
        text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

std::string fromUtf16(std::string_view bytes, std::size_t highByte) {
    const auto unitAt = [&](std::size_t at) -> char32_t {
        return static_cast<unsigned char>(bytes[at + highByte]) << 8 |
               static_cast<unsigned char>(bytes[at + 1 - highByte]);
    };
    std::string text;
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
        char32_t code = unitAt(at);
        if ((code & 0xfc00) == 0xd800 && at + 3 < bytes.size())
            code = 0x10000 + ((code & 0x3ff) << 10 | (unitAt(at += 2) & 0x3ff));
        appendUtf8(text, code);
    }
    return text;
}

/// The length of the UTF-8 sequence that starts the text, or 0 if none does.
std::size_t sequenceLength(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const std::size_t length = lead < 0x80 ? 1 : lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    for (std::size_t i = 1; i < length; ++i)
        if (i >= text.size() || (text[i] & 0xc0) != 0x80)
            return 0;
    return length;
}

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

std::string readBytes(const std::filesystem::path& file, const Location& namedAt) {
    const auto refuse = [&](const std::string& cause) {
        if (namedAt.file)
            fail(namedAt, "cannot read {}: {}", quote(file.string()), cause);
        fail(locationOfFile(file.string()), "cannot read it: {}", cause);
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(file.c_str(), "rb"), std::fclose);
    if (!stream)
        refuse(std::generic_category().message(errno));
    std::string bytes;
    std::array<char, 16384> piece{};
    while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), stream.get())) {
        bytes.append(piece.data(), count);
        if (bytes.size() > largestFile)
            refuse("it is larger than 256 MiB");
    }
    if (std::ferror(stream.get()) != 0)
        refuse(std::generic_category().message(errno));
    return bytes;
}

std::string decodeText(std::string_view bytes, const Location& file) {
    std::string wide;
    const bool hasPair = bytes.size() >= 2;
    if (bytes.starts_with("\xff\xfe") || (hasPair && bytes[0] != 0 && bytes[1] == 0))
        bytes = wide = fromUtf16(bytes, 1);
    else if (bytes.starts_with("\xfe\xff") || (hasPair && bytes[0] == 0 && bytes[1] != 0))
        bytes = wide = fromUtf16(bytes, 0);
    while (bytes.starts_with("\xef\xbb\xbf"))
        bytes.remove_prefix(3);

    std::string text;
    text.reserve(bytes.size());
    while (!bytes.empty()) {
        const std::size_t length = sequenceLength(bytes);
        if (bytes[0] == '\0')
            fail(file, "this is not a text file: it holds zero bytes");
        if (length == 0)
            appendUtf8(text, static_cast<unsigned char>(bytes[0]));
        else if (bytes[0] != '\r')
            text.append(bytes.substr(0, length));
        else if (!bytes.starts_with("\r\n"))
            text += '\n';
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text;
}

std::filesystem::path pathFrom(const Location& namedAt, const std::string& path) {
    return namedAt.file ? std::filesystem::path(*namedAt.file).parent_path() / path
                        : std::filesystem::path(path);
}

std::string_view trim(std::string_view text) {
    const std::size_t first = text.find_first_not_of(" \t\r\n");
    if (first == std::string_view::npos)
        return text.substr(text.size());
    return text.substr(first, text.find_last_not_of(" \t\r\n") + 1 - first);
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
    std::string safe(text.substr(0, longest));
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
