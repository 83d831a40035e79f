#include "../support/files.hpp"

#include "base/text.hpp"
#include "batch/grid.hpp"
#include "batch/share.hpp"
#include "batch/values.hpp"

#include <random>
#include <set>

using namespace rig;

namespace {

const std::string tone = R"(format: 1
duration: 100ms
params: {level: 0.5, freq: 1000, file: none}
nodes: {tone: {type: sine, freq: $freq, amp: $level}}
wires: [tone -> out]
)";

std::string spelt(const std::string& text) {
    try {
        return join(batch::readValues(text, "--sweep", 100), " ");
    } catch (const PatchError& error) {
        return error.what();
    }
}

} // namespace

TEST_CASE("lists and ranges are spelt out") {
    CHECK(spelt("1, 2 ,x") == "1 2 x");
    CHECK(spelt("3..1,8") == "3 2 1 8");
    CHECK(spelt("-0.3..0.1:0.1") == "-0.3 -0.2 -0.1 0 0.1");
    CHECK(spelt("0..1s:400ms") == "0ms 400ms 800ms");
    CHECK(spelt("-12dB..0dB:6dB") == "-12dB -6dB 0dB");
    CHECK(spelt("Bb3..C#4") == "A#3 B3 C4 C#4");
    CHECK(spelt("[1,2],min(1,2),\"a,b\",../a.wav") == "[1,2] min(1,2) a,b ../a.wav");
    CHECK_HAS(spelt("1,,2"), "empty value");
    CHECK_HAS(spelt("[1,2"), "do not match");
    CHECK_HAS(spelt("1s..2m"), "do not agree");
    CHECK_HAS(spelt("0..1e300"), "more than 100 values");
    for (const char* text : {"1..2:0", "1..", "C4..7", "C4..C5:0.5", "1..2:x"})
        CHECK_HAS(spelt(text), "is no range");
}

TEST_CASE("whatever the values are, their files are distinct and stay in their folder") {
    std::mt19937 random(1);
    const std::string letters = "aA./\\ ~_*\n";
    std::set<std::string> values;
    while (values.size() < 500) {
        std::string value;
        for (std::size_t count = 1 + random() % 4; count > 0; --count)
            value += letters[random() % letters.size()];
        values.insert('"' + value + '"');
    }
    const batch::Grid grid({"x=" + join({values.begin(), values.end()}, ",")});
    const batch::NameTemplate name("out/{x}/a.wav", grid);
    std::set<std::string> folders;
    for (std::size_t point = 0; point < grid.size(); ++point) {
        const std::filesystem::path folder =
            std::filesystem::path(name.nameOf(point)).lexically_normal().parent_path();
        CHECK(folder.parent_path() == "out");
        folders.insert(lowerCase(folder.string()));
    }
    CHECK(folders.size() == 500);
}

TEST_CASE("shares cover every point once, and evenly") {
    for (std::size_t size = 1; size < 9; ++size) {
        std::vector<int> takers(50);
        for (std::size_t rank = 0; rank < size; ++rank) {
            std::size_t count = 0;
            for (std::size_t point = 0; point < takers.size(); ++point)
                if (batch::Share{rank, size}.has(point))
                    ++takers[point], ++count;
            CHECK(count - 50 / size <= 1);
        }
        CHECK(takers == std::vector(50, 1));
    }
}

