#include "gpu/tape.hpp"

#include <cstring>

namespace dspatch::gpu {
namespace {

constexpr double atRest = -1;
constexpr Index stepsInGraph = 16;
constexpr std::size_t cursorBytes = 8;

Index mostItems(const State& body) {
    Index items = 0;
    for (Index phase = 0; phase < body.mostPhases(); ++phase)
        items = std::max(items, body.itemsOf(phase));
    return items;
}

} // namespace

Tape::Tape(const std::shared_ptr<Device>& owner, std::span<const Resident> bodies, Room wanted)
    : device(owner), room(wanted),
      middle(64 * partsOf(static_cast<Index>(4 * room.largestData), 64) + (256 << 10)),
      strengths(bodies.size(), atRest) {
    room.ops += 2 * bodies.size() + 64;
    const auto allocate = [&](std::size_t bytes, Side side) {
        Memory memory(device, bytes, side);
        return memory ? memory : throw std::bad_alloc();
    };
    hostTape = allocate(middle + room.ops * sizeof(Op), Side::pinned);
    deviceTape = allocate(middle + room.ops * sizeof(Op), Side::device);
    const std::size_t resultBytes = room.results * sizeof(double) + sizeof(Survey);
    hostResults = allocate(resultBytes, Side::pinned);
    deviceResults = allocate(resultBytes, Side::device);
    bodyList = allocate(bodies.size() * sizeof(void*), Side::device);
    lawWork = allocate(room.laws * sizeof(LawWork), Side::device);

    std::vector<State*> list(bodies.size());
    std::ranges::transform(bodies, list.begin(), &Resident::onDevice);
    if (!device->put(bodyList.at<State*>(), list.data(), list.size() * sizeof(void*)))
        firstFault = "a copy to it failed";
    arguments = {deviceTape.at<std::byte>(),
                 deviceTape.at<Op>(middle),
                 deviceTape.at<Index>(middle - cursorBytes),
                 deviceResults.at<double>(),
                 bodyList.at<State*>(),
                 lawWork.at<LawWork>(),
                 static_cast<Index>(bodies.size())};
    *hostTape.at<std::uint64_t>(middle - cursorBytes) = 0;
    stream = device->makeStream();
    planLaunches(bodies);
    rewind();
}

// The persistent kernel has one block on each multiprocessor, which is too few to hide memory's latency on a
// large grid. There each phase of each body is a launch of its own.
void Tape::planLaunches(std::span<const Resident> bodies) {
    Index items = 0;
    for (const Resident& body : bodies)
        items += mostItems(*body.layout);
    blocks = std::min(items, device->residentBlocks());
    const std::string wanted = setting("launch");
    if (wanted == "block" || (wanted != "graph" && items <= 4 * device->residentBlocks()))
        return;
    for (Index body = 0; body < bodies.size(); ++body) {
        const State& layout = *bodies[body].layout;
        const Kernel kernel = layout.kind == Kind::plate   ? Kernel::plate
                              : layout.kind == Kind::modal ? Kernel::modal
                                                           : Kernel::air;
        for (Index phase = 0; phase < layout.mostPhases(); ++phase) {
            Launch& made = stepLaunches.emplace_back(Launch{kernel, layout.itemsOf(phase), arguments});
            made.arguments.body = body;
            made.arguments.phase = phase;
        }
    }
    stepLaunches.push_back({Kernel::points, 1, arguments});
    std::vector<Launch> graph;
    for (Index step = 0; step < stepsInGraph; ++step)
        graph.insert(graph.end(), stepLaunches.begin(), stepLaunches.end());
    stream->capture(graph);
}

void Tape::rewind() noexcept {
    run = ++device->tapeCount;
    opCount = batch = steps = 0;
    dataStart = middle - cursorBytes;
}

void Tape::endTurn() noexcept {
    if (!std::exchange(isTurning, false))
        return;
    batch = opCount;
    for (double& strength : strengths)
        *hostTape.at<Op>(middle + sizeof(Op) * opCount++) = {.kind = Op::Kind::turn,
                                                             .value = std::exchange(strength, atRest)};
    ++steps;
}

void Tape::endTurnOf(Index body) noexcept {
    if (strengths[body] != atRest)
        endTurn();
    if (opCount + strengths.size() + 1 > room.ops)
        send();
}

// New coefficients are for a step that has not been taken, so they may pass a turn that is being gathered.
void Tape::makeRoom(const Op& op, std::size_t dataBytes) noexcept {
    if (op.kind != Op::Kind::store && op.kind != Op::Kind::damp)
        endTurn();
    if (opCount + strengths.size() + 2 > room.ops || dataBytes > dataStart)
        send();
}

Op& Tape::append(Op op, std::size_t dataBytes, std::size_t resultBytes) noexcept {
    makeRoom(op, dataBytes);
    if (taken == asked)
        asked = arrived = taken = 0;
    if (resultBytes > 0)
        op.result = static_cast<Index>(std::exchange(asked, asked + resultBytes) / sizeof(double));
    op.data = static_cast<Index>(dataStart -= dataBytes);

    Op* ops = hostTape.at<Op>(middle);
    const bool isOnPoint =
        op.kind == Op::Kind::push || op.kind == Op::Kind::displace || op.kind == Op::Kind::read;
    if (isOnPoint && opCount > 0 && ops[batch].kind == op.kind && ops[batch].count < UINT16_MAX)
        ++ops[batch].count;
    else
        batch = opCount;
    return ops[opCount++] = op;
}

void Tape::add(Op op, std::span<const std::byte> data, Kept& kept, std::size_t resultBytes) noexcept {
    makeRoom(op, data.size());
    const bool isThere = kept.run == run && kept.bytes == data.size() &&
                         std::memcmp(hostTape.at<std::byte>(kept.offset), data.data(), data.size()) == 0;
    Op& added = append(op, isThere ? 0 : data.size(), resultBytes);
    if (!isThere) {
        kept = {run, added.data, data.size()};
        std::memcpy(hostTape.at<std::byte>(kept.offset), data.data(), data.size());
    }
    added.data = static_cast<Index>(kept.offset);
}

void Tape::fetch(Index body, const Window& window) noexcept {
    const Op& op = append({.kind = Op::Kind::fetch, .body = body}, sizeof window,
                          sizeof(double) * window.rows * window.width);
    *hostTape.at<Window>(op.data) = window;
}

double* Tape::store(Index body, const Window& window) noexcept {
    const Op& op = append({.kind = Op::Kind::store, .body = body},
                          sizeof window + sizeof(double) * window.rows * window.width, 0);
    *hostTape.at<Window>(op.data) = window;
    return hostTape.at<double>(op.data + sizeof window);
}

void Tape::launch() noexcept {
    if (steps == 0 || stepLaunches.empty()) {
        arguments.steps = steps;
        return stream->launch({Kernel::block, steps > 0 ? blocks : 1, arguments});
    }
    stream->launch(stepLaunches.back());
    for (Index graph = 0; graph < steps / stepsInGraph; ++graph)
        stream->replay();
    for (Index step = 0; step < steps % stepsInGraph; ++step)
        for (const Launch& each : stepLaunches)
            stream->launch(each);
}

void Tape::send() noexcept {
    endTurn();
    if (opCount == 0)
        return;
    *hostTape.at<Op>(middle + sizeof(Op) * opCount++) = {};
    if (firstFault == nullptr) {
        stream->upload(deviceTape.at<std::byte>(dataStart), hostTape.at<std::byte>(dataStart),
                       middle - dataStart + opCount * sizeof(Op));
        launch();
        if (asked > arrived)
            stream->download(hostResults.at<std::byte>(arrived), deviceResults.at<std::byte>(arrived),
                             asked - arrived);
        firstFault = stream->finish();
    }
    if (firstFault != nullptr)
        std::memset(hostResults.at<std::byte>(arrived), 0, asked - arrived);
    arrived = asked;
    rewind();
}

} // namespace dspatch::gpu
