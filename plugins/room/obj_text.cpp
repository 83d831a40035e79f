#include "obj_text.hpp"

#include "support.hpp"

#include <charconv>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>

namespace room {
namespace {

constexpr std::string_view blanks = " \t";

std::string fromUtf16(std::string_view bytes, bool isBigEndian) {
    std::string text;
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
        const unsigned code = static_cast<unsigned char>(bytes[at + (isBigEndian ? 0 : 1)]) << 8U |
                              static_cast<unsigned char>(bytes[at + (isBigEndian ? 1 : 0)]);
        const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : 2;
        text += static_cast<char>((more == 0 ? 0 : more == 1 ? 0xc0 : 0xe0) | code >> 6 * more);
        for (unsigned left = more; left-- > 0;)
            text += static_cast<char>(0x80 | (code >> 6 * left & 0x3f));
    }
    return text;
}

std::string readDecoded(const std::string& file) {
    std::string bytes(std::filesystem::file_size(file), 0);
    if (!std::ifstream(file, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(bytes.size())))
        throw Fault("model", fmt::format("cannot read \"{}\"", file));
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff"))
        return fromUtf16(std::string_view(bytes).substr(2), bytes[0] == '\xfe');
    if (bytes.starts_with("\xef\xbb\xbf"))
        bytes.erase(0, 3);
    return bytes;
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

bool isObjFile(const std::string& file) {
    std::string extension = std::filesystem::path(file).extension().string();
    for (char& letter : extension)
        letter = static_cast<char>(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
    return extension == ".obj";
}

ObjText readObjText(const std::string& file) {
    const std::string whole = readDecoded(file);
    ObjText obj;
    obj.text.reserve(whole.size());
    std::size_t number = 0, vertices = 0;
    std::map<std::string, std::string> faces; // By material.
    std::string material = unnamedMaterial;
    for (std::string_view rest = whole; !rest.empty();) {
        const std::string line = takeLine(rest, number);
        std::string_view words = line;
        const std::string_view keyword = takeWord(words);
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
            fmt::format_to(std::back_inserter(obj.text), "v {} {} {}\n", near.x, near.y, near.z);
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
