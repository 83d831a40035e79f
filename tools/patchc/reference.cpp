#include "tools/patchc/reference.hpp"

#include "base/text.hpp"
#include "runtime/settings.hpp"

namespace dspatch::tools {
namespace {

std::string kindOf(const dspatch_entry& entry) {
    constexpr std::array ports{"audio in", "audio out", "events in", "events out", "value in", "value out"};
    const auto has = [&](std::uint32_t flag) { return (entry.flags & flag) != 0; };
    if (entry.kind < ports.size())
        return std::string(ports[entry.kind]) + (has(DSPATCH_JOINT) && entry.kind == DSPATCH_AUDIO_IN
                                                     ? ", joint"
                                                 : has(DSPATCH_DEFERRED) ? ", deferred"
                                                                         : "");
    return has(DSPATCH_PER_EVENT) ? "per event" : has(DSPATCH_MOVABLE) ? "movable" : "fixed";
}

std::string valuesOf(const dspatch_entry& entry) {
    const std::string count = entry.fewest == entry.most ? fmt::format("{}", entry.most)
                                                         : fmt::format("{} to {}", entry.fewest, entry.most);
    std::string range = runtime::describeRange(entry);
    if (range.empty())
        range = *entry.unit == 0 || std::string_view(entry.unit) == Unit::ratio
                    ? "any number"
                    : fmt::format("in {}", entry.unit);
    if (std::string_view(entry.unit) == Unit::ratio)
        range += ", or dB";
    switch (entry.kind) {
    case DSPATCH_BODIES:
        return entry.most == 1 ? "a body" : count + " bodies";
    case DSPATCH_NUMBER:
        return ((entry.flags & DSPATCH_WHOLE) != 0 ? "whole, " : "") + range;
    case DSPATCH_LIST:
        return fmt::format("list of {}, {}", count, range);
    case DSPATCH_SWITCH:
        return "true, false";
    case DSPATCH_CHOICE: {
        const std::vector<std::string_view> options = split(entry.text);
        return join({options.begin(), options.end()});
    }
    default:
        return entry.kind == DSPATCH_TEXT   ? "text"
               : entry.kind == DSPATCH_PATH ? "a path"
               : entry.kind == DSPATCH_TREE ? "a map"
                                            : "";
    }
}

std::string defaultOf(const dspatch_entry& entry) {
    if ((entry.flags & DSPATCH_REQUIRED) != 0)
        return "required";
    if (entry.kind == DSPATCH_SWITCH)
        return entry.initial[0] != 0 ? "true" : "false";
    std::vector<std::string> numbers;
    for (const double number : std::span(entry.initial, entry.initial_count))
        numbers.push_back(fmt::format("{:g}", number));
    return entry.kind == DSPATCH_CHOICE ? std::string(split(entry.text)[0])
           : numbers.size() > 1         ? "[" + join(numbers) + "]"
                                        : join(numbers) + entry.text;
}

} // namespace

std::string listTypes(const Registry& registry, const std::vector<std::string>& plugins) {
    std::string text;
    for (const dspatch_descriptor* type : registry.types())
        text += fmt::format("{:14} {}\n", type->name, type->help);
    for (const std::string& plugin : plugins)
        text += fmt::format("{0:14} A plugin, loaded when it is used; see \"patchc nodes {0}\".\n", plugin);
    return text;
}

std::string describeType(const dspatch_descriptor& type) {
    std::string text = fmt::format("{}: {}\n", type.name, type.help);
    for (const dspatch_entry& entry : runtime::entriesOf(type)) {
        std::vector<std::string> facts{kindOf(entry), valuesOf(entry), defaultOf(entry)};
        if (!facts.back().empty() && facts.back() != "required")
            facts.back().insert(0, "default ");
        std::erase(facts, "");
        text += fmt::format("\n  {:12} {}\n  {:12} {}\n", entry.name, entry.help, "", join(facts, "; "));
    }
    return text;
}

std::string referencePage(const Registry& registry) {
    std::string text = "# Nodes\n\n"
                       "`patchc nodes --markdown` makes this page from the nodes' own tables. A *fixed* "
                       "parameter is set when the patch\n"
                       "loads. A *movable* one also takes changes from the score, or a wire. An event may "
                       "bring its own value of a\n"
                       "*per event* one. See [the patch format](patch-format.md).\n\n";
    for (const dspatch_descriptor* type : registry.types())
        text += fmt::format("[{0}](#{0})\n", type->name);
    for (const dspatch_descriptor* type : registry.types()) {
        text += fmt::format(
            "\n## {}\n\n{}\n\n| Name | Kind | Values | Default | Meaning |\n|---|---|---|---|---|\n",
            type->name, type->help);
        for (const dspatch_entry& entry : runtime::entriesOf(*type))
            text += fmt::format("| `{}` | {} | {} | {} | {} |\n", entry.name, kindOf(entry), valuesOf(entry),
                                defaultOf(entry), entry.help);
    }
    return text;
}

} // namespace dspatch::tools
