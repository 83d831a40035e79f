#include "base/limits.hpp"
#include "base/lookalikes.hpp"
#include "base/text.hpp"
#include "import/ness/element.hpp"

#include <algorithm>
#include <pugixml.hpp>

namespace dspatch::ness {
namespace {

constexpr int deepest = 16;

class Converter {
public:
    Converter(std::string_view text, Location named) : file(std::move(named)) {
        for (std::size_t at = 0; at < text.size(); ++at)
            if (text[at] == '\n')
                lineStarts.push_back(static_cast<std::ptrdiff_t>(at) + 1);
    }

    Location locate(std::ptrdiff_t offset) const {
        const auto line = std::ranges::upper_bound(lineStarts, std::max<std::ptrdiff_t>(offset, 0));
        return {file.file, static_cast<int>(line - lineStarts.begin()),
                static_cast<int>(offset - *(line - 1)) + 1};
    }

    Element convert(const pugi::xml_node& node, int depth) const {
        Element element{node.name(), "", locate(node.offset_debug() - 1), {}, false, true};
        if (depth == deepest)
            fail(element.where, "elements are nested more than {} deep", deepest);
        for (const pugi::xml_attribute& attribute : node.attributes())
            element.children.push_back({attribute.name(), attribute.value(), element.where, {}, true, true});
        for (const pugi::xml_node& child : node.children())
            if (child.type() == pugi::node_element)
                element.children.push_back(convert(child, depth + 1));
            else
                element.text += child.value();
        element.text = trim(element.text);
        return element;
    }

private:
    Location file;
    std::vector<std::ptrdiff_t> lineStarts{0};
};

} // namespace

bool looksLikeXml(std::string_view text) {
    return trim(text).starts_with('<');
}

Element readXml(std::string_view text, const Location& file, std::string_view root) {
    checkValueCount(
        static_cast<std::size_t>(std::ranges::count(text, '>') / 2 + std::ranges::count(text, '=')), file);
    const Converter converter(text, file);
    pugi::xml_document document;
    const pugi::xml_parse_result result =
        document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!result)
        fail(converter.locate(result.offset), "this is not well-formed XML: {}{}",
             lowerCase(result.description()),
             blameLookalike(text.substr(
                 std::clamp<std::size_t>(static_cast<std::size_t>(result.offset), 1, text.size() + 1) - 1,
                 8)));
    Element element = converter.convert(document.document_element(), 0);
    if (element.tag != root)
        fail(element.where, "the root is <{}>, but must be <{}>{}", element.tag, root,
             element.tag == "score" || element.tag == "instrument" ? "; are the two files swapped?" : "");
    if (const pugi::xml_node second = document.document_element().next_sibling();
        second.type() == pugi::node_element)
        fail(converter.locate(second.offset_debug() - 1), "<{}> stands after the end of <{}>", second.name(),
             root);
    return element;
}

} // namespace dspatch::ness
