#include "room.hpp"

#include <dspatch/plugin.hpp>

#include <utility>

namespace room {
namespace {

/// Runs a step of the node's preparation, and places a fault at the parameter that it names.
template <typename Step>
void locatingFaults(Step step) {
    try {
        step();
    } catch (const Fault& fault) {
        throw dspatch::SetupError(Room::table.find(fault.parameter), fault.what(), fault.item);
    }
}

void warn(Room::Setup setup, const Remark& remark) {
    switch (remark.topic) {
    case Remark::Topic::source:
        return setup.warn<"source">(remark.text);
    case Remark::Topic::listener:
    case Remark::Topic::silence:
        return setup.warn<"listener">(remark.text);
    case Remark::Topic::ringing:
        return setup.isGiven<"materials">() ? setup.warn<"materials">(remark.text)
                                            : setup.warn<"material">(remark.text);
    default:
        return setup.warn<"model">(remark.text);
    }
}

template <dspatch::Name Entry>
Point pointOf(Room::Setup setup) {
    const std::vector<double> numbers = setup.list<Entry>();
    return {numbers[0], numbers[1], numbers[2]};
}

template <dspatch::Name Entry>
Point pointAt(Room::Block block, std::size_t frame) {
    return {block.read<Entry>(0)[frame], block.read<Entry>(1)[frame], block.read<Entry>(2)[frame]};
}

Pose poseAt(Room::Block block, std::size_t frame) {
    return {pointAt<"source">(block, frame), pointAt<"listener">(block, frame),
            pointAt<"source_facing">(block, frame), pointAt<"facing">(block, frame)};
}

template <dspatch::Name... Entries>
bool areStill(Room::Block block) {
    return ((block.read<Entries>(0).isConstant() && block.read<Entries>(1).isConstant() &&
             block.read<Entries>(2).isConstant()) &&
            ...);
}

dspatch::Output outputOf(Room::Block block, std::size_t channel) {
    return channel == 0 ? block.output<"out">() : block.outputDerived(channel - 1);
}

} // namespace

void Room::derivePorts(Setup setup) {
    locatingFaults([&] {
        for (std::size_t channel = 2, count = countChannels(setup); channel <= count; ++channel)
            setup.addPort<dspatch::AudioOut>(fmt::format("out{}", channel));
    });
}

void Room::prepare(Setup setup) {
    job = setup.addJob([this] { retrace(); });
    workers = {setup.host(), [this] { return job.isCancelled(); }};
    fadeFrames = static_cast<std::size_t>(std::ceil(setup.number<"fade">() * setup.rate()));
    pose = {pointOf<"source">(setup), pointOf<"listener">(setup), pointOf<"source_facing">(setup),
            pointOf<"facing">(setup)};
    locatingFaults([&] { start(setup); });
}

void Room::start(Setup setup) {
    simulation = std::make_unique<Simulation>(readDesign(setup));
    Outcome outcome = simulation->run(pose, workers);
    told = outcome.remarks;
    for (const Remark& remark : told)
        warn(setup, remark);

    // A room rings about as long wherever one stands in it; the margin is for the longest way across.
    const dspatch_taps taps = outcome.view();
    const Acoustics& acoustics = simulation->design.acoustics;
    const double margin = 1 + 2 * length(acoustics.scene->mesh.bounds.size()) / acoustics.speed;
    const double longest = std::min(2 * static_cast<double>(taps.length) + margin * setup.rate(),
                                    acoustics.longest * setup.rate());
    convolver = setup.addConvolver(taps, static_cast<std::size_t>(longest));
    outputs.resize(taps.channels);
    setup.costs(static_cast<double>(taps.channels) * (110 + 3e-4 * static_cast<double>(taps.length)));
    keepTopics(std::move(outcome));
}

void Room::keepTopics(Outcome outcome) {
    const Design& design = simulation->design;
    const Paths& paths = simulation->lastPaths();
    topics["response"] = std::move(outcome.taps);
    topics["channels"] = {static_cast<double>(outcome.channels)};
    topics["onset"] = {outcome.onset};
    topics["rate"] = {design.rendering.rate};
    topics["escaped"] = {paths.echogram.escapedShare};
    (topics["bands"] = design.acoustics.bands).resize(design.givenBands);
    Samples& rows = topics["images"];
    for (const Image& image : paths.images) {
        rows.insert(rows.end(), {image.distance / design.acoustics.speed, static_cast<double>(image.order)});
        std::copy_n(image.amplitudes.begin(), design.givenBands, std::back_inserter(rows));
    }
}

std::size_t Room::inspect(std::string_view topic, std::span<double> values) const {
    const auto found = topics.find(topic);
    if (found == topics.end())
        return 0;
    std::copy_n(found->second.begin(), std::min(values.size(), found->second.size()), values.begin());
    return found->second.size();
}

/// The job. What stays wrong from one move to the next is said once.
void Room::retrace() {
    try {
        const Outcome outcome = simulation->run(pose, workers);
        if (!convolver.replace(outcome.view(), fadeFrames))
            throw std::runtime_error("there is not enough memory for the response after a move");
        for (const Remark& remark : outcome.remarks)
            if (std::ranges::count(told, remark.topic, &Remark::topic) == 0)
                workers.host.warn(remark.text);
        told = outcome.remarks;
        hasToldFault = false;
    } catch (const Fault& fault) {
        if (!std::exchange(hasToldFault, true))
            workers.host.warn(fmt::format("{}; the room sounds as it did before that move", fault.what()));
    } catch (const Cancelled&) { // NOLINT(bugprone-empty-catch): nobody is left to tell.
    }
}

void Room::reset() {
    convolver.reset();
    age = restsUntil = 0;
}

/// The first frame at which the job could take up a new pose, or the block's length.
std::size_t Room::nextMove(Block block, std::size_t from) const {
    const bool isStill = areStill<"source", "listener", "source_facing", "facing">(block);
    for (std::size_t frame = std::max(age + from, restsUntil) - age; frame < block.frames(); ++frame) {
        if (poseAt(block, frame) != pose)
            return frame;
        if (isStill)
            break;
    }
    return block.frames();
}

/// Fills these frames of the outputs. If they are a whole silent block, it leaves them and gives false.
bool Room::convolve(Block block, std::size_t from, std::size_t to) {
    for (std::size_t channel = 0; channel < outputs.size(); ++channel)
        outputs[channel] = outputOf(block, channel).write().data() + from;
    const bool sounds = convolver.process(block.read<"in">().from(from), to - from, outputs);
    if (!sounds && to - from == block.frames())
        return false;
    const dspatch::Signal gain = block.read<"gain">();
    if (!sounds || !gain.isConstant() || gain[0] != 1)
        for (double* out : outputs)
            for (std::size_t frame = from; frame < to; ++frame)
                out[frame - from] = sounds ? out[frame - from] * gain[frame] : 0;
    return true;
}

void Room::process(Block block) noexcept {
    std::size_t done = 0;
    for (std::size_t move = nextMove(block, 0); move < block.frames(); move = nextMove(block, move + 1)) {
        if (move > done)
            convolve(block, std::exchange(done, move), move);
        // Offline, the job ends within `start` and its fade on `restsUntil`, so this holds only when live.
        if (job.isBusy() || convolver.isChanging())
            break;
        pose = poseAt(block, move);
        restsUntil = age + move + fadeFrames;
        job.start();
    }
    if (!convolve(block, done, block.frames()))
        for (std::size_t channel = 0; channel < outputs.size(); ++channel)
            outputOf(block, channel).hold(0);
    age += block.frames();
}

} // namespace room

DSPATCH_PLUGIN(room::Room)
