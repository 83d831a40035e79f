#include "../support/probes.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <poll.h>
#include <thread>

using namespace rig;
using namespace std::chrono_literals;

namespace {

Engine counter() {
    return Engine(parsePatch("rate: 1\nnodes: {n: count, g: gain}\nwires: [n -> g -> out]"),
                  {.registry = probes()});
}

bool isReadable(int descriptor) {
    pollfd request{descriptor, POLLIN, 0};
    return poll(&request, 1, 0) == 1;
}

} // namespace

TEST_CASE("an edit lands whole between blocks, and untouched nodes keep their state") {
    Engine engine = counter();
    CHECK(pull(engine, 2)[0] == Samples{1, 2});
    engine.edit().unwire("g -> out").add("ten", "gain", {{"gain", 10}}).wire("g -> ten -> out").commit();
    CHECK(pull(engine, 2)[0] == Samples{30, 40});
    engine.edit().remove("g").wire("n -> ten").configure("ten", {{"gain", "-2"}}).commit();
    CHECK(pull(engine, 2)[0] == Samples{-10, -12});
}

TEST_CASE("an edit with one wrong part changes nothing") {
    Engine engine = counter();
    const auto refusal = [&](const std::function<void(Edit&)>& spoil) -> std::string {
        Edit edit = engine.edit();
        spoil(edit.set("g", {{"gain", 5}}).add("extra", "count").wire("extra -> out"));
        try {
            edit.commit();
            return "accepted";
        } catch (const PatchError& error) {
            return error.what();
        }
    };
    CHECK_HAS(refusal([](Edit& edit) { edit.add("g", "gain"); }), "already a node \"g\"");
    CHECK_HAS(refusal([](Edit& edit) { edit.remove("n").remove("n"); }), "no node \"n\"");
    CHECK_HAS(refusal([](Edit& edit) { edit.unwire("n -> out"); }), "no wire");
    CHECK_HAS(refusal([](Edit& edit) { edit.add("m", "metro").wire("m -> g.gain"); }),
              "takes audio, but \"m.out\" gives events");
    CHECK_HAS(refusal([](Edit& edit) { edit.add("t", "tick_delay").wire("n -> t"); }), "takes values");
    CHECK_HAS(refusal([](Edit& edit) { edit.add("m", "mix").wire("m -> m"); }), "loop");
    CHECK_HAS(refusal([](Edit& edit) { edit.set("g", {{"gian", 1}}); }), "did you mean \"gain\"");
    CHECK_HAS(refusal([](Edit& edit) { edit.set("g", {{"gain", static_cast<double>(NAN)}}); }), "finite");
    CHECK(pull(engine, 2)[0] == Samples{1, 2});
}

TEST_CASE("timed changes and jobs happen on their frame, and keep their spacing") {
    Engine engine = counter();
    std::vector<std::int64_t> order;
    order.reserve(2);
    Samples seen;
    engine.edit().at(5).set("g", {{"gain", 0}}).run([&] { order.push_back(5); }).commit();
    engine.edit()
        .at(2)
        .set("g", {{"gain", 10}})
        .run([&] { order.push_back(2); })
        .at(3)
        .read("n", "total", 1,
              [&](std::span<const double> values) { seen.assign(values.begin(), values.end()); })
        .commit();
    CHECK(pull(engine, 7)[0] == Samples{1, 2, 30, 40, 50, 0, 0});
    CHECK(order == std::vector<std::int64_t>{2, 5});
    CHECK(seen.empty());
    engine.dispatch();
    CHECK(seen == Samples{3});
}

TEST_CASE("replacing the patch keeps the nodes that are the same, and the rest of the new score") {
    const auto version = [](const char* side, const char* gain) {
        return parsePatch(fmt::format(R"(
            nodes: {{sheet: {{type: plate, size: [{}, 0.13]}}, mallet: {{type: strike, body: sheet}}, mic: {{type: pickup, body: sheet, gain: {}}}}}
            wires: [mic -> out]
            score: [{{to: mallet}}, {{time: 20ms, to: mallet}}]
        )",
                                      side, gain));
    };
    const Samples whole = render(version("0.16", "2"), {1500})[0];
    Engine engine(version("0.16", "1"));
    pull(engine, 500);
    engine.edit().replace(version("0.16", "2")).commit();
    CHECK(largestDifference(pull(engine, 1000)[0], std::span(whole).last(1000)) == 0);
    engine.edit().replace(version("0.2", "2")).commit();
    CHECK(peak(pull(engine, 100)[0]) == 0);
}

