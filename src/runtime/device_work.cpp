#include "runtime/device_work.hpp"

#include "base/diagnostics.hpp"

namespace dspatch::runtime {
namespace {

template <typename T>
constexpr std::size_t doublesIn = sizeof(T) / sizeof(double);

gpu::Body& remoteOf(const dspatch_point& point) {
    return *static_cast<gpu::Body*>(point.body->self);
}

} // namespace

DeviceWork::DeviceWork(std::span<Member* const> allBodies, std::span<Member* const> onThem, Coupling& solver)
    : attachments(onThem), coupling(solver), isHeard(onThem.size()) {
    std::vector<gpu::Tape::Resident> residents;
    gpu::Tape::Room room;
    for (const Member* member : allBodies)
        if (const gpu::Body* body = member->instance->remote) {
            bodies.push_back(member->instance);
            residents.push_back(body->resident());
            body->widen(room);
        }
    const std::size_t lawCount = coupling.lawCount();
    isWhole =
        bodies.size() == allBodies.size() && lawCount <= mostLaws &&
        std::ranges::all_of(attachments, [](const Member* each) { return each->instance->canBeRecorded; });
    room.ops = (isWhole ? mostSteps : 16) * (2 * bodies.size() + attachments.size() + 1);
    if (isWhole) {
        table.resize(lawCount * (doublesIn<gpu::Law> + lawCount));
        room.largestData = std::max(room.largestData, table.size() * sizeof(double));
        room.results +=
            mostSteps * (attachments.size() * doublesIn<gpu::Reading> + lawCount * doublesIn<gpu::Outcome>);
        room.laws += lawCount;
    }
    try {
        tape.emplace(bodies[0]->remote->device(), residents, room);
    } catch (const std::bad_alloc&) {
        fail(bodies[0]->where, "{} has run out of memory; render with --gpu off",
             bodies[0]->remote->device()->name());
    }
}

void DeviceWork::begin() noexcept {
    for (gpu::Index place = 0; place < bodies.size(); ++place)
        bodies[place]->remote->join(*tape, place);
}

void DeviceWork::end(const dspatch_tick& tick) noexcept {
    for (const Instance* body : bodies)
        body->remote->leave();
    tape->send();
    if (const char* fault = tape->fault()) {
        bodies[0]->remote->noteFault(fault);
        bodies[0]->reportFault(tick.time);
    }
}

void DeviceWork::startRecording() noexcept {
    tape->mode = gpu::Tape::Mode::recording;
    isFirstStep = true;
}

void DeviceWork::regroup() noexcept {
    laws = {reinterpret_cast<gpu::Law*>(table.data()), coupling.engagedCount()};
    double* yields = table.data() + laws.size() * doublesIn<gpu::Law>;
    gpu::Index first = 0;
    yieldCount = 0;
    coupling.forEachCluster([&](std::span<const std::size_t> cluster) {
        const auto count = static_cast<gpu::Index>(cluster.size());
        for (gpu::Index place = 0; place < count; ++place, yieldCount += count) {
            gpu::Law& made = laws[first + place] = {};
            made.number = static_cast<gpu::Index>(cluster[place]);
            made.first = first, made.count = count;
            made.yields = static_cast<gpu::Index>(yieldCount);
            coupling.writeYields(cluster[place], {yields + yieldCount, count});
        }
        first += count;
    });
}

void DeviceWork::recordLaws(bool haveYieldsChanged) noexcept {
    if (coupling.regroupIfStale(haveYieldsChanged))
        regroup();
    if (laws.empty())
        return;
    for (gpu::Law& law : laws) {
        const Instance& node = *attachments[coupling.attachmentOf(law.number)]->instance;
        const auto [plus, minus] = node.laws[0];
        law.ends[0] = remoteOf(*plus).stir(*plus);
        if (minus != nullptr)
            law.ends[1] = remoteOf(*minus).stir(*minus), law.endCount = 2;
        if (const auto* spring = nodes::springLawOf(node.type, node.self))
            law.spring = *spring, law.kind = gpu::Law::Kind::spring;
        else if (const auto* contact = nodes::contactLawOf(node.type, node.self))
            law.contact = *contact, law.kind = gpu::Law::Kind::contact;
        else
            law.bow = *nodes::bowLawOf(node.type, node.self), law.kind = gpu::Law::Kind::bow;
    }
    tape->add({.kind = gpu::Op::Kind::solve,
               .body = static_cast<gpu::Index>(laws.size()),
               .value = std::exchange(isFirstStep, false) ? 1.0 : 0.0},
              std::as_bytes(std::span(table).first(laws.size() * doublesIn<gpu::Law> + yieldCount)), kept,
              coupling.lawCount() * sizeof(gpu::Outcome));
}

void DeviceWork::play(bool checksSleep) noexcept {
    for (const Instance* body : bodies)
        if (checksSleep && body->isRunning)
            body->remote->askSurvey();
    tape->send();
    tape->mode = gpu::Tape::Mode::replaying;
}

// A connection that is heard is taken through the step again, so that its outputs are of that step.
void DeviceWork::replayLaws(const dspatch_tick& tick, std::size_t frame) noexcept {
    if (laws.empty())
        return;
    const auto* outcomes = tape->take<gpu::Outcome>(coupling.lawCount());
    for (const gpu::Law& law : laws) {
        const gpu::Outcome& outcome = outcomes[law.number];
        const std::size_t index = coupling.attachmentOf(law.number);
        const Instance& node = *attachments[index]->instance;
        if (law.kind == gpu::Law::Kind::bow) {
            nodes::bowLawOf(node.type, node.self)->isSlipping = outcome.isSlipping != 0;
        } else if (isHeard[index]) {
            const dspatch_attachment_calls& calls = *node.type.attachment;
            calls.excite(node.self, &tick, attachments[index]->ports, frame);
            calls.respond(node.self, 0, outcome.free, outcome.yield);
            Motion final = outcome.free;
            final.next += outcome.yield * outcome.force;
            calls.accept(node.self, 0, final, outcome.force);
        }
    }
}

void DeviceWork::endReplay() noexcept {
    for (const Instance* body : bodies)
        body->remote->takeSurvey();
    tape->mode = gpu::Tape::Mode::lockstep;
}

} // namespace dspatch::runtime
