// What `patchc export lv2` tells the plugin of its bundle.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace dspatch::lv2 {

inline constexpr const char* layoutFile = "dspatch.json";

/// The ports are the outputs, the inputs and the controls; then, with MIDI, its input and the latency.
struct Layout {
    struct Control {
        std::string name;
        float initial = 0;
    };

    /// Throws.
    explicit Layout(const std::filesystem::path& bundle);

    std::size_t firstControl() const { return outputs + inputs; }
    std::size_t midiPort() const { return firstControl() + controls.size(); }
    std::size_t latencyPort() const { return midiPort() + 1; }

    std::string uri;
    std::filesystem::path patch;
    std::vector<std::filesystem::path> plugins;
    std::size_t outputs = 0, inputs = 0;
    std::vector<Control> controls;
    bool hasMidi = false;
};

} // namespace dspatch::lv2