TEST_CASE("a sweep writes what single renders do, and their levels") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const Result result = scratch.run("patchrun p.yaml --sweep level=1,-20dB,0 --sweep freq=500..1000:500 "
                                      "-o 'lib/{level}/t{freq}.wav' --plot 'lib/{#}.png' --stats lib/s.json");
    CHECK_HAS(result.text, "6 rendered, 0 up to date, 0 failed");
    CHECK(result.status == 0);
    // A sine's RMS is 3.01 dB below its peak.
    CHECK(scratch.read("lib/manifest.csv") ==
          "file,level,freq,status,seconds,rate,channels,peak_db,rms_db,gain_db,error\n"
          "1/t500.wav,1,500,ok,0.1,48000,1,0.0,-3.01,0.0,\n"
          "1/t1000.wav,1,1000,ok,0.1,48000,1,0.0,-3.01,0.0,\n"
          "./-20dB/t500.wav,-20dB,500,ok,0.1,48000,1,-20.0,-23.01,0.0,\n"
          "./-20dB/t1000.wav,-20dB,1000,ok,0.1,48000,1,-20.0,-23.01,0.0,\n"
          "0/t500.wav,0,500,ok,0.1,48000,1,,,0.0,\n"
          "0/t1000.wav,0,1000,ok,0.1,48000,1,,,0.0,\n");
    scratch.run("patchrun p.yaml --set level=-20dB --set freq=500 -o one.wav --plot one.png");
    CHECK((scratch.read("one.wav") == scratch.read("lib/-20dB/t500.wav")));
    CHECK((scratch.read("one.png") == scratch.read("lib/3.png")));
    CHECK_HAS(scratch.read("lib/s_0_1000.json"), "\"frames\": 4800");

    scratch.write("p.yaml", tone + "normalize: -6dB\n");
    scratch.run("patchrun p.yaml --sweep level=-20dB --manifest m.json");
    CHECK_HAS(scratch.read("m.json"), R"("params":{"level":"-20dB"},"status":"ok")");
    CHECK_HAS(scratch.read("m.json"), R"("peak_db":-6.0,"rms_db":-9.01,"gain_db":14.0)");
}

TEST_CASE("values stay text in the manifest") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const std::string command =
        R"(patchrun p.yaml -o '{file}.wav' --sweep 'file==1+1,a"b"c,"x,y",../up,-a+b')";
    REQUIRE(scratch.run(command + " && " + command + " --manifest m.json").status == 0);
    CHECK(scratch.names() ==
          "-a+b.wav .patchrun 1+1.wav a_b_c.wav m.json manifest.csv p.yaml up.wav x_y.wav");
    for (const char* part :
         {"file,$file,status", "1+1.wav,'=1+1,ok", R"(,"a""b""c",ok)", R"(,"x,y",ok)", "./-a+b.wav,'-a+b,ok"})
        CHECK_HAS(scratch.read("manifest.csv"), part);
    CHECK_HAS(scratch.read("m.json"), R"({"file":"a\"b\"c"})");
}

TEST_CASE("a rerun skips what is finished, and nothing whose making has changed") {
    const Scratch scratch;
    scratch.write("lib.yaml", "circuits: {amp: {nodes: {g: gain}, wires: [in -> g -> out]}}\n");
    scratch.write("p.yaml", "use: [lib.yaml]\nplugins: [test_plugin]\nparams: {tape: a.wav, spare: 1}\n"
                            "nodes: {f: {type: file_in, file: $tape}, a: amp}\nwires: [f -> a -> out]\n");
    scratch.writeSound("a.wav", {{0.5, 0.25}});
    scratch.writeSound("b.wav", {{0.1, 0.2}});
    std::filesystem::copy(buildRoot / "tests/test_plugin.so", scratch.root);
    std::string options;
    const auto rerunAfter = [&](const std::string& change) {
        return scratch
            .run(change +
                 "; DSPATCH_PLUGIN_PATH=. patchrun p.yaml -o 'out/{#}.wav' --sweep tape=a.wav,b.wav " +
                 options)
            .text;
    };
    CHECK_HAS(rerunAfter("true"), "2 rendered, 0 up");
    const std::string manifest = scratch.read("out/manifest.csv");
    options = "--block 7 --threads 1";
    CHECK_HAS(rerunAfter("touch p.yaml a.wav; rm out/manifest.csv"), "0 rendered, 2 up");
    CHECK(scratch.read("out/manifest.csv") == manifest);
    CHECK_HAS(rerunAfter("rm out/1.wav"), "1 rendered, 1 up");
    CHECK_HAS(rerunAfter("truncate -s 100 out/2.wav"), "1 rendered, 1 up");
    CHECK_HAS(rerunAfter("touch -r b.wav time; cp a.wav b.wav; touch -r time b.wav"), "1 rendered, 1 up");
    CHECK(scratch.readSound("out/2.wav")[0][0] == 0.5);
    for (const char* change : {"echo 'rate: 44100' >>p.yaml", "echo '#' >>lib.yaml", "echo >>test_plugin.so",
                               "for record in out/.patchrun/*; do echo '{' >$record; done"})
        CHECK_HAS(rerunAfter(change), "2 rendered, 0 up");
    for (const char* option :
         {" --set spare=2", " --rate 32000", " --duration 1ms", " --bits 24", " --stats 's{#}.json'"}) {
        options += option;
        CHECK_HAS(rerunAfter("true"), "2 rendered, 0 up");
    }
    CHECK_HAS(rerunAfter("rm s1.json"), "1 rendered, 1 up");
}

