// Finds, reads and decodes files as people save them.
#include "base/diagnostics.hpp"
#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <cstdio>

namespace dspatch {
namespace fs = std::filesystem;

namespace {

constexpr std::size_t largestFile = std::size_t{256} << 20;

void appendUtf8(std::string& text, char32_t code) {
    const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    constexpr std::array<char32_t, 4> lead{0, 0xc0, 0xe0, 0xf0};
    text += static_cast<char>(lead[more] | code >> (6 * more));
    for (int i = more - 1; i >= 0; --i)
        text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

struct Wide {
    std::size_t width = 0; ///< Bytes in a unit.
    bool isBigEndian = false;
};

/// By the byte-order mark, or else by where the zeros of a first plain letter lie.
std::optional<Wide> findWide(std::string_view bytes) {
    std::string zeros;
    for (const char byte : bytes.substr(0, 4))
        zeros += byte == 0 ? '0' : 'x';
    if (zeros == "x000" || (bytes.starts_with("\xff\xfe") && zeros == "xx00"))
        return Wide{4, false};
    if (zeros == "000x" || zeros == "00xx")
        return Wide{4, true};
    if (bytes.starts_with("\xff\xfe") || zeros.starts_with("x0"))
        return Wide{2, false};
    if (bytes.starts_with("\xfe\xff") || zeros.starts_with("0x"))
        return Wide{2, true};
    return std::nullopt;
}

std::string fromWide(std::string_view bytes, Wide wide) {
    const auto unitAt = [&](std::size_t at) {
        char32_t unit = 0;
        for (std::size_t i = 0; i < wide.width && at + wide.width <= bytes.size(); ++i)
            unit = unit << 8 |
                   static_cast<unsigned char>(bytes[at + (wide.isBigEndian ? i : wide.width - 1 - i)]);
        return unit;
    };
    std::string text;
    for (std::size_t at = 0; at + wide.width <= bytes.size(); at += wide.width) {
        char32_t code = unitAt(at);
        if (code >> 10 == 0xd800 >> 10 && unitAt(at + wide.width) >> 10 == 0xdc00 >> 10)
            code = 0x10000 + ((code & 0x3ff) << 10 | (unitAt(at += wide.width) & 0x3ff));
        appendUtf8(text, code > 0x10ffff || code >> 11 == 0xd800 >> 11 ? U'\ufffd' : code);
    }
    return text;
}

/// The length of the UTF-8 sequence that starts the text, or 0 if none does.
std::size_t sequenceLength(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text[0]);
    if (lead < 0x80)
        return 1;
    const std::size_t length = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    char32_t code = lead & (0x7fU >> length);
    for (std::size_t i = 1; i < length; ++i) {
        if (i >= text.size() || (text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3f);
    }
    constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
    return code < least[length] || code > 0x10ffff || code >> 11 == 0xd800 >> 11 ? 0 : length;
}

/// Latin-1, with the quotes and dashes that Windows keeps in its gap.
char32_t fromWindows1252(unsigned char byte) {
    constexpr std::u32string_view gap = U"€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";
    static_assert(gap.size() == 32);
    return byte >= 0x80 && byte < 0xa0 ? gap[byte - 0x80] : byte;
}

void refuseOtherKinds(std::string_view bytes, const Location& file) {
    constexpr std::array kinds = std::to_array<std::pair<std::string_view, const char*>>({
        {"{\\rtf", "it is rich text; save it as plain text"},
        {"PK\3\4", "it is an archive or an office document; unpack it, or save it as plain text"},
        {"\x1f\x8b", "it is compressed; unpack it first"},
        {"version https://git-lfs", "it only stands for a file in Git LFS; run git lfs pull"},
    });
    for (const auto& [mark, cause] : kinds)
        if (bytes.starts_with(mark))
            fail(file, "this file cannot be read: {}", cause);
}

/// A name as macOS and Windows compare it: in lower case, and with accents apart from their letters.
std::string folded(std::string_view name) {
    constexpr std::string_view letters = "aaaaaa ceeeeiiii nooooo  uuuuy y";
    constexpr std::u32string_view accents =
        U"\x300\x301\x302\x303\x308\x30a \x327\x300\x301\x302\x308\x300\x301\x302\x308"
        U" \x303\x300\x301\x302\x303\x308  \x300\x301\x302\x308\x301 \x308";
    static_assert(letters.size() == 32 && accents.size() == 32);
    std::string plain;
    for (std::size_t at = 0; at < name.size(); ++at) {
        const std::size_t index = at + 1 < name.size() ? name[at + 1] & 0x1f : 0;
        if (name[at] != '\xc3' || at + 1 == name.size() || letters[index] == ' ') {
            plain += name[at];
            continue;
        }
        appendUtf8(plain += letters[index], accents[index]);
        ++at;
    }
    return lowerCase(plain);
}

/// The one file that the path would name on the system where it was written, if there is such a file.
std::optional<fs::path> findAsMeant(fs::path found, std::string path) {
    std::ranges::replace(path, '\\', '/');
    const char* home = std::getenv("HOME"); // NOLINT(concurrency-mt-unsafe)
    if (path.starts_with("~/") && home != nullptr)
        path.replace(0, 1, home);
    for (const fs::path& part : fs::path(path)) {
        std::error_code error;
        if (fs::exists(found / part, error)) {
            found /= part;
            continue;
        }
        std::vector<fs::path> alike;
        const std::string wanted = folded(part.string());
        for (fs::directory_iterator entry(found.empty() ? "." : found, error);
             entry != fs::directory_iterator(); entry.increment(error))
            if (folded(entry->path().filename().string()) == wanted)
                alike.push_back(entry->path().filename());
        if (alike.size() != 1)
            return std::nullopt;
        found /= alike[0];
    }
    return found;
}

} // namespace

std::string readBytes(const fs::path& file, const Location& namedAt) {
    const auto refuse = [&](const std::string& cause) {
        if (namedAt.file)
            fail(namedAt, "cannot read {}: {}", quote(file.string()), cause);
        fail(locationOfFile(file.string()), "cannot read it: {}", cause);
    };
    const auto checkSize = [&](std::uintmax_t size) {
        if (size > largestFile)
            refuse("it is larger than 256 MiB");
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(std::fopen(file.c_str(), "rb"), std::fclose);
    if (!stream)
        refuse(std::generic_category().message(errno));
    std::string bytes;
    std::error_code hasNoSize; // As a pipe has none.
    if (const std::uintmax_t size = fs::file_size(file, hasNoSize); !hasNoSize) {
        checkSize(size);
        bytes.reserve(size);
    }
    std::array<char, 16384> piece{};
    while (const std::size_t count = std::fread(piece.data(), 1, piece.size(), stream.get())) {
        checkSize(bytes.size() + count);
        bytes.append(piece.data(), count);
    }
    if (std::ferror(stream.get()) != 0)
        refuse(std::generic_category().message(errno));
    return bytes;
}

std::string decodeText(std::string_view bytes, const Location& file) {
    refuseOtherKinds(bytes, file);
    std::string narrow;
    if (const std::optional<Wide> wide = findWide(bytes))
        bytes = narrow = fromWide(bytes, *wide);
    if (bytes.ends_with('\x1a')) // The end of a file to DOS.
        bytes.remove_suffix(1);

    const auto isPlain = [](unsigned char byte) { return byte != 0 && byte != '\r' && byte < 0x80; };
    std::string text;
    text.reserve(bytes.size());
    while (!bytes.empty()) {
        const auto plain = static_cast<std::size_t>(std::ranges::find_if_not(bytes, isPlain) - bytes.begin());
        const std::size_t length = plain > 0 ? plain : sequenceLength(bytes);
        if (bytes[0] == '\0')
            fail(file, "this is not a text file: it holds zero bytes");
        if (length == 0)
            appendUtf8(text, fromWindows1252(static_cast<unsigned char>(bytes[0])));
        else if (bytes[0] == '\r')
            text += bytes.starts_with("\r\n") || bytes.starts_with("\r\r\n") ? "" : "\n";
        else if (!bytes.starts_with("\ufeff")) // Files that were joined have a mark in the middle.
            text.append(bytes.substr(0, length));
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text;
}

fs::path pathFrom(const Location& namedAt, const std::string& path) {
    const fs::path folder = namedAt.file ? fs::path(*namedAt.file).parent_path() : fs::path();
    std::error_code error;
    return fs::exists(folder / path, error) ? folder / path
                                            : findAsMeant(folder, path).value_or(folder / path);
}

} // namespace dspatch
