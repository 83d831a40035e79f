#include "../support/files.hpp"

#include "tools/patchc/watch.hpp"

#include <dspatch/dspatch.h>

#include <poll.h>
#include <thread>

using namespace rig;

namespace {

using Handle = std::unique_ptr<dspatch_engine, void (*)(dspatch_engine*)>;

const char* const level = R"(
    params: {level: 0.25}
    nodes: {source: {type: constant, value: $level}}
    wires: [source -> out])";

/// The message of a call that takes `error` last; empty if it succeeds.
template <typename Call, typename... Arguments>
std::string errorOf(Call call, Arguments... arguments) {
    char* error = nullptr;
    const bool isDone = static_cast<bool>(call(arguments..., &error));
    CHECK(isDone == (error == nullptr));
    std::string text = error != nullptr ? error : "";
    dspatch_free(error);
    return text;
}

dspatch_options sized() {
    dspatch_options options{};
    options.size = sizeof options;
    return options;
}

Handle open(const char* yaml, const dspatch_options& options = sized()) {
    char* error = nullptr;
    Handle engine(dspatch_parse(yaml, &options, &error), dspatch_close);
    REQUIRE_MESSAGE(engine, std::string(error));
    return engine;
}

Samples next(const Handle& engine, std::size_t frames) {
    Samples samples(frames);
    double* channel = samples.data();
    dspatch_render_double(engine.get(), &channel, 1, frames, nullptr, 0);
    return samples;
}

struct Moody final : Node<Moody> {
    static constexpr Table table{"moody", "Gives NaN, or throws.", AudioOut{"out"},
                                 Param{.name = "throws", .initial = 0, .change = Change::fixed}};
    void prepare(Setup setup) {
        if (setup.number<"throws">() != 0)
            throw 42;
    }
    void process(Block block) noexcept { block.output<"out">().hold(NAN); }
};

} // namespace

TEST_CASE("C: floats and doubles come in any number of frames, with no allocation") {
    const Handle engine = open("{nodes: {half: {type: gain, gain: 0.5}}, wires: [in.2 -> half -> out.1]}");
    CHECK(dspatch_channels(engine.get()) == 1);
    CHECK(dspatch_inputs(engine.get()) == 2);

    std::vector<float> unused(1001, 9), in(1001), out(1001), extra(1001, 9);
    for (std::size_t frame = 0; frame < in.size(); ++frame)
        in[frame] = static_cast<float>(frame);
    const std::array<const float*, 2> inputs{unused.data(), in.data()};
    const std::array outputs{out.data(), extra.data()};
    const tools::Offences found = tools::offencesOf([&] {
        for (const std::size_t frames : {0, 1, 1001})
            dspatch_render(engine.get(), outputs.data(), 2, frames, inputs.data(), 2);
    });
    CHECK(found.allocations + found.locks == 0);
    CHECK(dspatch_now(engine.get()) == 1002);
    std::ranges::transform(in, in.begin(), [](float sample) { return sample / 2; });
    CHECK(out == in);
    CHECK(extra == std::vector<float>(1001));
    CHECK(next(engine, 3) == Samples(3));
}

TEST_CASE("C: two engines at different rates run at once") {
    const auto play = [](double rate) {
        dspatch_options options = sized();
        options.rate = rate;
        return open("{nodes: {tone: {type: sine, freq: 1kHz}}, wires: [tone -> out]}", options);
    };
    const std::array engines{play(44100), play(96000)};
    std::array<Samples, 2> heard;
    const auto pull = [&](std::size_t index) {
        for (int block = 0; block < 500; ++block)
            std::ranges::copy(next(engines[index], 97), std::back_inserter(heard[index]));
    };
    std::thread other(pull, 1);
    pull(0);
    other.join();
    for (const auto& [index, rate] : {std::pair{0, 44100.0}, {1, 96000.0}}) {
        CHECK(dspatch_rate(engines[index].get()) == rate);
        Samples wanted(48500);
        for (std::size_t frame = 0; frame < wanted.size(); ++frame)
            wanted[frame] = std::sin(tau * 1000 * static_cast<double>(frame) / rate);
        CHECK(largestDifference(heard[index], wanted) < 1e-9);
    }
}

