// Reading users' text, and wording messages about it.
#pragma once

#include <dspatch/data.hpp>

#include <filesystem>
#include <optional>

namespace dspatch {

/// The file's bytes. Throws PatchError, at `namedAt` if that is known.
std::string readBytes(const std::filesystem::path& file, const Location& namedAt = {});

/// UTF-8 with LF line ends, from UTF-8 or UTF-16 with any line ends. Stray bytes are taken as Latin-1.
std::string decodeText(std::string_view bytes, const Location& file);

/// A path as seen from the file that names it.
std::filesystem::path pathFrom(const Location& namedAt, const std::string& path);

std::string_view trim(std::string_view text);
std::vector<std::string_view> split(std::string_view text, std::string_view separators = " \t");
std::string lowerCase(std::string_view text);
std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");

/// Letters, digits, `_` and any non-ASCII character, with no digit first.
bool isIdentifier(std::string_view text);
bool isNameLetter(char letter);

/// A whole number from 1, and nothing else.
std::optional<std::size_t> parseOrdinal(std::string_view text);

/// Quoted, shortened and safe to print.
std::string quote(std::string_view text);
/// For messages: `"steel"`, `3`, `a list`.
std::string describe(const Data& data);

/// `; did you mean "x"?` for a near miss, or else a short list of what is known, or else nothing.
std::string suggest(std::string_view wrong, const std::vector<std::string>& known);

} // namespace dspatch
