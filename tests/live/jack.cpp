// patchrun on a JACK server of the test's own, with real clients.
#include "../support/files.hpp"
#include "packets.hpp"

#include <arpa/inet.h>
#include <csignal>
#include <spawn.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>

using namespace rig;
using namespace std::chrono_literals;

namespace {

bool comesTrue(const std::function<bool()>& test) {
    for (int waited = 0; waited < 1000; ++waited, std::this_thread::sleep_for(20ms))
        if (test())
            return true;
    return false;
}

/// Sound goes only to this test's server: ALSA is given no devices, and no client may start a server.
std::string ownServerOnly() {
    return fmt::format(
        "export JACK_DEFAULT_SERVER=dspatch-test-{} JACK_NO_START_SERVER=1 JACK_NO_AUDIO_RESERVATION=1 "
        "ALSA_CONFIG_PATH='{}'; ",
        getpid(), (sourceRoot / "tests/live/alsa.conf").string());
}

/// A program in the background, whose output goes to a file.
class Child {
public:
    Child(const Scratch& folder, const std::string& command) : scratch(folder) {
        name = fmt::format("{}.log", std::hash<std::string>()(command));
        scratch.write(name, "");
        std::string line = fmt::format("{}cd '{}'; PATH='{}':$PATH; exec {} >{} 2>&1", ownServerOnly(),
                                       scratch.root.string(), buildRoot.string(), command, name),
                    shell = "sh", flag = "-c";
        std::array<char*, 4> words{shell.data(), flag.data(), line.data(), nullptr};
        REQUIRE(posix_spawnp(&id, "sh", nullptr, nullptr, words.data(), environ) == 0);
    }
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child() { end(SIGTERM); }

    pid_t process() const { return id; }
    std::string log() const { return scratch.read(name); }

    void await(const std::string& text, std::size_t from = 0) const {
        REQUIRE_MESSAGE(comesTrue([&] { return log().find(text, from) != std::string::npos; }), text,
                        " in: ", log());
    }

    /// The exit status, or -1 if it had to be killed.
    int end(int signal = 0) {
        int status = -1;
        if (id == 0)
            return status;
        kill(id, signal);
        if (!comesTrue([&] { return waitpid(id, &status, WNOHANG) == id; })) {
            kill(id, SIGKILL);
            waitpid(id, &status, 0);
        }
        id = 0;
        return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    }

    std::string oscPort() const {
        await("playing on");
        const std::string mark = "OSC: listening on 127.0.0.1:";
        return std::to_string(std::stoi(log().substr(log().find(mark) + mark.size())));
    }

private:
    const Scratch& scratch;
    std::string name;
    pid_t id = 0;
};

/// The server waits for its clients (-S), so a busy machine makes it slow but loses no samples.
struct Studio : Scratch {
    Studio() { REQUIRE_MESSAGE(client("jack_wait -w -t 30").status == 0, server.log()); }

    Result client(const std::string& command) const { return run(ownServerOnly() + command); }

    Sound record(const std::string& ports) const {
        REQUIRE(client("jack_rec -f port.wav -d 1 -b 32 -B 65536 " + ports).status == 0);
        return readSound("port.wav");
    }

    Child server{*this, "jackd -n $JACK_DEFAULT_SERVER -r -S -t 5000 -d dummy -r 48000 -p 256"};
};

std::vector<std::size_t> onsets(const Samples& samples) {
    std::vector<std::size_t> frames;
    for (std::size_t frame = 0; frame < samples.size(); ++frame)
        if (samples[frame] != 0)
            frames.push_back(frame);
    return frames;
}

void sendPackets(const std::string& port, const std::vector<std::string>& packets) {
    const int sender = socket(AF_INET, SOCK_DGRAM, 0);
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_port = htons(static_cast<std::uint16_t>(std::stoi(port)));
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    for (const std::string& packet : packets)
        sendto(sender, packet.data(), packet.size(), 0, reinterpret_cast<const sockaddr*>(&address),
               sizeof address);
    close(sender);
}

} // namespace