TEST_CASE("a point that is refused, blows up or is killed does not stop the rest") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const std::string command = "patchrun p.yaml -o t.wav --threads 1 --sweep level=loud,1e300,0.5";
    const Result result = scratch.run(command);
    CHECK(result.status == 1);
    CHECK_HAS(result.text, "1 rendered, 0 up to date, 2 failed");
    CHECK_HAS(scratch.read("t_manifest.csv"), "t_loud.wav,loud,failed,,,,,,,");
    CHECK_HAS(scratch.read("t_manifest.csv"), "turned non-finite");
    CHECK(scratch.names() == ".patchrun p.yaml t_0.5.wav t_manifest.csv");
    CHECK_HAS(scratch.run(command).text, "0 rendered, 1 up to date, 2 failed");

    scratch.write("long.yaml", "duration: $time\nparams: {time: 1}\nnodes: {n: noise}\nwires: [n -> out]");
    const Result killed =
        scratch.run("ulimit -t 1; patchrun long.yaml --threads 1 --sweep time=1e8,1ms --manifest m.csv");
    CHECK_HAS(killed.text, "time=1e8: failed: ended by signal");
    CHECK_HAS(scratch.read("m.csv"), ",1ms,ok,0.001,");
}

TEST_CASE("a stopped sweep keeps what is finished, and no part of the rest") {
    const Scratch scratch;
    scratch.write("p.yaml", "duration: $time\nparams: {time: 1}\nnodes: {n: sine}\nwires: [n -> out]");
    const Result result =
        scratch.run("patchrun p.yaml --threads 1 --sweep time=1ms,1e5,2ms -o '{time}.ogg' 2>log &\n"
                    "until grep -qs 1/3 log || ! kill -0 $!; do sleep 0.02; done; kill $!; wait $!");
    CHECK(result.status == 1);
    CHECK_HAS(scratch.read("log"), "1 rendered, 0 up to date, 0 failed, 2 stopped");
    CHECK_HAS(scratch.read("manifest.csv"), "2ms.ogg,2ms,pending");
    CHECK(scratch.names() == ".patchrun 1ms.ogg log manifest.csv p.yaml");
}

TEST_CASE("ranks that run together make the files and manifest of one run, under each launcher") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const std::string command = "patchrun p.yaml --sweep freq=100..700:100 -o 'out/{freq}.wav'";
    // Within a batch script, these do not mean that there are other ranks.
    CHECK_HAS(scratch.run("SLURM_PROCID=0 SLURM_NTASKS=4 " + command + "; mv out plain").text, "7 rendered");
    for (const std::string launch :
         {"OMPI_COMM_WORLD_RANK=$i OMPI_COMM_WORLD_SIZE=4 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
          "PMI_RANK=$i PMI_SIZE=4", "SLURM_PROCID=$i SLURM_STEP_NUM_TASKS=4",
          "SLURM_ARRAY_TASK_ID=$((10 + i / 2 * 5)) SLURM_ARRAY_TASK_MIN=10 SLURM_ARRAY_TASK_MAX=15 "
          "SLURM_ARRAY_TASK_STEP=5 SLURM_ARRAY_TASK_COUNT=2 PMI_RANK=$((i % 2)) PMI_SIZE=2"}) {
        const Result result = scratch.run(
            fmt::format("rm -rf out; for i in 0 1 2 3; do {} {} & done; wait; diff -r -x .patchrun plain out",
                        launch, command));
        CHECK_MESSAGE(result.status == 0, result.text);
        for (const char* part :
             {"1 of 4: 1 rendered", "2 of 4: 2 rendered", "3 of 4: 2 rendered", "4 of 4: 2 rendered"})
            CHECK_HAS(result.text, part);
    }
    CHECK_HAS(scratch.run("rm -r out; " + command + " --share 2/2").text, "the last share to end writes");
    CHECK_HAS(scratch.run(command).text, "3 rendered, 4 up to date");
}

