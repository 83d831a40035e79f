#include "runtime/island.hpp"

#include "base/spared_calls.hpp"
#include "runtime/device_work.hpp"

#include <numeric>

namespace dspatch::runtime {
namespace {

/// Sleep is decided on these multiples of the sample count, so it does not depend on blocks.
constexpr std::int64_t sleepPeriod = 1024;
static_assert(sleepPeriod <= DeviceWork::mostSteps);
constexpr std::size_t profilePeriod = 16;

bool isBody(const Member* member) {
    return member->instance->type.body != nullptr;
}

std::vector<Member*> bodiesFirst(std::vector<Member*> members) {
    std::stable_partition(members.begin(), members.end(), isBody);
    return members;
}

std::vector<const Instance*> instancesOf(const std::vector<Member*>& members) {
    std::vector<const Instance*> nodes(members.size());
    std::ranges::transform(members, nodes.begin(), &Member::instance);
    return nodes;
}

} // namespace

Island::Island(std::vector<Member*> all, std::size_t threads)
    : members(bodiesFirst(std::move(all))), work(instancesOf(members), threads), sampled(members.size()) {
    work.bind(members);
    const auto rest = std::partition_point(members.begin(), members.end(), isBody);
    bodies.assign(members.begin(), rest);
    attachments.assign(rest, members.end());
    for (const Member* attachment : attachments)
        coupling.add(*attachment->instance);
    coupling.finish();
    if (std::ranges::any_of(bodies, [](const Member* member) { return member->instance->remote != nullptr; }))
        device = std::make_unique<DeviceWork>(bodies, attachments, coupling);
    areBodiesApart = std::ranges::all_of(bodies, [](const Member* member) {
        const auto* body = extensionOf<LargeBody>(member->instance->body);
        return body == nullptr || body->partCosts().empty();
    });
    predicting.reserve(bodies.size());
    predictingBack.reserve(bodies.size());
    committing.reserve(bodies.size());
    for (Stage* stage : {&leading, &excitingFirst, &exciting, &correcting, &listening})
        stage->reserve(attachments.size());
}

Island::~Island() = default;

/// Says whether anything drives the bodies in this block.
bool Island::begin(const dspatch_tick& tick) noexcept {
    const auto enlist = [&](auto& stage, auto function, std::size_t index) {
        if (function != nullptr)
            stage.push_back(
                {function, members[index]->instance->self, members[index]->ports, &sampled[index]});
    };
    predicting.clear();
    committing.clear();
    for (Stage* stage : {&leading, &excitingFirst, &exciting, &correcting, &listening})
        stage->clear();

    bool isDriven = false;
    for (std::size_t index = 0; index < members.size(); ++index) {
        Member& member = *members[index];
        const Instance& node = *member.instance;
        member.silence();
        if (node.isRunning)
            member.open(tick);
        if (index < bodies.size()) {
            enlist(predicting, node.isRunning && !work.predicts(index) ? node.type.body->predict : nullptr,
                   index);
            enlist(committing, node.isRunning ? node.type.body->commit : nullptr, index);
            continue;
        }
        const dspatch_attachment_calls& calls = *node.type.attachment;
        const Intent intent{node.isRunning ? calls.begin(node.self, &tick, member.ports) : DSPATCH_IDLE};
        coupling.engage(index - bodies.size(), intent.activity() != Activity::idle);
        if (device)
            device->hear(index - bodies.size(), !intent.spares(Spared::listen));
        isDriven |= intent.activity() == Activity::driving;
        if (intent.activity() != Activity::idle) {
            enlist(leading, calls.lead, index);
            enlist(excitingFirst, calls.excite, index);
            enlist(exciting, intent.spares(Spared::exciteAfterFirstFrame) ? nullptr : calls.excite, index);
            enlist(correcting, intent.spares(Spared::correct) ? nullptr : calls.correct, index);
            enlist(listening, intent.spares(Spared::listen) ? nullptr : calls.listen, index);
        }
    }
    predictingBack.assign(predicting.begin(), predicting.end());
    if (areBodiesApart)
        std::ranges::reverse(predictingBack);
    return isDriven;
}

template <Island::Pass Kind>
void Island::step(const dspatch_tick& tick, std::size_t frame) noexcept {
    constexpr bool isTimed = Kind == Pass::timed;
    const auto runStage = [&](const Stage& stage) {
        for (const auto& call : stage) {
            const Stopwatch stopwatch(isTimed ? call.profile : nullptr);
            call.function(call.self, &tick, call.ports, frame);
        }
    };
    runStage(leading);
    const bool hasLargeWork = !work.isEmpty();
    int yieldsChanged = hasLargeWork && work.predict(frame, isTimed ? sampled.data() : nullptr) ? 1 : 0;
    for (const auto& call : frame % 2 == 0 ? predicting : predictingBack) {
        const Stopwatch stopwatch(isTimed ? call.profile : nullptr);
        yieldsChanged |= call.function(call.self, &tick, call.ports, frame);
    }
    runStage(frame == 0 ? excitingFirst : exciting);
    if (hasLargeWork) {
        work.runParts(isTimed ? sampled.data() : nullptr);
        work.endStep();
    }
    if (!coupling.isEmpty()) {
        const Stopwatch stopwatch(isTimed ? &sampledLaws : nullptr);
        if constexpr (Kind == Pass::recorded)
            device->recordLaws(yieldsChanged != 0);
        else
            coupling.solve(yieldsChanged != 0);
    }
    runStage(correcting);
    for (const auto& call : committing) {
        const Stopwatch stopwatch(isTimed ? call.profile : nullptr);
        call.function(call.self);
    }
    runStage(listening);
}

void Island::stepBlock(const dspatch_tick& tick, bool isDriven, bool isProfiled) noexcept {
    for (std::size_t frame = 0; frame < tick.frames; ++frame) {
        const std::int64_t time = tick.time + static_cast<std::int64_t>(frame);
        if (isProfiled && time % profilePeriod == 0)
            step<Pass::timed>(tick, frame);
        else
            step<Pass::plain>(tick, frame);
        if ((time + 1) % sleepPeriod == 0)
            isAsleep = settle() && !isDriven;
    }
}

/// One trip to the device, and one more after each check for sleep.
void Island::recordBlock(const dspatch_tick& tick, bool isDriven) noexcept {
    for (std::size_t first = 0, end = 0; first < tick.frames; first = end) {
        const auto untilCheck = static_cast<std::size_t>(
            sleepPeriod - (tick.time + static_cast<std::int64_t>(first)) % sleepPeriod);
        end = std::min(first + untilCheck, tick.frames);
        const bool checksSleep = end == first + untilCheck;
        device->startRecording();
        for (std::size_t frame = first; frame < end; ++frame)
            step<Pass::recorded>(tick, frame);
        device->play(checksSleep);
        for (std::size_t frame = first; frame < end; ++frame) {
            device->replayLaws(tick, frame);
            for (const auto& call : listening)
                call.function(call.self, &tick, call.ports, frame);
        }
        device->endReplay();
        if (checksSleep)
            isAsleep = settle() && !isDriven;
    }
}

/// Brings the bodies to rest if every member agrees that they have rung out.
bool Island::settle() noexcept {
    bool isQuiet = true;
    for (const Member* member : members) { // All are asked, since they track their peaks here.
        const Instance& node = *member->instance;
        if (node.isRunning)
            isQuiet &= node.type.is_quiet != nullptr ? node.type.is_quiet(node.self) != 0
                                                     : node.type.body == nullptr;
    }
    if (isQuiet)
        for (const Member* body : bodies)
            body->instance->reset();
    return isQuiet;
}

/// A pickup only passes on what its body does, so the body is named if it is the one that blew up.
void Island::screen(const dspatch_tick& tick) noexcept {
    bool hasFault = false;
    for (const Member* member : attachments)
        if (const std::int64_t time = member->screen(tick); time >= 0) {
            Instance* blamed = member->instance;
            for (const auto& body : member->instance->bodies)
                if (!(std::abs(body->type.body->energy(body->self)) < 1e30))
                    blamed = body.get();
            blamed->reportFault(time);
            hasFault = true;
        }
    if (hasFault)
        for (const Member* member : members)
            member->instance->reset();
}

void Island::shareOut(double seconds) noexcept {
    const auto lawsOf = [](const Member* member) {
        return static_cast<double>(member->instance->laws.size());
    };
    const double lawCount = std::transform_reduce(members.begin(), members.end(), 0.0, std::plus{}, lawsOf);
    const double total = std::accumulate(sampled.begin(), sampled.end(), sampledLaws);
    for (std::size_t index = 0; index < members.size(); ++index) {
        const double own = sampled[index] + sampledLaws * lawsOf(members[index]) / std::max(lawCount, 1.0);
        *members[index]->profile +=
            seconds * (total > 0 ? own / total : 1 / static_cast<double>(members.size()));
    }
}

void Island::run(const dspatch_tick& outer) noexcept {
    const dspatch_tick tick = members[0]->scaled(outer);
    const bool isProfiled = members[0]->profile != nullptr;
    double seconds = 0;
    {
        const Stopwatch stopwatch(isProfiled ? &seconds : nullptr);
        if (device)
            device->begin();
        const bool isDriven = begin(tick);
        isAsleep = isAsleep && !isDriven;
        if (isAsleep) {
            for (const Member* member : attachments)
                member->silence();
        } else {
            work.begin(crew, tick);
            if (device && device->takesWholeBlocks())
                recordBlock(tick, isDriven);
            else
                stepBlock(tick, isDriven, isProfiled);
            work.end();
            screen(tick);
        }
        if (device)
            device->end(tick);
    }
    if (isProfiled)
        shareOut(seconds);
}

} // namespace dspatch::runtime
