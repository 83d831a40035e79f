// General data flow: values of any type, one a tick.
#include "../support/probes.hpp"

#include <dspatch/ticking.hpp>

#include <thread>

using namespace rig;
using namespace std::chrono_literals;

namespace {

/// What each `record` node has read, by its `id`; -1 stands for no int.
using Rows = std::vector<std::vector<int>>;
std::array<Rows, 8> records;
std::atomic<int> ticksMade;

struct Ticks final : Node<Ticks> {
    static constexpr Table table{"ticks", "", ValueOut{"out"},
                                 Param{.name = "every", .initial = 1, .change = Change::fixedWhole}};

    void prepare(Setup setup) { every = static_cast<int>(setup.whole<"every">()), setup.costs(heavyCost); }

    void process(Block block) noexcept {
        if (count % every == 0)
            block.give<"out">().set(count);
        ++count, ++ticksMade;
    }

    int count = 0, every = 1;
};

/// An empty input counts as 0.
struct Add final : Node<Add> {
    static constexpr Table table{"add",           "",
                                 ValueIn{"a"},    ValueIn{"b"},
                                 ValueOut{"sum"}, Param{.name = "plus", .change = Change::fixedWhole}};

    void prepare(Setup setup) { plus = static_cast<int>(setup.number<"plus">()), setup.costs(heavyCost); }

    void process(Block block) noexcept {
        const int *a = block.take<"a">().as<int>(), *b = block.take<"b">().as<int>();
        block.give<"sum">().set((a != nullptr ? *a : 0) + (b != nullptr ? *b : 0) + plus);
    }

    int plus = 0;
};

struct Record final : Node<Record> {
    static constexpr Table table{"record", "",
                                 Param{.name = "inputs", .initial = 1, .change = Change::fixedWhole},
                                 Param{.name = "id", .change = Change::fixedWhole}};
    static constexpr auto traits = DSPATCH_CONSUMER;

    static void derivePorts(Setup setup) {
        for (std::size_t index = 0; index < setup.whole<"inputs">(); ++index)
            setup.addPort<ValueIn>(fmt::format("in{}", index + 1));
    }

    void prepare(Setup setup) {
        inputs = setup.whole<"inputs">(), rows = &records.at(setup.whole<"id">()), rows->clear();
    }

    void process(Block block) noexcept {
        std::vector<int>& row = rows->emplace_back();
        for (std::size_t index = 0; index < inputs; ++index) {
            const int* value = block.takeDerived(index).as<int>();
            row.push_back(value != nullptr ? *value : -1);
        }
    }

    std::size_t inputs = 0;
    Rows* rows = nullptr;
};

/// An int, a float, a string and a vector, in turn.
struct Shifty final : Node<Shifty> {
    static constexpr Table table{"shifty", "", ValueOut{"out"}};

    void prepare(Setup setup) { setup.costs(heavyCost); }

    void process(Block block) noexcept {
        const ValueWriter out = block.give<"out">();
        const int turn = count++ % 4;
        turn == 0   ? out.set(7)
        : turn == 1 ? out.set(7.0F)
        : turn == 2 ? out.set(std::string(40, 'x'))
                    : out.set(std::vector{1, 2, 3});
    }

    int count = 0;
};

/// One decimal digit for each type that reads rightly.
struct Identify final : Node<Identify> {
    static constexpr Table table{"identify", "", ValueIn{"in"}, ValueOut{"out"}};

    void prepare(Setup setup) { setup.costs(heavyCost); }

    void process(Block block) noexcept {
        const ValueReader in = block.take<"in">();
        const auto holds = [&]<typename T>(const T& wanted) {
            return in.as<T>() != nullptr && *in.as<T>() == wanted ? 1 : 0;
        };
        block.give<"out">().set(holds(7) + 10 * holds(7.0F) + 100 * holds(std::string(40, 'x')) +
                                1000 * holds(std::vector{1, 2, 3}) + 10000 * holds(7U));
    }
};

/// Waits, as a slow source does, and notes how many others are waiting with it.
struct Slow final : Node<Slow> {
    static constexpr Table table{"slow", "", ValueIn{"in"}, ValueOut{"out"}};
    static inline std::atomic<int> inside, mostInside;

    void prepare(Setup setup) { setup.costs(heavyCost); }

    void process(Block block) noexcept {
        mostInside = std::max(++inside, mostInside.load());
        std::this_thread::sleep_for(20ms);
        --inside;
        block.give<"out">().set(1);
    }
};

struct Way {
    std::size_t threads, pipeline;
};

constexpr std::array<Way, 4> ways{{{1, 1}, {3, 1}, {2, 4}, {4, 3}}};

Engine engineFor(const Patch& patch, Way way = {1, 1}) {
    Registry registry;
    registry.add<Ticks, Add, Record, Shifty, Identify, Slow>();
    ticksMade = 0;
    return Engine(patch,
                  {.maxBlock = 1, .threads = way.threads, .pipeline = way.pipeline, .registry = &registry});
}

void checkEveryWay(const std::string& yaml, const Rows& wanted) {
    for (const Way way : ways) {
        CAPTURE(way.threads);
        engineFor(parsePatch(yaml), way).tick(wanted.size());
        CHECK(records[0] == wanted);
    }
}

/// Whether the first column counts up from 0 without a gap.
bool isUnbroken(const Rows& rows) {
    int next = 0;
    return std::ranges::all_of(rows, [&](const std::vector<int>& row) { return row[0] == next++; });
}

const char* const branches = R"(
    nodes: {n: ticks, a: add, b: add, c: add, d: add, r: {type: record, inputs: 2}}
    wires: [n -> a -> b -> r.1, n -> c -> d -> r.2]
)";

} // namespace

