// Each parser as a function of bytes, for libFuzzer and for the tests that replay what it found.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace fuzz {

struct Target {
    std::string_view name;
    /// Readers of files get theirs written into `scratch`.
    void (*read)(std::string_view bytes, const std::filesystem::path& scratch);
};

const std::vector<Target>& targets();

/// Gives the message with which the bytes are refused, or "" if they are read. Any other exception is a
/// fault.
std::string attempt(const Target& target, std::string_view bytes, const std::filesystem::path& scratch);

} // namespace fuzz
