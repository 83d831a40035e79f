#include "hosts/lv2/layout.hpp"

#include "base/text.hpp"

#include <nlohmann/json.hpp>

namespace dspatch::lv2 {

Layout::Layout(const std::filesystem::path& bundle) {
    const auto written = nlohmann::json::parse(readBytes(bundle / layoutFile));
    uri = written.at("uri").get<std::string>();
    patch = bundle / written.at("patch").get<std::string>();
    for (const auto& plugin : written.at("plugins"))
        plugins.push_back(bundle / plugin.get<std::string>());
    outputs = written.at("outputs").get<std::uint16_t>();
    inputs = written.at("inputs").get<std::uint16_t>();
    for (const auto& control : written.at("controls"))
        controls.push_back({control.at("name").get<std::string>(), control.at("default").get<float>()});
    hasMidi = written.at("midi").get<bool>();
}

} // namespace dspatch::lv2
