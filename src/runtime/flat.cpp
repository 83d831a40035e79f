#include "runtime/flat.hpp"

#include "base/text.hpp"
#include "runtime/voice_set.hpp"

#include <algorithm>

namespace dspatch::runtime {
namespace {

void appendTree(std::string& text, const Data& data) {
    text += fmt::format("({} {:?} {:?} {}", static_cast<int>(data.kind), data.key, data.text, data.number);
    for (const Data& item : data.items)
        appendTree(text, item);
    text += ')';
}

std::string suggestChild(const Scope& scope, std::string_view name) {
    std::vector<std::string> names;
    names.reserve(scope.children.size());
    for (const auto& child : scope.children)
        names.push_back(child.first);
    std::ranges::sort(names);
    return suggest(name, names);
}

} // namespace

std::uint32_t FlatNode::kindOf(std::uint32_t port) const {
    return port < type->entry_count ? type->entries[port].kind : derived[port - type->entry_count].kind;
}

std::uint32_t FlatNode::flagsOf(std::uint32_t port) const {
    return port < type->entry_count ? type->entries[port].flags : derived[port - type->entry_count].flags;
}

std::string_view FlatNode::nameOf(std::uint32_t port) const {
    return port < type->entry_count ? std::string_view(type->entries[port].name)
                                    : derived[port - type->entry_count].name;
}

std::string FlatNode::title() const {
    return type->name + (" " + quote(path));
}

std::string FlatNode::signature() const {
    std::string text = fmt::format("{} {} {}", type->name, factor, derived.size());
    for (std::size_t index = 0; index < settings.size(); ++index) {
        const Setting& setting = settings[index];
        const dspatch_entry& entry = type->entries[index];
        text += fmt::format("|{} {:?}", setting.numbers.size(), setting.text);
        if (!isMovable(entry))
            for (const double number : setting.numbers)
                text += fmt::format(" {} {}", setting.isGiven, number);
        if (setting.tree)
            appendTree(text, *setting.tree);
        std::error_code missing;
        if (entry.kind == DSPATCH_PATH && setting.isGiven)
            text += fmt::format(
                " {}", std::filesystem::last_write_time(setting.text, missing).time_since_epoch().count());
    }
    return voices ? text + voices->signature() : text;
}

FlatGraph::Found FlatGraph::find(std::uint32_t scope, std::string_view path, const Location& where) const {
    Found found{{Scope::Child::Kind::scope, scope}, split(path, ".")};
    std::size_t used = 0;
    for (; used < found.rest.size() && found.child.kind == Scope::Child::Kind::scope; ++used) {
        const Scope& inner = scopes[found.child.index];
        const auto child = inner.children.find(std::string(found.rest[used]));
        if (child == inner.children.end())
            break;
        found.child = child->second;
    }
    if (used == 0) {
        const std::string_view name = found.rest.empty() ? path : found.rest[0];
        fail(where, "there is no node {}{}", quote(name), suggestChild(scopes[scope], name));
    }
    found.rest.erase(found.rest.begin(), found.rest.begin() + static_cast<std::ptrdiff_t>(used));
    return found;
}

Scope::Child FlatGraph::findWhole(std::uint32_t scope, std::string_view path, const Location& where) const {
    const auto [child, rest] = find(scope, path, where);
    if (rest.empty() || child.kind == Scope::Child::Kind::broken)
        return child;
    if (child.kind == Scope::Child::Kind::node)
        fail(where, "{} has no nodes inside it; name it alone, without .{}", nodes[child.index].title(),
             rest[0]);
    const Scope& inner = scopes[child.index];
    fail(where, "{} has no node {}{}", inner.title, quote(rest[0]),
         inner.voices ? "; reach into voices through their circuit's params" : suggestChild(inner, rest[0]));
}

} // namespace dspatch::runtime
