// OSC packets, written by hand from its specification.
#pragma once

#include "../support/rig.hpp"

#include <bit>
#include <variant>

namespace rig {

inline std::string bigEndian(std::uint64_t value, int size) {
    std::string bytes;
    while (size-- > 0)
        bytes += static_cast<char>(value >> (8 * size));
    return bytes;
}

inline std::string padded(const std::string& text) {
    return text + std::string(4 - text.size() % 4, '\0');
}

inline std::string oscMessage(const std::string& address,
                              const std::vector<std::variant<int, float, const char*>>& arguments = {}) {
    std::string types = ",", values;
    for (const auto& argument : arguments) {
        types += "ifs"[argument.index()];
        values += argument.index() == 0   ? bigEndian(static_cast<std::uint32_t>(std::get<0>(argument)), 4)
                  : argument.index() == 1 ? bigEndian(std::bit_cast<std::uint32_t>(std::get<1>(argument)), 4)
                                          : padded(std::get<2>(argument));
    }
    return padded(address) + padded(types) + values;
}

inline std::string oscBundle(std::uint64_t timeTag, const std::vector<std::string>& elements) {
    std::string bytes = padded("#bundle") + bigEndian(timeTag, 8);
    for (const std::string& element : elements)
        bytes += bigEndian(element.size(), 4) + element;
    return bytes;
}

} // namespace rig
