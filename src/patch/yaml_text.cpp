#include "patch/yaml_text.hpp"

#include "base/diagnostics.hpp"
#include "base/limits.hpp"
#include "base/lookalikes.hpp"

#include <algorithm>

namespace dspatch::patch {
namespace {

/// A typeset space may stand before a unit. Quoted text and comments may hold anything.
void checkSigns(std::string_view line, std::size_t first, Location where) {
    for (std::size_t at = first; at < line.size() && line[at] != '#' && line[at] != '"' && line[at] != '\'';
         ++at) {
        const Lookalike* found = lookalikeAt(line.substr(at));
        if (found == nullptr)
            continue;
        const bool followsMark = at == first || line[at - 1] == ':' || line[at - 1] == '-' ||
                                 line[at - 1] == ',' || line[at - 1] == ' ';
        const bool followsDigit = at > 0 && line[at - 1] >= '0' && line[at - 1] <= '9';
        const bool isStray = found->kind == Lookalike::Kind::space
                                 ? followsMark || (found->mark == "\u00a0" && !followsDigit)
                                 : found->kind == Lookalike::Kind::dash && at == first;
        where.column = static_cast<int>(at) + 1;
        if (isStray)
            fail(where, "{}", found->advice);
    }
}

} // namespace

std::string tidyYaml(std::string text, const Location& file) {
    std::size_t values = 0;
    Location where{file.file, 1};
    for (std::size_t start = 0; start < text.size(); ++where.line) {
        const std::string_view line = std::string_view(text).substr(start, text.find('\n', start) - start);
        const std::size_t first = std::min(line.find_first_not_of(" \t"), line.size());
        if (first == line.size() || line[first] == '#') {
            std::fill_n(&text[start], first, ' ');
        } else if (const std::size_t tab = line.substr(0, first).find('\t'); tab != std::string_view::npos) {
            fail({file.file, where.line, static_cast<int>(tab) + 1},
                 "this line is indented with a tab; YAML takes only spaces");
        } else if (line.starts_with("```")) {
            fail(where, "this fence belongs to Markdown, not to the patch; remove the line");
        } else {
            checkSigns(line, first, where);
            values += 1 + static_cast<std::size_t>(std::ranges::count_if(
                              line, [](char sign) { return sign == ',' || sign == '[' || sign == '{'; }));
        }
        start += line.size() + 1;
    }
    checkValueCount(values, file);
    return text;
}

} // namespace dspatch::patch
