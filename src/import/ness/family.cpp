#include "import/ness/family.hpp"

#include "base/text.hpp"
#include "import/ness/matlab/tokens.hpp"

namespace dspatch::ness {

Source::Source(const std::string& bytes, const Location& file) : where(file), text(decodeText(bytes, file)) {
    lines = splitLines(bytes, file, lineWarnings);
    for (const std::string_view name : matlab::assignedNames(text))
        variables.emplace(name);
}

const Line* Source::lineOf(std::string_view keyword) const {
    const auto found =
        std::ranges::find_if(lines, [&](const Line& line) { return line.words[0].text == keyword; });
    return found != lines.end() ? &*found : nullptr;
}

Element Source::readLines(std::span<const LineRule> rules, Diagnostics& faults) const {
    faults.add(lineWarnings.sorted());
    return ness::readLines(lines, rules, where, faults);
}

} // namespace dspatch::ness
