#include "patch/table_rows.hpp"

#include "base/diagnostics.hpp"
#include "base/lookalikes.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

#include <span>

namespace dspatch::patch {
namespace {

/// "250 ms" is one value, if the row is too long without that and just right with it.
void joinUnits(std::vector<std::string_view>& words, std::size_t columns) {
    std::vector<std::string_view> joined;
    for (const std::string_view word : words) {
        const bool followsNumber =
            !joined.empty() && joined.back().back() >= '0' && joined.back().back() <= '9';
        if (followsNumber && applyUnit(1, word))
            joined.back() = {joined.back().begin(), word.end()};
        else
            joined.push_back(word);
    }
    if (joined.size() == columns)
        words = std::move(joined);
}

} // namespace

std::string_view TableRows::takeLine() {
    while (!rest.empty()) {
        const std::string_view whole = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(std::min(whole.size() + 1, rest.size()));
        ++line;
        std::size_t comment = whole.find('#'); // Within a word it is a sharp.
        while (comment != std::string_view::npos && comment > 0 && whole[comment - 1] != ' ' &&
               whole[comment - 1] != '\t')
            comment = whole.find('#', comment + 1);
        if (const std::string_view content = trim(whole.substr(0, comment)); !content.empty())
            return content;
    }
    return {};
}

std::size_t TableRows::count() const {
    std::size_t lines = 0;
    for (TableRows ahead = *this; !ahead.takeLine().empty();)
        ++lines;
    return lines + rows.items.size() - taken;
}

bool TableRows::take(std::size_t columns, Data& row) {
    const std::string_view text = takeLine();
    std::vector<std::string_view> words = split(text);
    if (taken < rows.items.size()) {
        row = rows.items[taken++];
    } else if (words.empty()) {
        return false;
    } else {
        if (words.size() > columns)
            joinUnits(words, columns);
        row = Data::list();
        row.where = {rows.where.file, line};
        for (const std::string_view word : std::span(words).first(std::min(words.size(), columns + 1)))
            row.items.emplace_back(std::string(word)).where = row.where;
    }
    if (!row.isList() || row.items.size() != columns)
        fail(row.where, "a row needs {} values, one for each column, but this has {}{}", columns,
             row.isList() ? std::max(row.items.size(), words.size()) : 1,
             text.find_first_of(",;") != std::string_view::npos ? "; put spaces or tabs between them"
                                                                : blameLookalike(text));
    return true;
}

} // namespace dspatch::patch
