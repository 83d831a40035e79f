#include "base/limits.hpp"
#include "base/lookalikes.hpp"
#include "base/text.hpp"
#include "import/ness/element.hpp"

#include <algorithm>

namespace dspatch::ness {
namespace {

constexpr std::size_t longestInNess = 999;

/// Matlab-style files come this way too, and their values need no blanks between them.
bool isSeparator(char letter) {
    return static_cast<unsigned char>(letter) <= ' ' || letter == ',' || letter == ';';
}

std::string listFields(const LineRule& rule) {
    std::string fields(rule.fields);
    std::erase_if(fields, [](char letter) { return letter == '$' || letter == '@'; });
    return fields;
}

/// Why words that look right are not.
std::string blameSeparators(std::span<const Element> words) {
    for (const Element& word : words) {
        if (std::string advice = blameLookalike(word.text); !advice.empty())
            return advice;
        if (word.text.find_first_of(",;") != std::string::npos)
            return "; write a decimal point, and only spaces between values";
    }
    return "";
}

std::size_t countWords(std::string_view text) {
    std::size_t count = 0;
    for (std::size_t at = 0; at < text.size(); ++at)
        count += isSeparator(text[at]) || (at > 0 && !isSeparator(text[at - 1])) ? 0 : 1;
    return count;
}

Element readLine(const Line& line, const LineRule& rule, Diagnostics& faults) {
    const std::vector<std::string_view> fields = split(rule.fields);
    const std::span values = std::span(line.words).subspan(1);
    if (values.size() < fields.size())
        fail(line.words[0].where, "{} needs {} values ({}), but has {}{}", rule.keyword, fields.size(),
             listFields(rule), values.size(), blameSeparators(values));
    if (values.size() > fields.size())
        faults.warn(values[fields.size()].where, "{} takes {} values, so {} and what follows is ignored",
                    rule.keyword, fields.size(), quote(values[fields.size()].text));

    Element element{std::string(rule.tag), values[0].text, line.words[0].where};
    for (std::size_t index = 0; index < fields.size(); ++index) {
        const bool isWord = fields[index][0] == '$' || fields[index][0] == '@';
        Element& child = element.children.emplace_back(values[index]);
        child.tag = fields[index].substr(isWord ? 1 : 0);
        child.isAttribute = fields[index][0] == '@';
        // NESS overlooks what trails a number only at the end of a line.
        const std::optional<Leading> number = leadingNumber(child.text);
        if (!isWord && (!number || (!number->rest.empty() && index + 1 < fields.size())))
            fail(child.where, "{} of this {} must be a number, not {}{}", child.tag, rule.keyword,
                 quote(child.text), blameSeparators({&child, 1}));
    }
    return element;
}

} // namespace

std::vector<Line> splitLines(std::string_view bytes, const Location& file, Diagnostics& faults) {
    // To NESS the CR of a Windows line end is a blank, and that decides between two formats.
    const bool hasReturns = bytes.find('\r') != std::string_view::npos;
    const std::string text = decodeText(bytes, file);
    checkValueCount(countWords(text), file);
    std::vector<Line> lines;
    Location where = file;
    for (std::size_t start = 0; start < text.size();) {
        const std::string_view whole = std::string_view(text).substr(start, text.find('\n', start) - start);
        const std::string_view content = whole.substr(0, whole.find('#'));
        start += whole.size() + 1;
        ++where.line;
        if (whole.size() > longestInNess)
            faults.warn({file.file, where.line},
                        "NESS would stop reading at a line this long; here the whole file counts");
        Line line;
        for (const std::string_view word : split(content, " \t\f\v")) {
            where.column = static_cast<int>(word.data() - whole.data()) + 1;
            line.words.push_back({"", std::string(word), where});
            line.endsAtWord = word.end() == content.end() &&
                              !(hasReturns && content.size() == whole.size() && start <= text.size());
        }
        if (!line.words.empty())
            lines.push_back(std::move(line));
    }
    return lines;
}

Element readLines(const std::vector<Line>& lines, std::span<const LineRule> rules, const Location& file,
                  Diagnostics& faults) {
    Element root{"", "", file};
    for (const Line& line : lines) {
        const Element& keyword = line.words[0];
        const auto rule = std::ranges::find(rules, keyword.text, &LineRule::keyword);
        const std::string advice = rule == rules.end() ? blameSeparators({&keyword, 1}) : "";
        if (faults.isFull())
            break;
        if (line.words.size() == 1) {
            faults.warn(keyword.where, "{} stands alone on its line, and is ignored{}", quote(keyword.text),
                        advice);
        } else if (rule != rules.end()) {
            faults.attempt([&] { root.children.push_back(readLine(line, *rule, faults)); });
        } else {
            std::vector<std::string> keywords;
            for (const LineRule& each : rules)
                keywords.emplace_back(each.keyword);
            faults.error(keyword.where, "there is no keyword {} in this kind of file{}", quote(keyword.text),
                         advice.empty() ? suggest(keyword.text, keywords) : advice);
        }
    }
    return root;
}

} // namespace dspatch::ness
