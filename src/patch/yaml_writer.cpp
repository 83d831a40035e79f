#include "base/text.hpp"
#include "patch/yaml.hpp"

#include <yaml-cpp/emitter.h>

namespace dspatch::patch {
namespace {

void emit(YAML::Emitter& out, const Data& data, int depth) {
    if (data.isScalar()) {
        out << (data.kind == Data::Kind::text ? data.text : describe(data));
        return;
    }
    out << (depth >= 2 ? YAML::Flow : YAML::Block) << (data.isList() ? YAML::BeginSeq : YAML::BeginMap);
    for (const Data& item : data.items) {
        if (data.isMap())
            out << YAML::Key << item.key << YAML::Value;
        emit(out, item, depth + 1);
    }
    out << (data.isList() ? YAML::EndSeq : YAML::EndMap);
}

} // namespace

std::string writeYaml(const Data& document, const std::vector<std::string>& comments) {
    std::string text;
    for (const std::string& comment : comments)
        for (const std::string_view line : split(comment, "\r\n"))
            text.append("# ").append(line).append("\n");
    for (const Data& section : document.items) {
        YAML::Emitter out;
        out << YAML::BeginMap << YAML::Key << section.key << YAML::Value;
        emit(out, section, 1);
        out << YAML::EndMap;
        text.append(section.isScalar() ? "" : "\n").append(out.c_str()).append("\n");
    }
    return text;
}

} // namespace dspatch::patch
