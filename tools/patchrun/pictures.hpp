// The pictures of --plot and --motion.
#pragma once

#include "base/output_file.hpp"
#include "picture/camera.hpp"
#include "picture/plot.hpp"
#include "tools/patchrun/commands.hpp"

#include <dspatch/plugin.hpp>

namespace dspatch::tools {

/// It does nothing for an option that was not given. Files are opened first, so that a bad name shows at
/// once.
class Pictures {
public:
    explicit Pictures(const RenderArguments& given);

    /// The options then point into this.
    void addCamera(Patch& patch, EngineOptions& options);
    void begin(const Engine& engine);
    void add(std::span<const double* const> channels, std::size_t frames);
    void finish(const Engine& engine, double gain, bool wasStopped);

private:
    bool isFilm() const;
    std::string stillName(std::size_t shot) const;
    void finishMotion(const Engine& engine, bool wasStopped);

    const RenderArguments& arguments;
    std::string body, motionName;
    std::vector<double> times;
    std::optional<OutputFile> plotFile, motionFile;
    std::optional<picture::Plot> plot;
    std::optional<picture::Camera> camera;
    std::optional<Registry> registry;
};

} // namespace dspatch::tools
