#include "live/osc.hpp"
#include "packets.hpp"

#include <random>

using namespace rig;

namespace {

constexpr std::uint64_t noon = std::uint64_t{3'900'000'000} << 32;

std::uint64_t tagAt(double seconds) {
    return noon + static_cast<std::uint64_t>(std::llround(seconds * 0x1p32));
}

/// An engine whose clock is the frames that it has rendered.
struct Listener {
    explicit Listener(const std::string& yaml) : engine(parsePatch(yaml)) { clock.note(0, 0, 256 / 48000.0); }

    void receive(std::string packet, double jitter = 0) {
        const double seconds = static_cast<double>(engine.now()) / 48000;
        reader.read(packet, {seconds, tagAt(seconds + jitter)});
    }

    Samples play(std::size_t frames) {
        Samples all;
        while (all.size() < frames) {
            inbox.flush();
            const Samples block = pull(engine, std::min<std::size_t>(256, frames - all.size()))[0];
            all.insert(all.end(), block.begin(), block.end());
            engine.dispatch();
        }
        return all;
    }

    Engine engine;
    std::vector<std::string> said;
    live::Inbox inbox{engine, [this](const Diagnostic& line) { said.push_back(line.message); }};
    live::FrameClock clock{48000};
    live::OscReader reader{inbox, clock};
};

const std::string patch = R"(
    params: {master: 1}
    circuits:
      inner: {nodes: {back: gain}, wires: [in -> back -> out]}
      note: {params: {level: 1, pair: [0, 0]}, nodes: {x: {type: constant, value: $level}}, wires: [x -> out]}
    nodes:
      x: {type: constant, value: 0}
      repeat: inner
      amp: {type: gain, gain: $master}
      click: {type: impulse, autoplay: false}
      pad: {type: voices, circuit: note}
      tape: {type: sampler, samples: [0]}
    wires: [x -> repeat -> amp -> out, click -> out, pad -> out, tape -> out])";

} // namespace

TEST_CASE("OSC sets parameters, nested or the patch's own, and sends events") {
    Listener listener(patch);
    const auto after = [&](const std::string& packet) {
        listener.receive(packet);
        return listener.play(1000).back();
    };
    CHECK(after(oscMessage("/x/value", {0.5F})) == 0.5);
    CHECK(after(oscMessage("/repeat/back/gain", {3})) == 1.5);
    CHECK(after(oscMessage("/master", {"50%"})) == 0.75);
    CHECK(after(oscMessage("/pad", {"level", 2, "pair", 1, 2, "key", 60})) == 2.75);
    CHECK(after(oscMessage("/pad", {"key", 60, "gate", 0})) == 0.75);
    CHECK_NEAR(after(oscMessage("/x", {"value", 1.5F, "ramp", 1})), 1.5 * (0.5 + 855.0 / 48000), 1e-9);
    listener.receive(oscMessage("/click"));
    listener.receive(padded("/click"));
    CHECK(peak(listener.play(1000)) > 1.7);
    CHECK(listener.inbox.counts().played == 8);
    CHECK(listener.said.empty());
}

TEST_CASE("timed bundles keep their spacing to the sample, whenever they come") {
    Listener listener(patch);
    listener.play(10);
    std::mt19937 random(2);
    std::vector<std::size_t> wanted;
    Samples heard;
    for (std::size_t index = 0; index < 40; ++index) {
        wanted.push_back(index * 1000 + random() % 900 + (index == 39 ? 60000 : 0));
        listener.receive(
            oscBundle(tagAt(0.1 + static_cast<double>(wanted.back()) / 48000), {oscMessage("/click")}),
            std::uniform_real_distribution(-0.01, 0.01)(random));
        const Samples part = listener.play(index == 39 ? 70000 : 1000);
        heard.insert(heard.end(), part.begin(), part.end());
    }
    std::vector<std::size_t> clicks;
    for (std::size_t frame = 0; frame < heard.size(); ++frame)
        if (heard[frame] != 0)
            clicks.push_back(frame);
    REQUIRE(clicks.size() == wanted.size());
    CHECK_NEAR(clicks[0] - wanted[0], 4800, 700);
    for (std::size_t index = 1; index < clicks.size(); ++index)
        CHECK(clicks[index] - clicks[0] == wanted[index] - wanted[0]);

    listener.receive(oscBundle(2, {oscBundle(tagAt(-50), {oscMessage("/click")})}));
    CHECK(peak(listener.play(500)) == 1);
}

TEST_CASE("a bad message is counted, and reported once; none can name a file") {
    Listener listener(patch);
    const std::vector<std::pair<std::string, std::string>> cases{
        {oscMessage("/x/valeu", {1}),
         R"(OSC "/x/valeu" is ignored: constant "x" has no parameter "valeu"; did you)"},
        {oscMessage("/tape/file", {"/etc/hostname"}), "is fixed"},
        {oscMessage("/pad", {"circuit", "inner"}), "has no param"},
        {oscMessage("/x/value", {NAN}), "not a finite number"},
        {oscMessage("/x", {"value", 1, "ramp"}), "pairs of a name and its value"},
        {oscMessage("/*/gain", {1}), "patterns are not matched"},
        {"junk!", "a malformed OSC packet"}};
    for (const auto& each : cases) {
        listener.said.clear();
        listener.receive(each.first);
        listener.receive(each.first);
        REQUIRE(listener.said.size() == 1);
        CHECK_HAS(listener.said[0], each.second);
    }
    CHECK(listener.inbox.counts().refused == 2 * cases.size());
    CHECK(listener.inbox.counts().played == 0);
}

TEST_CASE("damaged packets do no harm") {
    Listener listener(patch);
    const std::string whole = oscBundle(1, {oscMessage("/pad", {"level", 0.5F, "length", "1ms"}),
                                            oscBundle(tagAt(0), {oscMessage("/x/value", {1})})});
    std::mt19937 random(8);
    for (int trial = 0; trial < 3000; ++trial) {
        std::string packet = whole.substr(0, trial % 3 == 0 ? random() % whole.size() + 1 : whole.size());
        packet[random() % packet.size()] =
            random() % 2 == 0 ? "bsStdh,\0"[random() % 8] : static_cast<char>(random());
        listener.receive(packet);
        if (trial % 50 == 0)
            CHECK(std::isfinite(peak(listener.play(600))));
    }
    CHECK(listener.inbox.counts().refused > 1000);
    CHECK(listener.inbox.counts().played > 500);
}

TEST_CASE("a flood is shed, but the last value and the end of a note come through") {
    Listener listener(patch);
    listener.receive(oscMessage("/pad", {"level", 100000, "key", 1}));
    for (int count = 1; count <= 5000; ++count) {
        listener.receive(oscMessage("/click"));
        listener.receive(oscMessage("/x/value", {count}));
    }
    listener.receive(oscMessage("/pad", {"key", 1, "gate", 0}));
    CHECK(listener.play(6000).back() == 5000);
    CHECK(listener.inbox.counts().played < 500);
    CHECK(listener.inbox.counts().played + listener.inbox.counts().shed == 10002);
    CHECK(listener.said.size() == 1);
}
