// Data flow that is not sound: each tick takes a line of input through the graph, and its words are counted.
#include <dspatch/engine.hpp>
#include <dspatch/plugin.hpp>

#include <iostream>
#include <sstream>

using namespace dspatch;

namespace {

using Tokens = std::vector<std::string>;

struct Lines final : Node<Lines> {
    static constexpr Table table{"lines", "Reads a line a tick.", ValueOut{"out"}};

    void process(Block block) {
        if (std::string line; std::getline(std::cin, line))
            block.give<"out">().set(line);
    }
};

struct Split final : Node<Split> {
    static constexpr Table table{"split", "Cuts text into words.", ValueIn{"in"}, ValueOut{"out"}};

    void process(Block block) {
        if (const auto* line = block.take<"in">().as<std::string>()) {
            std::istringstream text(*line);
            block.give<"out">().set(Tokens(std::istream_iterator<std::string>(text), {}));
        }
    }
};

struct Tally final : Node<Tally> {
    static constexpr Table table{"tally", "Adds a count of words to a total.", ValueIn{"words"},
                                 ValueIn{"total"}, ValueOut{"out"}};

    void process(Block block) {
        const auto* total = block.take<"total">().as<std::size_t>();
        if (const auto* words = block.take<"words">().as<Tokens>())
            block.give<"out">().set(words->size() + (total != nullptr ? *total : 0));
    }
};

struct Print final : Node<Print> {
    static constexpr Table table{"print", "Prints a line after a total.", ValueIn{"total"}, ValueIn{"line"}};
    static constexpr auto traits = DSPATCH_CONSUMER;

    void process(Block block) {
        const auto* total = block.take<"total">().as<std::size_t>();
        const auto* line = block.take<"line">().as<std::string>();
        if (total != nullptr && line != nullptr)
            std::cout << *total << '\t' << *line << '\n';
    }
};

} // namespace

int main() {
    Registry registry;
    registry.add<Lines, Split, Tally, Print>();
    Engine engine(parsePatch(R"(
        nodes: {text: lines, words: split, count: tally, earlier: tick_delay, show: print}
        wires:
          - text -> words -> count -> show.total
          - count -> earlier -> count.total
          - text -> show.line
    )"),
                  {.registry = &registry});
    while (std::cin)
        engine.tick();
}
