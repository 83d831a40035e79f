// Bundles in a small DAW that is made of lilv.
#include "../support/files.hpp"

#include "tools/patchc/watch.hpp"

#include <cstring>
#include <lilv/lilv.h>
#include <lv2/atom/util.h>
#include <lv2/midi/midi.h>
#include <lv2/worker/worker.h>

using namespace rig;

namespace {

constexpr std::uint32_t block = 300;

enum class Worker { absent, present };

/// A patch of one output, as a plugin on a track.
class Track {
public:
    Track(const std::string& patch, Worker worker, double rate = 48000) {
        scratch.write("patch.yaml", patch);
        const Result exported = scratch.run("patchc export lv2 patch.yaml -o test.lv2 && rm patch.yaml");
        REQUIRE_MESSAGE(exported.status == 0, exported.text);
        LilvNode* bundle = lilv_new_file_uri(world, nullptr, (scratch / "test.lv2/").c_str());
        lilv_world_load_bundle(world, bundle);
        lilv_node_free(bundle);
        const LilvPlugins* all = lilv_world_get_all_plugins(world);
        REQUIRE(lilv_plugins_size(all) == 1);
        const LilvPlugin* plugin = lilv_plugins_get(all, lilv_plugins_begin(all));

        const LV2_Feature mapping{LV2_URID__map, &map}, scheduling{LV2_WORKER__schedule, &schedule};
        const std::array<const LV2_Feature*, 3> features{&mapping,
                                                         worker == Worker::present ? &scheduling : nullptr};
        instance = lilv_plugin_instantiate(plugin, rate, features.data());
        REQUIRE(instance != nullptr);
        std::vector<float> defaults(lilv_plugin_get_num_ports(plugin));
        lilv_plugin_get_port_ranges_float(plugin, nullptr, nullptr, defaults.data());
        for (std::uint32_t index = 0; index < defaults.size(); ++index) {
            const char* symbol = lilv_node_as_string(
                lilv_port_get_symbol(plugin, lilv_plugin_get_port_by_index(plugin, index)));
            std::vector<float>& buffer = ports[symbol];
            buffer.assign(block, std::isnan(defaults[index]) ? 0 : defaults[index]);
            lilv_instance_connect_port(instance, index, buffer.data());
        }
        clearMidi();
        lilv_instance_activate(instance);
    }
    Track(const Track&) = delete;
    Track& operator=(const Track&) = delete;

    ~Track() {
        lilv_instance_deactivate(instance);
        lilv_instance_free(instance);
        lilv_world_free(world);
    }

    float& control(const std::string& symbol) { return ports.at(symbol)[0]; }

    void send(std::int64_t frame, std::array<std::uint8_t, 3> bytes) {
        struct {
            LV2_Atom_Event head;
            std::array<std::uint8_t, 3> bytes;
        } const event{{{frame}, {3, midiType}}, bytes};
        REQUIRE(lv2_atom_sequence_append_event(midi(), block, &event.head) != nullptr);
    }

    /// One block, and then the work that it asked for.
    Samples run() {
        const tools::Offences found = tools::offencesOf([&] { lilv_instance_run(instance, block); });
        offences += found.allocations + found.locks;
        clearMidi();
        if (std::exchange(hasWork, false))
            static_cast<const LV2_Worker_Interface*>(
                lilv_instance_get_extension_data(instance, LV2_WORKER__interface))
                ->work(lilv_instance_get_handle(instance), nullptr, nullptr, 0, nullptr);
        return {ports.at("out_1").begin(), ports.at("out_1").end()};
    }

    void restart() {
        lilv_instance_deactivate(instance);
        lilv_instance_activate(instance);
    }

    std::map<std::string, std::vector<float>> ports;
    std::size_t offences = 0; ///< Allocations and locks within `run`.

private:
    LV2_Atom_Sequence* midi() { return reinterpret_cast<LV2_Atom_Sequence*>(ports.at("midi").data()); }

    void clearMidi() {
        if (ports.contains("midi"))
            lv2_atom_sequence_clear(midi());
    }

    static constexpr LV2_URID midiType = 2;

