#include "base/diagnostics.hpp"

#include <algorithm>
#include <map>

namespace dspatch {
namespace {

std::string joinLines(const std::vector<Diagnostic>& all) {
    std::string lines;
    for (const Diagnostic& each : all)
        lines += (lines.empty() ? "" : "\n") + each.text();
    return lines;
}

} // namespace

std::string Diagnostic::text() const {
    std::string place = where.file ? *where.file + ":" : "";
    if (where.line > 0)
        place += fmt::format("{}:", where.line);
    if (where.line > 0 && where.column > 0)
        place += fmt::format("{}:", where.column);
    return place + (place.empty() ? "" : " ") + (isWarning ? "warning: " : "") + message;
}

PatchError::PatchError(std::vector<Diagnostic> all)
    : runtime_error(joinLines(all)), list(std::make_shared<std::vector<Diagnostic>>(std::move(all))) {}

PatchError::PatchError(Location where, std::string message)
    : PatchError(std::vector<Diagnostic>{{std::move(where), std::move(message)}}) {}

void Diagnostics::add(Diagnostic diagnostic) {
    std::size_t& count = diagnostic.isWarning ? warningCount : errorCount;
    // A circuit that is used many times would repeat its faults.
    const bool isRepeat =
        count < mostListed && std::ranges::any_of(list, [&](const Diagnostic& old) {
            return old.where.line == diagnostic.where.line && old.where.column == diagnostic.where.column &&
                   old.where.file == diagnostic.where.file && old.message == diagnostic.message;
        });
    raised += diagnostic.isWarning ? 0 : 1;
    if (!isRepeat && count++ < mostListed)
        list.push_back(std::move(diagnostic));
}

void Diagnostics::add(const std::vector<Diagnostic>& more) {
    for (const Diagnostic& each : more)
        add(each);
}

std::vector<Diagnostic> Diagnostics::sorted() const {
    std::map<const std::string*, std::size_t> fileOrder;
    for (const Diagnostic& each : list)
        fileOrder.try_emplace(each.where.file.get(), fileOrder.size());
    std::vector<Diagnostic> all = list;
    std::ranges::stable_sort(all, {}, [&](const Diagnostic& each) {
        return std::tuple(fileOrder[each.where.file.get()], each.where.line, each.where.column);
    });
    if (errorCount > mostListed)
        all.push_back({{}, fmt::format("and {} more errors", errorCount - mostListed)});
    if (warningCount > mostListed)
        all.push_back({{}, fmt::format("and {} more warnings", warningCount - mostListed), true});
    return all;
}

void Diagnostics::throwIfFailed() const {
    if (errorCount > 0)
        throw PatchError(sorted());
}

} // namespace dspatch