TEST_CASE("a connection can be added to a body while it rings") {
    Engine engine(parsePatch(R"(
        nodes: {sheet: {type: plate, size: [0.16, 0.13], t60: inf}, mallet: {type: strike, body: sheet}, joules: {type: pickup, body: sheet, quantity: energy}}
        wires: [joules -> out]
        score: [{to: mallet}]
    )"));
    const double before = pull(engine, 300)[0].back();
    engine.edit().add("hand", "spring", {{"bodies", "sheet"}, {"stiffness", 0}, {"damping", 30}}).commit();
    const Samples after = pull(engine, 2000)[0];
    CHECK_NEAR(after.front(), before, 0.05 * before);
    CHECK(after.back() < 0.2 * before);
}

TEST_CASE("a delay refuses a time that it has no room for, and is made anew when it is written") {
    Engine engine(parsePatch("rate: 1\nnodes: {click: {type: impulse, autoplay: false}, d: {type: delay, "
                             "time: 2}}\nwires: [click -> d -> out]"));
    CHECK_THROWS_WITH_AS(engine.edit().set("d", {{"time", 900}}).commit(),
                         doctest::Contains("prepared for at most"), PatchError);
    engine.edit().configure("d", {{"time", 900}}).send("click").commit();
    CHECK(pull(engine, 901)[0] == sparse(901, {{900, 1}}));
}

namespace {

struct Witness {
    std::thread::id destroyedOn, servedOn;
    int prepared = 0;
} witness;

struct Guest final : Node<Guest> {
    static constexpr Table table{"guest", ""};
    static constexpr auto traits = DSPATCH_CONSUMER;

    ~Guest() { witness.destroyedOn = std::this_thread::get_id(); }
    void prepare(Setup setup) { host = setup.host(), ++witness.prepared; }
    void process(Block) noexcept { host.requestService(); }
    void service() { witness.servedOn = std::this_thread::get_id(); }

    Host host;
};

} // namespace

TEST_CASE("service and garbage stay on the user thread, which can wait for its edits") {
    Registry registry;
    registry.add<Guest>();
    Engine engine({}, {.registry = &registry});
    witness = {};
    engine.edit().add("g", "guest").commit();
    CHECK_FALSE(engine.wait(5ms));
    {
        const std::jthread audio([&](const std::stop_token& stop) {
            while (!stop.stop_requested())
                engine.tick();
        });
        Edit many = engine.edit();
        for (int index = 0; index < 100; ++index)
            many.add(fmt::format("extra{}", index), "gain");
        many.commit();
        REQUIRE(engine.wait(60s));
        while (witness.servedOn == std::thread::id{})
            engine.dispatch();
        engine.edit().remove("g").commit();
        REQUIRE(engine.wait(60s));
    }
    CHECK(witness.prepared == 1);
    CHECK(witness.servedOn == std::this_thread::get_id());
    CHECK(witness.destroyedOn == std::this_thread::get_id());
}

TEST_CASE("a meter reports through a descriptor that poll or Asio can wait on") {
    Engine engine(parsePatch("nodes: {tone: {type: sine, freq: 1000, amp: 0.5}, level: {type: meter, "
                             "interval: 10ms}}\nwires: [tone -> level]"));
    Samples reading;
    engine.onReport([&](const std::string& node, std::span<const double> values) {
        CHECK(node == "level");
        reading.assign(values.begin(), values.end());
    });
    const int descriptor = engine.fileDescriptor();
    pull(engine, 479);
    engine.dispatch();
    CHECK_FALSE(isReadable(descriptor));
    CHECK(reading.empty());

    boost::asio::io_context context;
    boost::asio::posix::stream_descriptor bell(context, dup(descriptor));
    bell.async_wait(boost::asio::posix::descriptor_base::wait_read, [&](auto) { engine.dispatch(); });
    const std::jthread audio([&] { engine.tick(); });
    context.run_for(60s);
    REQUIRE(reading.size() == 2);
    CHECK_NEAR(reading[0], 0.5, 1e-12);
    CHECK_NEAR(reading[1], 0.5 / std::sqrt(2), 1e-12);
}