TEST_CASE("C: a circuit is built, played and changed by edits, each on its frame") {
    const Handle engine = open("{}");
    dspatch_edit* edit = dspatch_edit_begin(engine.get());
    dspatch_edit_add(edit, "click", "impulse", "{autoplay: false}");
    dspatch_edit_add(edit, "amp", "gain", nullptr);
    dspatch_edit_wire(edit, "click -> amp -> out");
    dspatch_edit_at(edit, 1);
    dspatch_edit_send(edit, "click", "{amp: 3}");
    dspatch_edit_at(edit, 2);
    dspatch_edit_set(edit, "amp", "{gain: 2}", 0);
    dspatch_edit_send(edit, "click", nullptr);
    CHECK(errorOf(dspatch_edit_commit, edit) == "");
    CHECK(next(engine, 4) == Samples{0, 3, 2, 0});

    edit = dspatch_edit_begin(engine.get());
    dspatch_edit_remove(edit, "click");
    dspatch_edit_add(edit, "one", "constant", "{value: 1}");
    dspatch_edit_unwire(edit, "amp -> out");
    dspatch_edit_wire(edit, "one -> out");
    dspatch_edit_configure(edit, "one", "{value: 5}");
    dspatch_edit_at(edit, 5);
    dspatch_edit_suspend(edit, "one");
    dspatch_edit_at(edit, 7);
    dspatch_edit_resume(edit, "one");
    CHECK(errorOf(dspatch_edit_commit, edit) == "");
    CHECK_HAS(errorOf(dspatch_wait, engine.get(), 1), "have not landed in 1 ms");
    CHECK(next(engine, 4) == Samples{5, 0, 0, 5});
    CHECK(errorOf(dspatch_wait, engine.get(), 1000) == "");

    const Scratch scratch;
    scratch.write("level.yaml", level);
    edit = dspatch_edit_begin(engine.get());
    dspatch_edit_replace(edit, (scratch / "level.yaml").c_str(), "{level: 7}");
    CHECK(errorOf(dspatch_edit_commit, edit) == "");
    CHECK(next(engine, 2) == Samples{7, 7});
}

TEST_CASE("C: an edit with a fault, or one that is discarded, changes nothing") {
    const Handle engine = open(level);
    const auto withChange = [&] {
        dspatch_edit* edit = dspatch_edit_begin(engine.get());
        dspatch_edit_set(edit, "", "{level: 9}", 0);
        return edit;
    };
    const auto refusal = [&](const char* node, const char* type, const char* settings) {
        dspatch_edit* edit = withChange();
        dspatch_edit_add(edit, node, type, settings);
        return errorOf(dspatch_edit_commit, edit);
    };
    CHECK_HAS(refusal("a", "sin", nullptr), "did you mean \"sine\"");
    CHECK_HAS(refusal("a", "sine", "{frq: 3}"), "did you mean \"freq\"");
    CHECK_HAS(refusal("a", "sine", "{freq: "), "settings:1");
    CHECK_HAS(refusal("a", "sine", "[1]"), "must be a map");
    CHECK_HAS(refusal(nullptr, "sine", nullptr), "the node is null");
    dspatch_edit_discard(withChange());
    CHECK(next(engine, 2) == Samples{0.25, 0.25});

    for (const double ramp : {-1.0, double{NAN}, double{INFINITY}}) {
        dspatch_edit* edit = dspatch_edit_begin(engine.get());
        dspatch_edit_set(edit, "source", "{value: 1}", ramp);
        CHECK_HAS(errorOf(dspatch_edit_commit, edit), "ramp");
    }
    dspatch_edit_wire(nullptr, "a -> b");
    CHECK_HAS(errorOf(dspatch_edit_commit, nullptr), "the edit is null");
    CHECK(errorOf(dspatch_edit_commit, withChange()) == "");
    CHECK(next(engine, 2) == Samples{9, 9});
}

TEST_CASE("C: a meter is read by report, by edit and at rest") {
    Samples reported, read;
    dspatch_options options = sized();
    options.context = &reported;
    options.on_report = [](void* context, const char* node, const double* values, size_t count) {
        CHECK(std::string(node) == "level");
        static_cast<Samples*>(context)->assign(values, values + count);
    };
    const Handle engine = open(R"(
        nodes: {tone: {type: sine, freq: 1kHz, amp: 0.5}, level: {type: meter, interval: 10ms}}
        wires: [tone -> level])",
                               options);
    pollfd source{dspatch_file_descriptor(engine.get()), POLLIN, 0};
    CHECK(::poll(&source, 1, 0) == 0);
    dspatch_edit* edit = dspatch_edit_begin(engine.get());
    dspatch_edit_at(edit, 600);
    dspatch_edit_read(
        edit, "level", "level", 2,
        [](void* context, const double* values, size_t count) {
            static_cast<Samples*>(context)->assign(values, values + count);
        },
        &read);
    CHECK(errorOf(dspatch_edit_commit, edit) == "");
    next(engine, 1000);
    CHECK(::poll(&source, 1, 0) == 1);
    CHECK(errorOf(dspatch_dispatch, engine.get()) == "");

    Samples atRest(2);
    size_t count = 1;
    CHECK(errorOf(dspatch_inspect, engine.get(), "level", "level", atRest.data(), &count) == "");
    CHECK((count == 2 && atRest[1] == 0));
    CHECK(errorOf(dspatch_inspect, engine.get(), "level", "level", atRest.data(), &count) == "");
    for (const Samples& values : {reported, read, atRest}) {
        REQUIRE(values.size() == 2);
        CHECK(largestDifference(values, Samples{0.5, std::sqrt(0.125)}) < 1e-9);
    }
    CHECK_HAS(errorOf(dspatch_inspect, engine.get(), "lvl", "level", atRest.data(), &count), "\"lvl\"");
}

