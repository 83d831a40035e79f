#include "../support/files.hpp"

using namespace rig;

namespace {

const std::string hiss = "duration: 1\nparams: {x: 1}\nnodes: {n: noise}\nwires: [n -> out]\n";

} // namespace

TEST_CASE("a write that fails part of the way leaves the older file of any kind as it was") {
    const Scratch scratch;
    scratch.write("p.yaml", hiss);
    scratch.write("level.yaml", hiss + "normalize: -1dB");
    for (const std::string command :
         {"p.yaml -o x.wav", "p.yaml -o x.flac", "p.yaml -o x.aiff", "p.yaml -o x.ogg", "p.yaml -o x.f64",
          "level.yaml -o x.wav", "p.yaml --plot x.png", "p.yaml --stats x.json"}) {
        const std::string name = command.substr(command.rfind(' ') + 1);
        scratch.write(name, "precious");
        const Result result =
            scratch.run((name == "x.json" ? "ulimit -f 0; patchrun " : "ulimit -f 8; patchrun ") + command);
        INFO(command, ": ", result.text);
        CHECK(result.status == 1);
        CHECK_HAS(result.text, name + ": cannot");
        CHECK(scratch.read(name) == "precious");
        std::filesystem::remove(scratch / name);
        CHECK(scratch.names() == "level.yaml p.yaml");
    }
}

TEST_CASE("a kill leaves the older file as it was") {
    const Scratch scratch;
    scratch.write("p.yaml", hiss);
    scratch.write("x.flac", "precious");
    const Result result = scratch.run(
        "patchrun p.yaml -o x.flac --duration 1e5 &\n"
        "until [ -n \"$(find -L /proc/$!/fd -type f -newer p.yaml -size +20k)\" ] || ! kill -0 $!; do "
        "sleep 0.02; done; kill -KILL $!; wait $!");
    CHECK(result.status == 128 + 9);
    CHECK(scratch.read("x.flac") == "precious");
    CHECK(scratch.run("ls").text == "p.yaml\nx.flac\n");
}

TEST_CASE("an output keeps the link and the permissions that it had") {
    const Scratch scratch;
    scratch.write("p.yaml", hiss);
    scratch.write("real.wav", "old");
    CHECK_HAS(scratch
                  .run("chmod 640 real.wav; ln -s real.wav link.wav; patchrun p.yaml -o link.wav; "
                       "stat -c %a real.wav; readlink link.wav")
                  .text,
              "640\nreal.wav\n");
    CHECK(scratch.readSound("real.wav")[0].size() == 48000);
}

TEST_CASE("a format that cannot pass 4 GiB says so before the render") {
    const Scratch scratch;
    scratch.write("p.yaml", hiss);
    const Result result = scratch.run("patchrun p.yaml -o x.aiff --duration 600min");
    CHECK_HAS(result.text, "cannot pass 4 GiB; write a .wav");
    CHECK(result.status == 2);
}
