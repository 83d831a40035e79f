// One item of a NESS file. Lines are read into the same elements as XML, so each model is imported once.
#pragma once

#include "base/diagnostics.hpp"

#include <optional>
#include <span>
#include <string_view>

namespace dspatch::ness {

struct Element {
    std::string tag;
    std::string text = {};
    Location where = {};
    std::vector<Element> children = {};
    bool isAttribute = false;
    bool isXml = false;
    mutable bool isUsed = false;

    /// The last child of that name, or null. Looking marks it as used, and the name as known.
    const Element* find(std::string_view name) const;
    const Element* attribute(std::string_view name) const;
    std::vector<const Element*> all(std::string_view name) const;
    /// Throws PatchError.
    const Element& require(std::string_view name) const;

    /// Warns of the children that nothing looked for.
    void warnOfUnused(Diagnostics& faults) const;

    mutable std::vector<std::string> sought = {};
};

/// The number that starts a text, as C would read it, and what follows.
struct Leading {
    double value = 0;
    std::string_view rest;
};
std::optional<Leading> leadingNumber(std::string_view text);

/// Whether a file's first mark is `<`.
bool looksLikeXml(std::string_view text);

/// Throws PatchError. `text` is decoded.
Element readXml(std::string_view text, const Location& file, std::string_view root);

/// A keyword of a line format. Its fields are named as in XML; `$name` is a word and `@name` an attribute.
struct LineRule {
    std::string_view keyword;
    std::string_view tag;
    std::string_view fields;
};

struct Line {
    std::vector<Element> words;
    bool endsAtWord = false; ///< Nothing at all follows the last word, not even a blank before a comment.
};

/// The lines of a file that hold something, with comments cut off.
std::vector<Line> splitLines(std::string_view bytes, const Location& file, Diagnostics& faults);

/// The lines as children of one root.
Element readLines(const std::vector<Line>& lines, std::span<const LineRule> rules, const Location& file,
                  Diagnostics& faults);

} // namespace dspatch::ness
