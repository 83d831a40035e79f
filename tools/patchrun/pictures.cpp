#include "tools/patchrun/pictures.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "base/vector_math.hpp"
#include "batch/grid.hpp"
#include "batch/values.hpp"
#include "picture/motion.hpp"

#include <cmath>
#include <set>

namespace dspatch::tools {
namespace {

constexpr std::string_view numberField = "{#}";

std::vector<double> readTimes(const std::string& text) {
    std::set<double> times;
    for (const std::string& time : batch::readValues(text, "--motion-at", picture::Camera::mostShots))
        times.insert(readSeconds("--motion-at", time));
    return {times.begin(), times.end()};
}

/// Each twice as long after the first event, from the first wave to the settled modes.
std::vector<double> usualTimes(const Patch& patch) {
    const double start =
        patch.score.empty() ? 0 : std::ranges::min_element(patch.score, {}, &Cue::time)->time;
    std::vector<double> times(12);
    for (std::size_t index = 0; index < times.size(); ++index)
        times[index] = start + std::ldexp(0.25e-3, static_cast<int>(index));
    return times;
}

void save(const picture::Canvas& canvas, OutputFile& file, bool wasStopped) {
    file.write(canvas.png());
    file.commitAs(wasStopped ? partialName(file.path()) : file.path());
}

} // namespace

Pictures::Pictures(const RenderArguments& given) : arguments(given) {
    if (!arguments.plot.empty()) {
        picture::requirePng(arguments.plot);
        plotFile.emplace(arguments.plot);
    }
    if (arguments.motion.empty())
        return;
    const std::size_t equals = arguments.motion.find('=');
    if (equals == std::string::npos)
        fail({}, "--motion takes BODY=FILE.png, not {}", quote(arguments.motion));
    body = trim(arguments.motion.substr(0, equals));
    motionName = arguments.motion.substr(equals + 1);
    picture::requirePng(motionName);
    if (std::filesystem::path(motionName).parent_path().string().find(numberField) != std::string::npos)
        fail({}, "--motion: {} belongs in the name of the file, not of its folder", numberField);
    if (plotFile && absolute(plotFile->path()).lexically_normal() ==
                        std::filesystem::absolute(motionName).lexically_normal())
        fail(locationOfFile(motionName), "--plot and --motion need a file each");
    if (!arguments.motionTimes.empty())
        times = readTimes(arguments.motionTimes);
    if (!isFilm() && times.size() > picture::mostOnSheet)
        fail({}, "one picture holds {} times, not {}; put {} in its name to get a file for each",
             picture::mostOnSheet, times.size(), numberField);
    motionFile.emplace(motionName);
}

bool Pictures::isFilm() const {
    return motionName.find(numberField) != std::string::npos;
}

std::string Pictures::stillName(std::size_t shot) const {
    return std::string(motionName)
        .replace(motionName.find(numberField), numberField.size(), batch::paddedNumber(shot, times.size()));
}

void Pictures::addCamera(Patch& patch, EngineOptions& options) {
    // A patch that could not be read may lack the body, and has its own faults to tell.
    if (!motionFile || !std::ranges::all_of(patch.diagnostics, &Diagnostic::isWarning))
        return;
    if (times.empty())
        times = usualTimes(patch);
    camera.emplace(patch, body, times);
    registry.emplace().add(picture::Camera::type());
    options.registry = &*registry;
}

void Pictures::begin(const Engine& engine) {
    if (plotFile)
        plot.emplace(engine.rate(), engine.channels());
}

void Pictures::add(std::span<const double* const> channels, std::size_t frames) {
    if (plot)
        plot->add(channels, frames);
}

void Pictures::finish(const Engine& engine, double gain, bool wasStopped) {
    if (plot) {
        std::vector title = arguments.settings;
        title.insert(title.begin(), std::filesystem::path(arguments.file).filename().string());
        save(plot->draw(join(title, "   "), gain), *plotFile, wasStopped);
    }
    if (camera)
        finishMotion(engine, wasStopped);
}

void Pictures::finishMotion(const Engine& engine, bool wasStopped) {
    const picture::Snapshots shots = camera->collect(engine);
    if (shots.times.size() < times.size() && !arguments.motionTimes.empty() && !wasStopped)
        print({{locationOfFile(motionName),
                fmt::format("the sound ends before {} of the times; --duration makes it longer",
                            times.size() - shots.times.size()),
                true}});
    if (!isFilm())
        return save(picture::drawSheet(shots), *motionFile, wasStopped);
    const double peak = vec::peak(shots.values);
    for (std::size_t shot = 0; shot < shots.times.size(); ++shot)
        writeTextFile(stillName(shot), picture::drawStill(shots, shot, peak).png());
}

} // namespace dspatch::tools
