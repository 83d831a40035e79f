#include "nodes/physmod/brass/modulation.hpp"
#include "nodes/physmod/brass/nodes.hpp"

#include <fmt/core.h>

namespace dspatch::nodes::brass {
namespace {

class Valve final : public Node<Valve> {
public:
    static constexpr Table table{
        "valve",
        "Moves one of a bore's valves. A valve that nothing moves stays up.",
        oneBore,
        Param{.name = "number",
              .range = {1, 1e6},
              .initial = 1,
              .change = Change::fixedWhole,
              .help = "Which, counted from the mouth."},
        Param{.name = "opening",
              .range = {-1e3, 1e3},
              .initial = 1,
              .help = "Of the short way: 1 is up, and 0 is down. With the vibrato added, it stops at those."},
        depthParam("vibrato", "Swings the opening by this much."),
        speedParam("vibrato_freq", 5.5),
        Param{.name = "travel",
              .unit = Unit::seconds,
              .range = {0, 1e3},
              .initial = 0.01,
              .help = "The least time from up to down, so that a jump does not click."},
        Choice{"modulation", "exact ness",
               "ness takes the phase as frequency times time, so a change overshoots."}};

    void prepare(Setup setup) {
        column = &columnOf(setup);
        index = setup.whole<"number">() - 1;
        if (const std::size_t count = column->tubes.valves.size(); index >= count)
            setup.fail<"number">(fmt::format(R"(there is no valve {}: its bore has {} in "valves")",
                                             index + 1, count > 0 ? std::to_string(count) : "none"));
        vibrato.prepare(setup.choice<"modulation", Modulation>(), setup.rate(), setup.maxFrames());
        openings.resize(setup.maxFrames());
    }

    void reset() {
        vibrato.reset();
        age = 0;
    }

    Activity begin(Block block) noexcept {
        const Signal opening = block.read<"opening">(), travel = block.read<"travel">();
        const Signal swing = vibrato.advance(block.read<"vibrato">(), block.read<"vibrato_freq">(), age);
        const auto wantedAt = [&](std::size_t i) { return std::clamp(opening[i] + swing[i], 0.0, 1.0); };
        if (age == 0)
            latest = wantedAt(0);
        age += static_cast<std::int64_t>(block.frames());
        isMoving = !opening.isConstant() || !swing.isConstant() || latest != wantedAt(0);
        for (std::size_t i = 0; isMoving && i < block.frames(); ++i) {
            const double stride = travel[i] > 0 ? 1 / (travel[i] * column->rate) : 1;
            openings[i] = latest = std::clamp(wantedAt(i), latest - stride, latest + stride);
        }
        return !isMoving && latest == 1 ? Activity::idle : Activity::passive;
    }

    void lead(Block, std::size_t frame) noexcept {
        column->close(index, isMoving ? openings[frame] : latest);
    }

private:
    AirColumn* column = nullptr;
    std::size_t index = 0;
    Wobble vibrato;
    std::int64_t age = 0;
    std::vector<double> openings;
    double latest = 1;
    bool isMoving = false;
};

} // namespace

void addValve(Registry& registry) {
    registry.add<Valve>();
}

} // namespace dspatch::nodes::brass
