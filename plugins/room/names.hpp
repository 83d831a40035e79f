// Names as modelling programs save them and as people type them.
#pragma once

#include <string>
#include <string_view>

namespace room {

inline void appendUtf8(std::string& text, char32_t code) {
    const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>((more == 0 ? 0 : 0xff80U >> more) | code >> 6 * more);
    for (unsigned left = more; left-- > 0;)
        text += static_cast<char>(0x80 | (code >> 6 * left & 0x3f));
}

/// A name that is not UTF-8 is taken as Latin-1.
inline std::string asUtf8(std::string_view name) {
    std::string converted;
    bool isUtf8 = true;
    int due = 0;
    for (const unsigned char byte : name) {
        const bool continues = (byte & 0xc0) == 0x80;
        isUtf8 = isUtf8 && continues == (due > 0);
        due = continues ? due - 1 : byte >= 0xf0 ? 3 : byte >= 0xe0 ? 2 : byte >= 0xc0 ? 1 : 0;
        appendUtf8(converted, byte);
    }
    return isUtf8 && due == 0 ? std::string(name) : converted;
}

/// "Wood Floor" gives "wood_floor", as exporters turn spaces into _.
inline std::string simplified(std::string_view name) {
    std::string simple(name);
    bool isAccented = false;
    for (char& letter : simple) {
        const auto code = static_cast<unsigned char>(letter);
        if (isAccented ? code >= 0x80 && code < 0x9f : code >= 'A' && code <= 'Z')
            letter = static_cast<char>(code + 0x20);
        else if (letter == ' ' || letter == '-')
            letter = '_';
        isAccented = code == 0xc3;
    }
    return simple;
}

} // namespace room
