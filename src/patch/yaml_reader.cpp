// Builds the document from yaml-cpp's events, not from its nodes: those hide repeated keys and share aliases.
#include "base/diagnostics.hpp"
#include "base/lookalikes.hpp"
#include "base/text.hpp"
#include "patch/yaml.hpp"
#include "patch/yaml_text.hpp"

#include <algorithm>
#include <map>
#include <sstream>
#include <unordered_set>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

namespace dspatch::patch {
namespace {

constexpr std::size_t deepest = 100;
constexpr std::size_t mostAliased = 1'000'000;

struct Extent {
    std::size_t values = 1, depth = 1;
};

Extent measure(const Data& data) {
    Extent extent{1 + data.text.size() / 256};
    for (const Data& item : data.items) {
        const Extent inner = measure(item);
        extent = {extent.values + inner.values, std::max(extent.depth, inner.depth + 1)};
    }
    return extent;
}

bool isDigit(char letter) {
    return letter >= '0' && letter <= '9';
}

class Builder final : public YAML::EventHandler {
public:
    Builder(std::string_view text, Location named) : source(text), file(std::move(named)) {}

    Location locate(const YAML::Mark& mark) const { return {file.file, mark.line + 1, mark.column + 1}; }

    Data finish(std::vector<Diagnostic>* warnings) {
        faults.throwIfFailed();
        if (warnings != nullptr)
            std::ranges::copy(faults.sorted(), std::back_inserter(*warnings));
        return std::move(root);
    }

    void OnDocumentStart(const YAML::Mark&) override { ++documents; }
    void OnDocumentEnd() override {}
    void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { place(made({}, mark), anchor); }

    void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
        const auto found = anchors.find(anchor);
        if (found == anchors.end())
            fail(locate(mark), "this alias is inside what it stands for");
        const Extent extent = measure(found->second);
        spend(extent, locate(mark));
        if (open.size() + extent.depth > deepest)
            fail(locate(mark), "lists and maps are nested more than {} deep", deepest);
        place(found->second, 0);
    }

    void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  const std::string& value) override {
        if (tag == "!")
            checkQuotes(mark);
        else if (tag != "?")
            fail(locate(mark), "a patch has no use for the tag {}", quote(tag));
        else
            checkPlain(value, mark);
        place(made(value, mark), anchor);
    }

    void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                         YAML::EmitterStyle::value) override {
        begin(made(Data::list(), mark), anchor);
    }

    void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                    YAML::EmitterStyle::value) override {
        begin(made(Data::map(), mark), anchor);
    }

    void OnSequenceEnd() override { end(); }
    void OnMapEnd() override { end(); }

