// Renders a patch with its bodies on a device, to compare with the CPU.
#pragma once

#include "../support/files.hpp"

namespace rig {

/// Sets DSPATCH_GPU for as long as it lasts.
struct GpuSettings {
    explicit GpuSettings(const std::string& words) {
        ::setenv("DSPATCH_GPU", words.c_str(), 1); // NOLINT(concurrency-mt-unsafe)
    }
    GpuSettings(const GpuSettings&) = delete;
    GpuSettings& operator=(const GpuSettings&) = delete;
    ~GpuSettings() { ::unsetenv("DSPATCH_GPU"); } // NOLINT(concurrency-mt-unsafe)
};

struct Placement {
    Gpu gpu = Gpu::emulate;
    std::string settings = {};
    std::size_t block = 256;
};

struct Rendered {
    Sound sound;
    std::size_t gpuNodes = 0;
    std::string plan, warnings;
    bool hasFault = false;
};

inline Rendered renderOn(const Placement& placement, const std::string& yaml, std::size_t frames) {
    const GpuSettings settings(placement.settings);
    Rendered made;
    const auto note = [&](const Diagnostic& warning) { made.warnings += warning.message + "\n"; };
    Engine engine(parsePatch(yaml),
                  {.maxBlock = placement.block, .offline = true, .onWarning = note, .gpu = placement.gpu});
    std::ranges::for_each(engine.warnings(), note);
    made.sound = pull(engine, frames);
    engine.dispatch();
    made.gpuNodes = engine.gpuNodes();
    made.plan = engine.explain();
    made.hasFault = engine.fault().has_value();
    return made;
}

/// Over the channels, each against its own peak.
inline double largestError(const Sound& found, const Sound& wanted) {
    double largest = 0;
    for (std::size_t channel = 0; channel < wanted.size(); ++channel) {
        CAPTURE(channel);
        REQUIRE(peak(wanted[channel]) > 0);
        largest =
            std::max(largest, largestDifference(found.at(channel), wanted[channel]) / peak(wanted[channel]));
    }
    return largest;
}

inline bool hasRealDevice() {
    static const bool isThere =
        contains(
            renderOn(
                {Gpu::automatic, "place=all"},
                "nodes: {p: {type: plate, size: [0.2, 0.2]}, o: {type: pickup, body: p}}\nwires: [o -> out]",
                0)
                .plan,
            "there is no GPU") == false;
    return isThere;
}

} // namespace rig