    Scratch scratch;
    LilvWorld* world = lilv_world_new();
    LilvInstance* instance = nullptr;
    bool hasWork = false;
    LV2_URID_Map map{nullptr, [](void*, const char* uri) -> LV2_URID {
                         return std::strcmp(uri, LV2_MIDI__MidiEvent) == 0 ? midiType : 1;
                     }};
    LV2_Worker_Schedule schedule{&hasWork, [](void* flag, std::uint32_t, const void*) {
                                     *static_cast<bool*>(flag) = true;
                                     return LV2_WORKER_SUCCESS;
                                 }};
};

/// A click for each note, whose height is the note's number times `scale`.
const std::string clicks = R"(
    params: {scale: 1}
    nodes: {click: {type: impulse, autoplay: false}}
    wires: [click -> out, in -> out]
    midi: [{notes: [60, 72], to: click, amp: $note * $scale}])";

} // namespace

TEST_CASE("LV2: a note and the input arrive on their frames, as late as the plugin says") {
    Track track(clicks, Worker::present);
    track.send(7, {0x90, 60, 100});
    track.send(8, {0x90, 59, 100});
    track.send(299, {0x90, 72, 100});
    track.ports.at("in_1")[20] = 0.5;
    CHECK(track.run() == Samples(block));
    CHECK(track.control("latency") == block);
    track.ports.at("in_1")[20] = 0;
    track.control("scale") = 2;
    track.send(0, {0x90, 61, 100});
    CHECK(track.run() == sparse(block, {{7, 60}, {20, 0.5}, {299, 72}}));
    CHECK(track.run() == sparse(block, {{0, 122}}));
    CHECK(track.offences == 0);
}

TEST_CASE("LV2: with no worker there is no latency") {
    Track track(clicks, Worker::absent);
    track.send(7, {0x90, 60, 100});
    CHECK(track.run() == sparse(block, {{7, 60}}));
    CHECK(track.control("latency") == 0);
    CHECK((track.offences > 0) == tools::canWatch()); // So the watch does reach into the bundle.
}

TEST_CASE("LV2: a key holds a voice at its pitch, at the host's rate, until it is let go") {
    Track track(R"(
        circuits: {note: {params: {freq: 1}, nodes: {tone: {type: sine, freq: $freq}}, wires: [tone -> out]}}
        nodes: {pad: {type: voices, circuit: note}}
        wires: [pad -> out]
        midi: [{to: pad}])",
                Worker::present, 44100);
    track.send(0, {0x90, 69, 100});
    track.run();
    Samples wanted(block);
    for (std::size_t frame = 0; frame < 100; ++frame)
        wanted[frame] = std::sin(tau * 440 * static_cast<double>(block + frame) / 44100);
    track.send(100, {0x80, 69, 0});
    track.run();
    CHECK(largestDifference(track.run(), wanted) < 1e-6);
    CHECK(track.offences == 0);
}

TEST_CASE("LV2: a control starts at the host's value, glides in 20 ms, and ignores what is no number") {
    Track track("{params: {level: 0.5}, nodes: {c: {type: constant, value: $level}}, wires: [c -> out]}",
                Worker::absent, 10000);
    CHECK(track.control("level") == 0.5);
    track.control("level") = 0.25;
    CHECK(track.run() == Samples(block, 0.25));
    track.control("level") = 0.75;
    const Samples glide = track.run();
    CHECK_NEAR(glide[100], 0.5, 0.003);
    CHECK(glide[200] == 0.75);
    track.control("level") = NAN;
    CHECK(track.run() == Samples(block, 0.75));
}

TEST_CASE("LV2: a control of a fixed parameter prepares its node again, and activation starts afresh") {
    Track track(R"(
        params: {wait: 1}
        nodes: {level: {type: limiter, lookahead: $wait / 1000}}
        wires: [in -> level -> out])",
                Worker::present);
    const auto arrival = [&] {
        track.run();
        track.ports.at("in_1")[0] = 0.5;
        const Samples heard = track.run();
        track.ports.at("in_1")[0] = 0;
        return std::ranges::max_element(heard) - heard.begin();
    };
    CHECK(arrival() == 48);
    track.control("wait") = 2;
    CHECK(arrival() == 96);
    track.control("wait") = 1e6; // Out of the node's range.
    CHECK(arrival() == 96);

    track.control("wait") = 3;
    track.ports.at("in_1")[block - 1] = 0.5;
    track.run();
    track.ports.at("in_1")[block - 1] = 0;
    track.restart();
    CHECK(track.run() == Samples(block));
    CHECK(arrival() == 144);
    CHECK(track.offences == 0);
}