private:
    struct Open {
        Data data;
        YAML::anchor_t anchor = 0;
        std::optional<Data> key = {};
        std::unordered_set<std::string> keys = {};
        std::optional<Location> tightComma = {}; ///< The first that has a whole number and a digit beside it.
        bool hasLooseComma = false;
    };

    Data made(Data data, const YAML::Mark& mark) const {
        data.where = locate(mark);
        if (documents > 1 && data.kind != Data::Kind::nothing)
            fail(data.where, "a file holds one document, but more follows here");
        return data;
    }

    void spend(Extent extent, const Location& where) {
        if ((aliased += extent.values) > mostAliased)
            fail(where, "anchors and aliases stand for more than {} values in all", mostAliased);
    }

    /// yaml-cpp lets a quote that is never closed swallow the rest of the file.
    void checkQuotes(const YAML::Mark& mark) const {
        auto at = static_cast<std::size_t>(mark.pos);
        if (at >= source.size() || (source[at] != '"' && source[at] != '\''))
            return;
        for (const char sign = source[at++]; at < source.size(); ++at) {
            if (sign == '"' ? source[at] == '\\' : source.substr(at, 2) == "''")
                ++at;
            else if (source[at] == sign)
                return;
        }
        fail(locate(mark), "this quote is never closed");
    }

    /// Within brackets a comma ends a value, whatever the writer meant by it.
    void checkPlain(const std::string& value, const YAML::Mark& mark) {
        if (const Lookalike* first = lookalikeAt(value);
            first != nullptr && first->kind == Lookalike::Kind::quote)
            fail(locate(mark), "{}", first->advice);
        const std::string_view rest =
            source.substr(std::min(static_cast<std::size_t>(mark.pos), source.size()));
        const std::string_view after = rest.starts_with(value) ? rest.substr(value.size()) : "";
        if (open.empty() || after.size() < 2 || after[0] != ',')
            return;
        if (std::ranges::count(value, '(') > std::ranges::count(value, ')'))
            fail(locate(mark),
                 "a comma ends this value before its bracket is closed; put the whole formula in quotes");
        const std::size_t sign = value.starts_with('-') ? 1 : 0;
        const bool isWhole = value.size() > sign && value.find_first_not_of("0123456789", sign) == value.npos;
        Open& parent = open.back();
        if (!isDigit(after[1]))
            parent.hasLooseComma = true;
        else if (isWhole && !parent.tightComma)
            parent.tightComma = locate(mark);
    }

    void begin(Data container, YAML::anchor_t anchor) {
        if (open.size() == deepest)
            fail(container.where, "lists and maps are nested more than {} deep", deepest);
        open.push_back({std::move(container), anchor});
    }

    void end() {
        Open closed = std::move(open.back());
        open.pop_back();
        if (closed.data.isList() && closed.tightComma && closed.hasLooseComma)
            faults.warn(*closed.tightComma,
                        "the comma after this number starts a new one; for a fraction write a decimal point, "
                        "and otherwise a space after the comma");
        closed.data.items.shrink_to_fit();
        place(std::move(closed.data), closed.anchor);
    }

    void place(Data data, YAML::anchor_t anchor) {
        if (anchor != 0) {
            spend(measure(data), data.where);
            anchors[anchor] = data;
        }
        if (open.empty()) {
            if (documents == 1)
                root = std::move(data);
        } else if (Open& parent = open.back(); parent.data.isList()) {
            parent.data.items.push_back(std::move(data));
        } else if (parent.key) {
            addPair(parent, *std::exchange(parent.key, std::nullopt), std::move(data));
        } else if (data.kind == Data::Kind::text) {
            parent.key = std::move(data);
        } else {
            fail(data.where, "a key must be a word, not {}", describe(data));
        }
    }

    void addPair(Open& map, const Data& key, Data value) {
        if (key.text == "<<")
            fail(key.where, "YAML's merge key is not supported; share settings through params or a circuit");
        if (faults.isFull())
            faults.throwIfFailed();
        if (!map.keys.insert(key.text).second)
            return faults.error(key.where, "the key {} is repeated; it is also on line {}", quote(key.text),
                                map.data.find(key.text)->keyWhere.line);
        if (value.kind == Data::Kind::nothing) { // Its own mark is at whatever comes next.
            value.where = key.where;
            if (key.text.find(':') != std::string::npos)
                faults.error(key.where, "put a space after the colon in {}", quote(key.text));
        }
        value.keyWhere = key.where;
        map.data.add(key.text, std::move(value));
    }

    std::string_view source;
    Location file;
    Diagnostics faults;
    Data root;
    std::vector<Open> open;
    std::map<YAML::anchor_t, Data> anchors;
    std::size_t aliased = 0;
    int documents = 0;
};

std::string explain(const std::string& message) {
    if (message == YAML::ErrorMsg::END_OF_MAP_FLOW || message == YAML::ErrorMsg::END_OF_SEQ_FLOW)
        return fmt::format("a comma or a closing {} is missing here or just before",
                           message == YAML::ErrorMsg::END_OF_MAP_FLOW ? '}' : ']');
    if (message == YAML::ErrorMsg::END_OF_MAP || message == YAML::ErrorMsg::END_OF_SEQ ||
        message == YAML::ErrorMsg::MAP_VALUE)
        return "this does not fit with the lines above; check its indentation, and for a missing colon or "
               "comma";
    return "this is not valid YAML: " + message;
}

} // namespace

Data readYaml(std::string_view bytes, const Location& file, std::vector<Diagnostic>* warnings) {
    const std::string text = tidyYaml(decodeText(bytes, file), file);
    std::istringstream stream(text);
    Builder builder(text, file);
    try {
        YAML::Parser parser(stream);
        // A stray comma makes yaml-cpp give empty documents without end.
        for (int count = 0; parser.HandleNextDocument(builder); ++count)
            if (count == 100)
                fail(file, "there is a stray comma or bracket outside any list or map");
    } catch (const YAML::Exception& error) {
        throw PatchError(builder.locate(error.mark), explain(error.msg));
    }
    return builder.finish(warnings);
}

} // namespace dspatch::patch