TEST_CASE("under mpirun, which would end the others, only the last rank exits with a failure") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    const auto statusOf = [&](int launch, int rank) {
        return scratch
            .run(fmt::format("PMIX_NAMESPACE={} OMPI_COMM_WORLD_RANK={} OMPI_COMM_WORLD_SIZE=2 "
                             "patchrun p.yaml --sweep level=loud,quiet,1 -o t.wav",
                             launch, rank))
            .status;
    };
    for (const int launch : {1, 2}) {
        CHECK(statusOf(launch, 0) == 0);
        CHECK(statusOf(launch, 1) == 1);
    }
}

TEST_CASE("a sweep that cannot work is refused before anything is written") {
    const Scratch scratch;
    scratch.write("p.yaml", tone);
    for (const auto& [options, message] :
         {std::pair("--sweep levl=1,2 -o a.wav", "did you mean \"level\""),
          {"--sweep level -o a.wav", "NAME=A,B,C"},
          {"--sweep level=1,1 -o a.wav", "twice"},
          {"--sweep level=1 --sweep level=2 -o a.wav", "swept twice"},
          {"--sweep level=1 --set level=2 -o a.wav", "both --set and --sweep"},
          {"--sweep level=1,2 -o '{levl}.wav'", "not swept"},
          {"--sweep level=1,2 -o '{level.wav'", "with no }"},
          {"--sweep level=1,2 -o 'a.{level}'", "must end in an extension"},
          {"--sweep level=1,2 --sweep freq=1,2 -o '{level}.wav'", "both be written to \"1.wav\""},
          {"--sweep level=1,11 --sweep freq=1,11 -o '{level}{freq}.wav'", "both be written to \"111.wav\""},
          {"--sweep level=1..2000 --sweep freq=1..2000 -o a.wav", "more than 1000000 points"},
          {"--sweep level=1 --manifest m.txt", ".csv or .json"},
          {"--sweep level=1 --share 0/2", "I from 1 to N"},
          {"--sweep level=1 --play", "excludes"}}) {
        const Result result = scratch.run(std::string("patchrun p.yaml ") + options);
        CHECK_HAS(result.text, message);
        CHECK(result.status == 2);
    }
    CHECK_HAS(scratch
                  .run("SLURM_ARRAY_TASK_ID=5 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=7 "
                       "SLURM_ARRAY_TASK_COUNT=3 patchrun p.yaml --sweep level=1")
                  .text,
              "not evenly numbered");
    CHECK(scratch.names() == "p.yaml");
}

TEST_CASE("a sweep does not write over a recording that it reads") {
    const Scratch scratch;
    scratch.write("p.yaml",
                  "params: {tape: a.wav, x: 1}\nnodes: {f: {type: file_in, file: $tape}}\nwires: [f -> out]");
    scratch.writeSound("a.wav", {{0.5}});
    const Result result = scratch.run("patchrun p.yaml --sweep x=a -o '{x}.wav'");
    CHECK_HAS(result.text, "the patch reads this file");
    CHECK(result.status == 2);
    CHECK(scratch.readSound("a.wav") == Sound{{0.5}});
}