TEST_CASE("C: a piece has the patch's length, and its taker may stop it") {
    struct Taker {
        std::size_t frames = 0, enough = 0;
    };
    const auto take = [](void* context, const double* const* channels, size_t frames) -> int {
        CHECK(channels[0][frames - 1] == 2);
        Taker& taker = *static_cast<Taker*>(context);
        return (taker.frames += frames) < taker.enough;
    };
    const char* patch = "{duration: 10s, nodes: {two: {type: constant, value: 2}}, wires: [two -> out]}";
    Taker whole{0, SIZE_MAX}, first{0, 1};
    const Handle engine = open(patch);
    CHECK(errorOf(dspatch_render_piece, engine.get(), take, &whole) == "");
    CHECK(whole.frames == 480000);
    CHECK_HAS(errorOf(dspatch_render_piece, engine.get(), take, &whole), "has already run");
    CHECK(errorOf(dspatch_render_piece, open(patch).get(), take, &first) == "");
    CHECK(first.frames < 48000);
}

TEST_CASE("C: every failure is a message, and no exception comes through") {
    const std::string plugin = buildRoot / "tests/test_plugin.so";
    const std::array<const char*, 2> plugins{plugin.c_str(), nullptr};
    const std::array<const dspatch_descriptor*, 2> types{&descriptorOf<Moody>, nullptr};
    dspatch_options options = sized();
    options.plugins = plugins.data();
    options.types = types.data();

    CHECK_HAS(errorOf(dspatch_load, "/no/such.yaml", nullptr), "/no/such.yaml: ");
    CHECK_HAS(errorOf(dspatch_load, nullptr, nullptr), "the file is null");
    CHECK(dspatch_parse("nodes: [", nullptr, nullptr) == nullptr);
    const std::string both = errorOf(dspatch_parse, "nodes: {a: sin}\ndurations: 1", nullptr);
    CHECK_HAS(both, "patch:1:12: ");
    CHECK_HAS(both, "patch:2:1: ");
    CHECK_HAS(errorOf(dspatch_parse, "nodes: {s: sulk}", &options), "not today");
    CHECK_HAS(errorOf(dspatch_parse, "nodes: {m: {type: moody, throws: 1}}", &options), "threw an exception");

    const Handle engine = open("{nodes: {m: moody}, wires: [m -> out]}", options);
    CHECK(errorOf(dspatch_check, engine.get()) == "");
    CHECK(next(engine, 2) == Samples{0, 0});
    CHECK_HAS(errorOf(dspatch_check, engine.get()), "\"m\"");

    const auto refusalOf = [](auto dspatch_options::*field, auto value) {
        dspatch_options wrong = sized();
        wrong.*field = value;
        return errorOf(dspatch_parse, level, &wrong);
    };
    CHECK_HAS(refusalOf(&dspatch_options::size, 0), "sizeof(dspatch_options)");
    CHECK_HAS(refusalOf(&dspatch_options::rate, -1), "the rate is -1");
    CHECK_HAS(refusalOf(&dspatch_options::rate, NAN), "the rate is nan");
    CHECK_HAS(refusalOf(&dspatch_options::gpu, 3), "no dspatch_gpu");
    CHECK_HAS(refusalOf(&dspatch_options::max_block, SIZE_MAX), "block");
    CHECK_HAS(refusalOf(&dspatch_options::params, "{levl: 1}"), "did you mean \"level\"");
}

TEST_CASE("C: a later release's longer options are taken") {
    struct {
        dspatch_options known = sized();
        double later = 0;
    } options;
    options.known.size = sizeof options;
    options.known.params = "{level: 50%}";
    CHECK(next(open(level, options.known), 1) == Samples{0.5});
}
