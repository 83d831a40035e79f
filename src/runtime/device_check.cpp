#include "runtime/device_check.hpp"

#include "base/large_body.hpp"
#include "gpu/body.hpp"

namespace dspatch::runtime {
namespace {

/// The motion of a point that is kicked, and last the energy, which takes in all that the kick has reached.
std::vector<double> kick(Instance& node) {
    constexpr std::size_t steps = 48;
    constexpr double metres = 1e-5;
    std::vector<void*> ports;
    for (std::size_t entry = 0; entry < node.type.entry_count; ++entry)
        ports.push_back(isMovable(node.type.entries[entry])
                            ? node.controls.signal(node.allowances[entry].firstControl)
                            : nullptr);
    auto* large = extensionOf<LargeBody>(node.body);
    if (large != nullptr)
        large->allocate(1);
    const std::size_t parts = large != nullptr ? large->partCosts().size() : 0;
    Point point(node.body);
    point.moveTo({{0.37, 0.41, 0.43}, 1, 0});

    std::vector<double> motion;
    const dspatch_tick tick{1, 0, 1};
    for (std::size_t step = 0; step < steps; ++step) {
        node.type.body->predict(node.self, &tick, ports.data(), 0);
        if (const double yield = step == 0 ? point.yieldTo(point) : 0; yield > 0)
            point.push(metres / yield);
        for (std::size_t part = 0; part < parts && large->isDue(); ++part)
            large->runPart(part);
        if (node.type.body->commit != nullptr)
            node.type.body->commit(node.self);
        motion.push_back(point.read().next);
    }
    motion.push_back(point.bodyEnergy());
    node.reset();
    return motion;
}

} // namespace

std::optional<std::string> checkOnDevice(Instance& remote, const FlatNode& node, Format format) {
    constexpr double tolerance = 1e-8;
    gpu::Body& body = *remote.remote;
    std::vector<double> expected, found;
    try {
        Diagnostics repeated;
        Instance reference(node, {}, format, remote.context, repeated);
        expected = kick(reference);

        gpu::Tape::Room room;
        body.widen(room);
        const gpu::Tape::Resident resident = body.resident();
        gpu::Tape tape(body.device(), {&resident, 1}, room);
        body.join(tape, 0);
        found = kick(remote);
        body.leave();
        if (tape.fault() != nullptr)
            return fmt::format("a short run on {} failed ({})", body.device()->name(), tape.fault());
    } catch (const std::bad_alloc&) {
        return fmt::format("there is no memory for a short run on {}", body.device()->name());
    }
    double peak = 0;
    for (std::size_t step = 0; step < expected.size(); ++step) {
        peak = std::max(step + 1 < expected.size() ? peak : 0, std::abs(expected[step]));
        if (!(std::abs(found[step] - expected[step]) <= tolerance * peak))
            return fmt::format("a short run on {} differed from the CPU's", body.device()->name());
    }
    return std::nullopt;
}

} // namespace dspatch::runtime