TEST_CASE("each port holds its own type, which may change on any tick; another type reads as empty") {
    checkEveryWay(R"(
        nodes: {s: shifty, late: tick_delay, a: identify, b: identify, r: {type: record, inputs: 2}}
        wires: [s -> a -> r.1, s -> late -> b -> r.in2]
    )",
                  {{1, 0}, {10, 1}, {100, 10}, {1000, 100}, {1, 1000}, {10, 1}});
}

TEST_CASE("a value crosses a chain within its tick, and branches of unequal depth meet on the same tick") {
    checkEveryWay(R"(
        nodes: {n: ticks, a: {type: add, plus: 10}, b: {type: add, plus: 100}, c: {type: add, plus: 1000}, r: {type: record, inputs: 3}}
        wires: [n -> a -> b -> c -> r.1, a -> r.2, n -> r.3]
    )",
                  {{1110, 10, 0}, {1111, 11, 1}, {1112, 12, 2}, {1113, 13, 3}, {1114, 14, 4}});
}

TEST_CASE("one output feeds five branches, each seeing it unchanged") {
    checkEveryWay(R"(
        nodes: {s: shifty, a: identify, b: identify, c: identify, d: identify, e: identify, r: {type: record, inputs: 5}}
        wires: [s -> a -> r.1, s -> b -> r.2, s -> c -> r.3, s -> d -> r.4, s -> e -> r.5]
    )",
                  {std::vector(5, 1), std::vector(5, 10), std::vector(5, 100), std::vector(5, 1000),
                   std::vector(5, 1)});
}

TEST_CASE("an adder fed back through the one-tick delay sees its previous output") {
    checkEveryWay(
        "nodes: {n: ticks, a: add, z: tick_delay, r: record}\nwires: [n -> a.a, a -> z -> a.b, a -> r]",
        {{0}, {1}, {3}, {6}, {10}});
}

TEST_CASE("that loop also works by hand, with no circuit") {
    LoneNode source(descriptorOf<Ticks>), adder(descriptorOf<Add>, {{"plus", 0}});
    adder.connect(source, "out", "a");
    adder.connect(adder, "1", "2");
    CHECK(adder.output("sum").isEmpty());
    for (const int wanted : {0, 1, 3, 6}) {
        source.tick();
        adder.tick();
        CHECK(*adder.output("sum").as<int>() == wanted);
    }
    adder.disconnect("a");
    adder.tick();
    CHECK(*adder.output("sum").as<int>() == 6);
    CHECK_THROWS_WITH_AS(adder.connect(source, "uot", "a"), doctest::Contains("did you mean \"out\""),
                         PatchError);
}

TEST_CASE("a self-wired output stays right as more inputs join it between pipelined runs") {
    Engine engine = engineFor(parsePatch(R"(
        nodes: {a: {type: add, plus: 1}, z: tick_delay, b: add, r: {type: record, inputs: 3}}
        wires: [a -> z -> a.b, a -> b -> r.1]
    )"),
                              {2, 4});
    engine.tick(3);
    engine.edit().wire("a -> r.2").wire("z -> r.3").commit();
    engine.tick(2);
    CHECK(records[0] == Rows{{1, -1, -1}, {2, -1, -1}, {3, -1, -1}, {4, 4, 3}, {5, 5, 4}});
}

TEST_CASE("a tick with no output reads as empty, not as the old value") {
    checkEveryWay("nodes: {n: {type: ticks, every: 3}, m: ticks, z: tick_delay, r: {type: record, inputs: "
                  "3}}\nwires: [n -> r.1, n -> z -> r.2, m -> r.3]",
                  {{0, -1, 0}, {-1, 0, 1}, {-1, -1, 2}, {3, -1, 3}, {-1, 3, 4}, {-1, -1, 5}});
}

#if DSPATCH_THREADS
TEST_CASE("slow sources overlap on threads, and a slow chain overlaps when pipelined") {
    const Patch parallel = parsePatch("nodes: {a: slow, b: slow, c: slow, d: slow, r: {type: record, inputs: "
                                      "4}}\nwires: [a -> r.1, b -> r.2, c -> r.3, d -> r.4]");
    const Patch chain =
        parsePatch("nodes: {a: slow, b: slow, c: slow, d: slow, r: record}\nwires: [a -> b -> c -> d -> r]");
    for (const std::size_t threads : {1, 2, 4})
        for (const Patch* patch : {&parallel, &chain}) {
            Slow::mostInside = 0;
            engineFor(*patch, {threads, patch == &chain ? 6U : 1U}).tick(6);
            CHECK(Slow::mostInside <= threads);
            CHECK(Slow::mostInside >= std::min<std::size_t>(threads, 2));
            CHECK(records[0].size() == 6);
        }
}

