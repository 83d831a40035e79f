// What is told of a run once it is over.
#pragma once

#include "base/output_file.hpp"
#include "tools/patchrun/commands.hpp"

namespace dspatch::tools {

/// The file of --stats, if that was asked for. It is opened before the run, so that a bad name shows at once.
class Stats {
public:
    struct Figures {
        std::int64_t frames = 0;
        std::size_t channels = 0;
        double peak = 0, loadSeconds = 0, renderSeconds = 0;
        std::int64_t xruns = 0;
    };

    explicit Stats(const RenderArguments& arguments);
    void write(const Engine& engine, const Figures& figures,
               const std::vector<std::pair<std::string, double>>& more, const std::filesystem::path& name);

private:
    std::optional<OutputFile> file;
    std::size_t block;
};

void printProfile(const Engine& engine, double seconds);
void warnOfClipping(const std::string& file);

} // namespace dspatch::tools
