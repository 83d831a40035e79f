// One counter, 500 branches of 20 nodes that pass its value on, and one node that checks all 500.
// Prints a line for each way of running: threads, pipeline, and milliseconds a tick.
#include <dspatch/engine.hpp>
#include <dspatch/plugin.hpp>

#include <fmt/core.h>

using namespace dspatch;

namespace {

constexpr int branches = 500, links = 20, ticks = 1000;

struct Counter final : Node<Counter> {
    static constexpr Table table{"counter", "", ValueOut{"out"}};

    void process(Block block) noexcept { block.give<"out">().set(count++); }

    int count = 0;
};

struct Pass final : Node<Pass> {
    static constexpr Table table{"pass", "", ValueIn{"in"}, ValueOut{"out"}};

    void process(Block block) noexcept { block.give<"out">().copy(block.take<"in">()); }
};

struct Probe final : Node<Probe> {
    static constexpr Table table{"probe", ""};
    static constexpr auto traits = DSPATCH_CONSUMER;

    static void derivePorts(Setup setup) {
        for (int branch = 1; branch <= branches; ++branch)
            setup.addPort<ValueIn>(fmt::format("in{}", branch));
    }

    void process(Block block) noexcept {
        for (std::size_t branch = 0; branch < branches; ++branch) {
            const int* value = block.takeDerived(branch).as<int>();
            right += value != nullptr && *value == count ? 1 : 0;
        }
        ++count;
    }

    std::size_t inspect(std::string_view, std::span<double> values) const {
        std::ranges::fill(values, right);
        return 1;
    }

    int count = 0, right = 0;
};

Patch makePatch() {
    Patch patch;
    patch.main.add("source", "counter").add("sink", "probe");
    for (int branch = 1; branch <= branches; ++branch) {
        std::string last = "source";
        for (int link = 0; link < links; ++link) {
            const std::string name = fmt::format("b{}_{}", branch, link);
            patch.main.add(name, "pass").wire(fmt::format("{} -> {}", last, name));
            last = name;
        }
        patch.main.wire(fmt::format("{} -> sink.{}", last, branch));
    }
    return patch;
}

} // namespace

int main() {
    Registry registry;
    registry.add<Counter, Pass, Probe>();
    const Patch patch = makePatch();
    for (const auto& [threads, pipeline] : {std::pair(1U, 1U), {2, 1}, {2, 8}}) {
        Engine engine(patch,
                      {.maxBlock = 1, .threads = threads, .pipeline = pipeline, .registry = &registry});
        const auto start = std::chrono::steady_clock::now();
        engine.tick(ticks);
        const std::chrono::duration<double, std::milli> spent = std::chrono::steady_clock::now() - start;
        if (engine.inspect("sink", "right")[0] != branches * ticks) {
            fmt::print(stderr, "the branches gave wrong values\n");
            return 1;
        }
        fmt::print("{} {} {}\n", threads, pipeline, spent.count() / ticks);
    }
}