TEST_CASE("with no device, patchrun says how to render to a file, and nothing else") {
    const Scratch scratch;
    scratch.write("a.yaml", "{nodes: {x: sine}, wires: [x -> out]}");
    const Result result = scratch.run(ownServerOnly() + "patchrun a.yaml --play -o a.wav");
    CHECK(result.status == 1);
    CHECK(result.text ==
          "there is no audio device to play on; to render to a file instead, leave out --play and "
          "add -o FILE.wav\n");
    CHECK(scratch.names() == "a.yaml");
    CHECK(scratch.run("patchrun a.yaml --watch").status == 2);
}

TEST_CASE_FIXTURE(Studio, "what the JACK port gives, and what -o records, is what a render gives") {
    write("a.yaml", R"(
        duration: 60
        nodes:
          sheet: {type: plate, size: [0.2, 0.15]}
          mallet: {type: strike, body: sheet, force: 30}
          mic: {type: pickup, body: sheet}
          clock: {type: metro, freq: 3.7}
          hiss: {type: noise, amp: 0.2}
        wires: [clock -> mallet, hiss -> out.1, mic -> out.2])");
    CHECK_HAS(client("patchrun --list-devices").text, "system (JACK): 2 out, 2 in, 48000 Hz; the default");
    CHECK_HAS(client("patchrun a.yaml --play --audio-device sistem").text, "there are system (JACK)");
    Child player(*this, "patchrun a.yaml --play --audio-device jack -o take.wav");
    player.await("playing on");
    const Sound port = record("dspatch:out_0 dspatch:out_1");
    CHECK(player.end(SIGINT) == 0);
    CHECK_MESSAGE(std::ranges::count(player.log(), '\n') <= 4, player.log());

    const Sound take = readSound("take.wav");
    const Sound offline = render(read("a.yaml"), {take[0].size()});
    const std::span probe = std::span(port[0]).subspan(2000, 20);
    const auto isNear = [](double one, double other) { return std::abs(one - other) < 1e-7; };
    const auto start = static_cast<std::size_t>(
        std::search(offline[0].begin(), offline[0].end(), probe.begin(), probe.end(), isNear) -
        offline[0].begin());
    REQUIRE(start + 46000 <= offline[0].size());
    for (const std::size_t channel : {0, 1}) {
        CHECK(peak(port[channel]) > 0.01);
        CHECK(largestDifference(std::span(port[channel]).subspan(2000, 46000),
                                std::span(offline[channel]).subspan(start, 46000)) < 1e-7);
        CHECK(largestDifference(take[channel], offline[channel]) < 1e-7);
    }
}

TEST_CASE_FIXTURE(Studio, "a patch at another rate is resampled, and ends by itself") {
    write("a.yaml", "{rate: 32000, nodes: {x: {type: sine, freq: 1000, amp: 0.5}}, wires: [x -> out]}");
    Child player(*this, "patchrun a.yaml --play");
    player.await("48000 Hz (resampled from 32000)");
    CHECK_NEAR(amplitudeAt(record("dspatch:out_1")[0], 1000), 0.5, 1e-3);
    CHECK(player.end(SIGINT) == 0);
    CHECK(client("patchrun a.yaml --play --duration 0.1 -o take.wav").status == 0);
    CHECK(readSound("take.wav")[0].size() == 3200);
}

TEST_CASE_FIXTURE(Studio, "the input drives a body") {
    write("a.yaml", R"(
        nodes:
          jack: {type: audio_in, channel: 2}
          sheet: {type: plate, size: [0.2, 0.15], t60: [0.1, 0.1]}
          coil: {type: drive, body: sheet, force: 20}
          mic: {type: pickup, body: sheet}
        wires: [jack -> coil, mic -> out])");
    Child player(*this, "patchrun a.yaml --play"), source(*this, "jack_simple_client tone");
    player.await("2 out, 2 in");
    REQUIRE(comesTrue([&] { return client("jack_connect tone:output1 dspatch:in_1").status == 0; }));
    const Samples heard = record("dspatch:out_0")[0];
    CHECK(rms(heard) > 1e-4);
    CHECK_NEAR(peakFrequency(heard, 100, 2000), 48000 / 200.0, 0.5); // The client's table has 200 samples.
}

