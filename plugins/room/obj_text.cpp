#include "obj_text.hpp"

#include "names.hpp"
#include "support.hpp"

#include <charconv>
#include <map>
#include <optional>

namespace room {
namespace {

constexpr std::string_view blanks = " \t";

/// UTF-16 is known by its byte-order mark, or by the zero in its first letter.
std::string narrowed(std::string bytes) {
    const bool isBigEndian = bytes.starts_with("\xfe\xff") || bytes.starts_with('\0');
    if (!isBigEndian && !bytes.starts_with("\xff\xfe") && (bytes.size() < 2 || bytes[1] != 0))
        return bytes;
    std::string text;
    char32_t lead = 0;
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
        const char32_t unit = static_cast<unsigned char>(bytes[at + (isBigEndian ? 0 : 1)]) << 8U |
                              static_cast<unsigned char>(bytes[at + (isBigEndian ? 1 : 0)]);
        if ((unit & 0xfc00) == 0xd800)
            lead = unit & 0x3ff;
        else
            appendUtf8(text, (unit & 0xfc00) == 0xdc00 ? 0x10000 + (lead << 10 | (unit & 0x3ff)) : unit);
    }
    return text;
}

std::string_view takeWord(std::string_view& line) {
    line.remove_prefix(std::min(line.find_first_not_of(blanks), line.size()));
    const std::string_view word = line.substr(0, line.find_first_of(blanks));
    line.remove_prefix(word.size());
    return word;
}

/// The first three numbers. Some programs write a decimal comma.
std::optional<Point> parseVertex(std::string_view words) {
    Point point;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        std::string word(takeWord(words));
        std::ranges::replace(word, ',', '.');
        const char* end = word.data() + word.size();
        const auto read = std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, point[axis]);
        if (read.ec != std::errc() || read.ptr != end || !std::isfinite(point[axis]))
            return std::nullopt;
    }
    return point;
}

/// Each vertex's number after a space, without its texture and normal. A negative one counts back from the
/// last.
std::optional<std::string> parseCorners(std::string_view words, std::size_t vertices) {
    std::string corners;
    for (std::string_view word = takeWord(words); !word.empty(); word = takeWord(words)) {
        word = word.substr(0, word.find('/'));
        std::size_t index = 0;
        const char* end = word.data() + word.size();
        if (std::from_chars(word.data() + (word.starts_with('-') ? 1 : 0), end, index).ptr != end ||
            index == 0 || index > vertices)
            return std::nullopt;
        corners.append(" ").append(std::to_string(word.starts_with('-') ? vertices + 1 - index : index));
    }
    return corners;
}

/// Without its end, whether that is LF, CR or both. A backslash at the end joins the next line to it.
std::string takeLine(std::string_view& rest, std::size_t& number) {
    std::string line;
    do {
        if (!line.empty())
            line.back() = ' ';
        const std::size_t end = std::min(rest.find_first_of("\r\n"), rest.size());
        line += rest.substr(0, end);
        rest.remove_prefix(std::min(end + (rest.substr(end).starts_with("\r\n") ? 2 : 1), rest.size()));
        line.erase(line.find_last_not_of(blanks) + 1);
        ++number;
    } while (line.ends_with('\\') && !line.starts_with('#'));
    return line;
}

} // namespace

ObjText tidyObj(std::string bytes, const std::string& file) {
    const std::string whole = narrowed(std::move(bytes));
    ObjText obj;
    obj.text.reserve(whole.size());
    std::size_t number = 0, vertices = 0;
    std::map<std::string, std::string> faces; // By material.
    std::string material = unnamedMaterial;
    for (std::string_view rest = whole; !rest.empty();) {
        const std::string line = takeLine(rest, number);
        std::string_view words = line;
        if (line.find('\0') != std::string::npos)
            throw Fault("model",
                        fmt::format("{}:{}: this line holds zero bytes; the file is damaged", file, number));
        if (words.starts_with("\ufeff"))
            words.remove_prefix(3);
        const std::string keyword = simplified(takeWord(words));
        // A vertex that is passed over would shift the numbers of all that follow.
        if (!keyword.starts_with('#') && keyword.find("\u00a0") != std::string::npos)
            throw Fault("model", fmt::format("{}:{}: this line has a no-break space; type an ordinary one",
                                             file, number));
        if (keyword != "usemtl")
            words = words.substr(0, words.find('#'));
        if (keyword == "v") {
            const std::optional<Point> point = parseVertex(words);
            if (!point)
                throw Fault("model",
                            fmt::format("{}:{}: a vertex must be three finite numbers", file, number));
            if (vertices++ == 0 && length(*point) > 100)
                obj.origin = *point;
            const RayPoint near = (*point - obj.origin).as<float>();
            obj.text += fmt::format("v {} {} {}\n", near.x, near.y, near.z);
        } else if (keyword == "f") {
            const std::optional<std::string> corners = parseCorners(words, vertices);
            if (!corners)
                throw Fault("model",
                            fmt::format("{}:{}: a face's corners must be numbers of the {} vertices above it",
                                        file, number, vertices));
            if (std::ranges::count(*corners, ' ') >= 3)
                faces[material].append("f").append(*corners).append("\n");
            else
                ++obj.linesAndPoints;
        } else if (keyword == "l" || keyword == "p") {
            ++obj.linesAndPoints;
        } else if (keyword == "usemtl") { // The names are all that is wanted of the materials.
            material = words.empty() ? unnamedMaterial : words.substr(words.find_first_not_of(blanks));
        }
    }
    if (faces.empty())
        throw Fault("model", fmt::format("the model has no triangle: \"{}\" holds no face", file));
    for (const auto& [name, lines] : faces)
        obj.text.append(fmt::format("o {}\nusemtl {}\n", obj.text.size(), name)).append(lines);
    return obj;
}

} // namespace room
