// The figures are those of docs/files.md.
#include "../support/files.hpp"

#include "base/limits.hpp"

using namespace rig;

namespace {

#if defined(__SANITIZE_ADDRESS__)
constexpr bool canCap = false; // The sanitizer maps terabytes.
#else
constexpr bool canCap = true;
#endif

std::string repeated(const std::string& text, std::size_t count) {
    std::string all;
    while (count-- > 0)
        all += text;
    return all;
}

/// Circuits that hold ten of the one below, or fewer at the top.
std::string nested(int levels, const std::string& node, int atTop = 10) {
    std::string patch = fmt::format("nodes: {{x: c{}}}\nwires: [x -> out]\ncircuits:\n"
                                    "  c0: {{nodes: {{n: {}}}, wires: [in -> n -> out]}}\n",
                                    levels, node);
    for (int level = 1; level <= levels; ++level) {
        std::string nodes, chain = "in";
        for (int index = 0; index < (level == levels ? atTop : 10); ++index) {
            nodes += fmt::format("n{}: c{}, ", index, level - 1);
            chain += fmt::format(" -> n{}", index);
        }
        patch += fmt::format("  c{}: {{nodes: {{{}}}, wires: [{} -> out]}}\n", level, nodes, chain);
    }
    return patch;
}

std::string heard(const std::string& body) {
    return "nodes:\n  sheet: {" + body + "}\n  mic: {type: pickup, body: sheet}\nwires: [mic -> out]\n";
}

/// With so little memory, a refusal that came after allocating would not be this one.
void checkRefusal(const Scratch& scratch, const std::string& arguments, const std::string& message) {
    const Result result = scratch.run((canCap ? "ulimit -v 524288; patchrun " : "patchrun ") + arguments);
    CHECK_HAS(result.text, message);
    CHECK_MESSAGE(result.status == 2, result.text);
}

void checkRefusals(const std::vector<std::pair<std::string, std::string>>& patches) {
    const Scratch scratch;
    for (const auto& [patch, message] : patches) {
        scratch.write("p.yaml", patch);
        checkRefusal(scratch, "p.yaml --threads 1 --duration 0", message);
    }
}

} // namespace

TEST_CASE("a patch past a limit is refused before it takes the memory") {
    checkRefusals({
        {"params: {a: [" + repeated(",", 20'000'000) + "]}", "the limit is 20000000"},
        {"params: " + repeated("{a: ", 101), "nested more than 100 deep"},
        {"params: {a: " + std::string(5000, '(') + "1}\nnodes: {g: {type: gain, gain: $a}}", "nested"},
        {nested(7, "gain"), "more than 2000000 nodes"},
        {"nodes: {c: impulse}\nscore: [{repeat: 1500, score: [{repeat: 1500, to: c}]}]",
         "more than 2000000 events"},
        {"duration: 1e9", "to 1e+08"},
    });
}

TEST_CASE("a body that is given in millimetres is named, with what it would need") {
    const std::string plate = heard("type: plate, material: steel, thickness: 2mm, size: [600, 400]");
    checkRefusals({
        {plate, "p.yaml:2:63: plate \"sheet\": a size of 600 x 400 m needs"},
        {plate, "GiB, and the limit is 4e+07 nodes; are its sides in millimetres"},
        {heard("type: nonlinear_plate, size: [600, 400]"),
         "GiB, and the limit is 1000 cells; is it in millimetres"},
        {heard("type: modal_plate, size: [600, 400]"), "in millimetres"},
        {heard("type: airbox, size: [600, 400, 300]"), "GiB of memory, but only"},
        {heard("type: string, length: 650, tension: 80"), "in millimetres"},
    });
}

TEST_CASE("a patch within the limits that the memory cannot hold is refused with both sizes" *
          doctest::skip(!canCap)) {
    const std::string shortage = "of memory, but only";
    checkRefusals({
        {"params: {a: [" + repeated("1,", 5'000'000) + "]}", shortage},
        {nested(6, "gain", 7), shortage},
        {nested(2, "{type: delay, time: 60s}"), shortage},
        {"nodes: {c: impulse}\nscore: [{repeat: 1900000, to: c}]", shortage},
        {heard("type: plate, material: steel, thickness: 2mm, size: [90, 90]"), shortage},
    });
}

TEST_CASE("a file that is too large is refused by its size or its header") {
    const Scratch scratch;
    scratch.write("tape.yaml", "nodes: {f: {type: file_in, file: tape.au}}\nwires: [f -> out]");
    // Sun's header for 16-bit mono at 48 kHz, which runs to the end of the file.
    scratch.write("tape.au", {".snd\0\0\0\x18\xff\xff\xff\xff\0\0\0\3\0\0\xbb\x80\0\0\0\1", 24});
    REQUIRE(scratch.run("truncate -s 257M huge; truncate -s 1100M tape.au").status == 0);
    checkRefusal(scratch, "huge", "larger than 256 MiB");
    checkRefusal(scratch, "ness -i huge -s huge", "larger than 256 MiB");
    checkRefusal(scratch, "tape.yaml", "4.3 GiB of memory, and the limit is 4 GiB");
}

TEST_CASE("sizes are told in MiB and GiB, and a shortage only where there is one") {
    CHECK(describeBytes(3 << 20) == "3 MiB");
    CHECK(describeBytes(0x1.8p30) == "1.5 GiB");
    CHECK(!findShortage(memoryLeft() / 2));
    CHECK(findShortage(memoryLeft() * 2 + 0x1p30));
}