TEST_CASE_FIXTURE(Studio, "OSC and MIDI clients play it, and timed bundles keep their spacing") {
    write("a.yaml", R"(
        circuits: {key: {params: {note: 0}, nodes: {x: {type: constant, value: $note / 100}}, wires: [x -> out]}}
        nodes: {click: {type: impulse, amp: 0}, keys: {type: voices, circuit: key}}
        wires: [click -> out.1, keys -> out.2]
        midi: [{to: keys}])");
    Child sequencer(*this, "jack_midiseq seq 12000 0 60 6000");
    REQUIRE(comesTrue([&] { return contains(client("jack_lsp").text, "seq:out"); }));
    Child player(*this, "patchrun a.yaml --play --osc 0 --midi seq -o take.wav --stats stats.json");
    const std::string port = player.oscPort();
    CHECK(client("oscsend 127.0.0.1 " + port + " /click/amp f 0.5").status == 0);
    const auto start = static_cast<std::uint64_t>(std::time(nullptr) + 2'208'988'800 + 2) << 32;
    std::vector<std::string> packets;
    for (const std::uint64_t frame : {0, 777, 1000, 4321})
        packets.push_back(oscBundle(start + (frame << 32) / 48000, {oscMessage("/click")}));
    sendPackets(port, packets);
    for (int twice = 0; twice < 2; ++twice)
        client("oscsend 127.0.0.1 " + port + " /clock");
    player.await("did you mean \"click\"");
    for (int second = 0; second < 3; ++second)
        record("dspatch:out_0");
    CHECK(player.end(SIGTERM) == 0);

    const Sound take = readSound("take.wav");
    const std::vector<std::size_t> clicks = onsets(take[0]);
    REQUIRE(clicks.size() == 4);
    CHECK(clicks == std::vector{clicks[0], clicks[0] + 777, clicks[0] + 1000, clicks[0] + 4321});
    CHECK(take[0][clicks[0]] == 0.5);
    CHECK_NEAR(peak(take[1]), 0.6, 1e-6);
    CHECK_NEAR(static_cast<double>(onsets(take[1]).size()) / static_cast<double>(take[1].size()), 0.5, 0.2);
    CHECK(player.log().find("did you mean") == player.log().rfind("did you mean"));
    CHECK_HAS(read("stats.json"), "\"messages_ignored\": 2");
}

TEST_CASE_FIXTURE(Studio,
                  "a save reloads, keeps the state of what is unchanged, and a bad one changes nothing") {
    const auto library = [](double value) {
        return fmt::format(
            "circuits: {{level: {{nodes: {{x: {{type: constant, value: {}}}}}, wires: [x -> out]}}}}", value);
    };
    const std::string patch = "use: [lib.yaml]\nnodes: {tone: {type: sine, freq: 123.4}, dc: level}\n"
                              "wires: [tone -> out.1, dc -> out.2]\n";
    write("lib.yaml", library(0.125));
    write("a.yaml", patch);
    Child player(*this, "patchrun a.yaml --play --watch -o take.wav");
    player.await("playing on");
    const auto save = [&](const std::string& name, const std::string& text, const std::string& answer) {
        const std::size_t from = player.log().size();
        write("new", text);
        std::filesystem::rename(root / "new", root / name);
        player.await(answer, from);
    };
    save("lib.yaml", library(0.25), "reloaded\n");
    save("a.yaml", patch + "score: [{to: ton}]\n", "a.yaml:4:14: there is no node \"ton\"");
    save("a.yaml", "rate: 44100\n" + patch, "the rate cannot change");
    CHECK(record("dspatch:out_1")[0].back() == 0.25);
    save("a.yaml", patch.substr(0, patch.find("dc ->")) + "dc -> more -> out.2]\n", "\"more\"");
    save("a.yaml",
         "nodes: {tone: {type: sine, freq: 123.4}, up: {type: constant, value: 1}}\nwires: [tone -> out.1, "
         "up -> out.2]",
         "reloaded\n");
    CHECK(player.end(SIGINT) == 0);

    const Sound take = readSound("take.wav");
    CHECK(largestDifference(take[0], renderMono("{nodes: {x: {type: sine, freq: 123.4}}, wires: [x -> out]}",
                                                {take[0].size()})) < 1e-7);
    CHECK(take[1].front() == 0.125);
    CHECK(take[1].back() == 1);
}

TEST_CASE_FIXTURE(Studio, "a server that is lost gives a message and status 1, with the recording intact") {
    write("a.yaml",
          "{nodes: {x: {type: sine, amp: 0.5}, hit: impulse}, wires: [x -> out], midi: [{to: hit}]}");
    // PortAudio cannot close a lost device, so it is left as it is.
    Child player(*this, "env ASAN_OPTIONS=detect_leaks=0 patchrun a.yaml --play -o take.wav");
    player.await("playing on");
    record("dspatch:out_0");
    server.end(SIGTERM);
    CHECK(player.end() == 1);
    CHECK_HAS(player.log(), "the audio device system (JACK) was lost; the recording is kept");
    CHECK_MESSAGE(std::ranges::count(player.log(), '\n') <= 6, player.log());
    const Samples take = readSound("take.wav")[0];
    CHECK(take.size() > 48000);
    CHECK(largestDifference(take, renderMono(read("a.yaml"), {take.size()})) < 1e-7);
}

TEST_CASE_FIXTURE(Studio, "workers take the callback's priority, and where that is refused there are none") {
    write("a.yaml", R"(
        circuits:
          bell:
            nodes: {sheet: {type: plate, size: [0.5, 0.4]}, mic: {type: pickup, body: sheet}}
            wires: [mic -> out]
        nodes: {one: bell, other: bell}
        wires: [one -> out.1, other -> out.2])");
    const std::string command = "patchrun a.yaml --play --threads 2 --osc 0";
    if (DSPATCH_THREADS && run("chrt -f 5 true").status == 0) {
        Child player(*this, command);
        player.await("2 threads");
        // The callback and the worker, and no other: the policy is the 41st field.
        CHECK(run(fmt::format("cat /proc/{}/task/*/stat | cut -d' ' -f41 | grep -c 1", player.process()))
                  .text == "2\n");
    }
    Child refused(*this, (geteuid() == 0 ? "setpriv --bounding-set=-sys_nice,-ipc_lock " : "") +
                             ("prlimit --rtprio=0 --memlock=1000000 " + command));
    refused.await("playing on");
    CHECK_HAS(refused.log(), "real-time priority was refused");
    CHECK_HAS(refused.log(), "1 thread;");
}

TEST_CASE_FIXTURE(Studio, "under overload the quietest voices are shed, and it says so") {
    write("a.yaml", R"(
        circuits:
          bell:
            nodes: {sheet: {type: plate, size: [1.2, 1]}, mallet: {type: strike, body: sheet, force: 1}, mic: {type: pickup, body: sheet}}
            wires: [mic -> out]
        nodes: {bells: {type: voices, circuit: bell, max: 60}}
        wires: [bells -> out]
        score: [{repeat: 60, to: bells}])");
    Child player(*this, "patchrun a.yaml --play --threads 1");
    player.await("too heavy for this machine");
    CHECK_HAS(player.log(), "the costliest are \"bells\"");
    player.await("the quietest voices are being shed");
    CHECK(player.end(SIGINT) == 0);
}