TEST_CASE("threads and pipeline may change while it runs, and no tick is lost or repeated") {
    Engine engine = engineFor(parsePatch(branches));
    {
        const AutoTick running(engine, 5);
        for (int round = 0; round < 24; ++round) {
            engine.edit().threads(ways[round % 4].threads, ways[round % 4].pipeline).commit();
            REQUIRE(engine.wait(60s));
        }
    }
    CHECK(isUnbroken(records[0]));
    CHECK(records[0].size() == ticksMade);

    engine.edit().remove("c").remove("d").commit(); // Straight after a threaded run.
    engine.tick();
    CHECK(records[0].back() == std::vector{ticksMade - 1, -1});
}

TEST_CASE("nodes can be inserted, cut out and rewired in a running loop with the count unbroken") {
    Engine engine = engineFor(parsePatch("nodes: {a: {type: add, plus: 1}, z: tick_delay, less: {type: add, "
                                         "plus: -1}, r: record}\nwires: [a -> z -> a, a -> less -> r]"),
                              {2, 2});
    {
        const AutoTick running(engine);
        for (int round = 0; round < 20; ++round) {
            engine.edit()
                .unwire("a -> z")
                .add("extra", "add")
                .wire(round % 2 == 0 ? "a -> extra.a -> z" : "a -> extra.b -> z")
                .commit();
            REQUIRE(engine.wait(60s));
            engine.edit().remove("extra").wire("a -> z").commit();
        }
    }
    CHECK(!records[0].empty());
    CHECK(isUnbroken(records[0]));
}

TEST_CASE("auto-tick pauses, takes edits while paused, and resumes") {
    Engine engine = engineFor(parsePatch(branches), {2, 1});
    AutoTick running(engine);
    running.pause();
    const int before = ticksMade;
    engine.edit().isolate("d").commit();
    REQUIRE(engine.wait(60s));
    CHECK(ticksMade == before);
    running.resume();
    while (ticksMade < before + 2)
        std::this_thread::yield();
    running.pause();
    CHECK(isUnbroken(records[0]));
    CHECK(records[0].back()[1] == -1);
}
#else
TEST_CASE("a build without threads starts none") {
    Engine engine = engineFor(parsePatch(branches), {4, 4});
    CHECK(engine.threadsInUse() == 1);
    CHECK_THROWS_AS(AutoTick{engine}, std::logic_error);
}
#endif

TEST_CASE("going from serial to pipelined keeps order, and exactly the ticks issued are done at each change "
          "and at the end") {
    {
        Engine engine = engineFor(parsePatch(branches));
        engine.tick(3);
        engine.edit().threads(3, 4).commit();
        engine.tick(6);
        CHECK(engine.threadsInUse() == (DSPATCH_THREADS ? 3 : 1));
        engine.edit().threads(2, 2).commit();
        CHECK(ticksMade == 9);
        engine.tick(5);
    }
    CHECK(ticksMade == 14);
    CHECK(records[0].size() == 14);
    CHECK(isUnbroken(records[0]));
}

TEST_CASE("disconnecting a source empties every input that it fed") {
    Engine engine =
        engineFor(parsePatch("nodes: {n: ticks, r: {type: record, inputs: 2}}\nwires: [n -> r.1, n -> r.2]"));
    engine.tick();
    engine.edit().isolate("n").commit();
    engine.tick();
    CHECK(records[0] == Rows{{0, 0}, {-1, -1}});
}

TEST_CASE("a node removed and added again between pipelined ticks runs once a tick") {
    Engine engine = engineFor(parsePatch(branches), {3, 4});
    for (int round = 0; round < 3; ++round) {
        engine.tick(5);
        engine.edit().remove("n").commit();
        engine.edit().add("n", "ticks").wire("n -> a").wire("n -> c").commit();
    }
    CHECK(ticksMade == 15);
    CHECK(records[0][7] == std::vector{2, 2});
}

TEST_CASE("500 branches of 20 nodes give the right values at every mix of threads and pipeline") {
    Patch patch;
    patch.main.add("n", "ticks").add("r", "record", {{"inputs", 500}});
    for (int branch = 1; branch <= 500; ++branch) {
        std::string last = "n";
        for (int link = 0; link < 20; ++link) {
            const std::string name = fmt::format("b{}_{}", branch, link);
            patch.main.add(name, "add", {{"plus", 1}}).wire(std::exchange(last, name) + " -> " + name);
        }
        patch.main.wire(fmt::format("{} -> r.{}", last, branch));
    }
    for (const Way way : ways) {
        engineFor(patch, way).tick(5);
        CHECK(records[0] == Rows{std::vector(500, 20), std::vector(500, 21), std::vector(500, 22),
                                 std::vector(500, 23), std::vector(500, 24)});
    }
}
