#include "tools/patchrun/stats.hpp"

#include "base/diagnostics.hpp"
#include "base/vector_math.hpp"

#include <nlohmann/json.hpp>

namespace dspatch::tools {

Stats::Stats(const RenderArguments& arguments) : block(arguments.block) {
    if (std::error_code error; std::filesystem::equivalent(arguments.stats, arguments.file, error))
        fail(locationOfFile(arguments.stats), "this is the patch itself; give the output another name");
    if (!arguments.stats.empty())
        file.emplace(arguments.stats);
}

void Stats::write(const Engine& engine, const Figures& figures,
                  const std::vector<std::pair<std::string, double>>& more,
                  const std::filesystem::path& name) {
    if (!file)
        return;
    nlohmann::ordered_json all{{"frames", figures.frames},
                               {"rate", engine.rate()},
                               {"channels", figures.channels},
                               {"peak", figures.peak},
                               {"load_seconds", figures.loadSeconds},
                               {"render_seconds", figures.renderSeconds},
                               {"threads", engine.threadsInUse()},
                               {"block", block},
                               {"simd", vec::targetName()},
                               {"gpu_nodes", engine.gpuNodes()},
                               {"xruns", figures.xruns}};
    for (const auto& [key, value] : more)
        value == std::floor(value) ? all[key] = std::llround(value) : all[key] = value;
    file->write(all.dump(2) + "\n");
    file->commitAs(name);
}

void printProfile(const Engine& engine, double seconds) {
    const std::vector<NodeTime> times = engine.profile();
    double total = 0;
    for (const NodeTime& time : times)
        total += time.seconds;
    fmt::print("  share  of a core  node\n");
    for (const NodeTime& time : times)
        fmt::print("{:6.1f}% {:9.3f}%  {}\n", 100 * time.seconds / total, 100 * time.seconds / seconds,
                   time.node);
}

void warnOfClipping(const std::string& file) {
    print({{locationOfFile(file),
            "the sound is clipped; lower a gain, add \"normalize: -1dB\", or write a 32-bit .wav", true}});
}

} // namespace dspatch::tools
