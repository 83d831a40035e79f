#include "simulation.hpp"

namespace room {

void Simulation::trace(const Pose& pose, const Workers& workers) {
    const Acoustics& acoustics = design.acoustics;
    const Mesh& mesh = acoustics.scene->mesh;
    const Rendering& rendering = design.rendering;
    ends = {pose.source - mesh.centre, pose.listener - mesh.centre, Frame(pose.sourceFacing, design.up)};
    paths = {};
    remarks = mesh.remarks;
    placeEnds(*acoustics.scene, ends, design.ifOutside, remarks);

    const bool byDirection = rendering.receiver.hearsDirection();
    if (rendering.crossover > 0)
        paths.lowBand =
            simulateLowBand(acoustics, ends, rendering.crossover, rendering.rate, byDirection, workers);
    if (design.parts != Parts::rays)
        paths.images = findImages(acoustics, ends, workers);
    std::erase_if(paths.images, [&](const Image& image) {
        return (image.order == 0 && !design.hasDirect) ||
               image.distance >= acoustics.longest * acoustics.speed ||
               std::ranges::all_of(image.amplitudes, [](double amplitude) { return amplitude == 0; });
    });
    if (design.parts != Parts::images && acoustics.rays > 0)
        paths.echogram = traceRays(acoustics, ends, byDirection, workers);
    remarkOnRays(acoustics, paths.echogram, remarks);
    if (paths.images.empty() && paths.echogram.bins() == 0 && paths.lowBand.parts.empty())
        remarks.push_back(
            {Remark::Topic::silence,
             fmt::format("no sound gets from the source at {} to the listener at {} within {:g} s, so "
                         "the room is silent",
                         mesh.describe(ends.source), mesh.describe(ends.listener), acoustics.longest)});
}

Outcome Simulation::pack(const ImpulseResponse& response) {
    double peak = 0;
    for (const Samples& channel : response.channels)
        for (const double sample : channel)
            peak = std::max(peak, std::abs(sample));
    if (gain == 0)
        gain = design.peak > 0 && peak > 0 ? design.peak / peak : 1;
    std::size_t length = 1;
    for (const Samples& channel : response.channels)
        for (std::size_t end = channel.size(); end > length; --end)
            if (std::abs(gain * channel[end - 1]) > design.floor)
                length = end;

    Outcome outcome{{}, response.channels.size(), response.onset, remarks};
    outcome.taps.reserve(length * outcome.channels);
    for (const Samples& channel : response.channels)
        for (const double sample : std::span(channel).first(length))
            outcome.taps.push_back(gain * sample);
    return outcome;
}

Outcome Simulation::run(const Pose& pose, const Workers& workers) {
    for (const auto& axis : {std::pair("facing", pose.facing), std::pair("source_facing", pose.sourceFacing)})
        if (!(length(axis.second) > 0))
            throw Fault(axis.first, fmt::format("\"{}\" is a direction, so it cannot be zero", axis.first));
    const Pose place{pose.source, pose.listener, pose.sourceFacing, {}};
    if (traced != place) {
        traced.reset();
        trace(pose, workers);
        traced = place;
    }
    return pack(
        synthesise(design.acoustics, ends, paths, design.rendering, Frame(pose.facing, design.top), workers));
}

} // namespace room
