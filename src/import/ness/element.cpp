#include "import/ness/element.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace dspatch::ness {
namespace {

std::vector<const Element*> matching(const Element& parent, std::string_view name, bool isAttribute) {
    if (std::ranges::count(parent.sought, name) == 0)
        parent.sought.emplace_back(name);
    std::vector<const Element*> found;
    for (const Element& child : parent.children)
        if (child.tag == name && child.isAttribute == isAttribute) {
            child.isUsed = true;
            found.push_back(&child);
        }
    return found;
}

} // namespace

std::vector<const Element*> Element::all(std::string_view name) const {
    return matching(*this, name, false);
}

const Element* Element::find(std::string_view name) const {
    const std::vector<const Element*> found = all(name);
    return found.empty() ? nullptr : found.back();
}

const Element* Element::attribute(std::string_view name) const {
    const std::vector<const Element*> found = matching(*this, name, true);
    return found.empty() ? nullptr : found.back();
}

const Element& Element::require(std::string_view name) const {
    if (const Element* found = find(name))
        return *found;
    for (const Element& child : children)
        if (!child.isUsed &&
            suggest(child.tag, {std::string(name)}).find("did you mean") != std::string::npos)
            fail(child.where, "<{}> needs <{}>; is <{}> misspelt?", tag, name, child.tag);
    fail(where, "<{}> needs <{}>", tag, name);
}

void Element::warnOfUnused(Diagnostics& faults) const {
    for (const Element& child : children)
        if (!child.isUsed && isXml && !child.tag.starts_with("xmlns") && !child.tag.starts_with("xsi:"))
            faults.warn(child.where, "{} means nothing in <{}>, and is ignored{}",
                        child.isAttribute ? quote(child.tag) : "<" + child.tag + ">", tag,
                        suggest(child.tag, sought));
}

std::optional<Leading> leadingNumber(std::string_view text) {
    if (text.starts_with('+') && !text.starts_with("+-"))
        text.remove_prefix(1);
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || !std::isfinite(value))
        return std::nullopt;
    return Leading{value, text.substr(static_cast<std::size_t>(end - text.data()))};
}

} // namespace dspatch::ness
