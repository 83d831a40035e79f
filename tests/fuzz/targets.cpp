#include "targets.hpp"

#include "base/formula.hpp"
#include "base/text.hpp"
#include "import/ness/element.hpp"
#include "import/ness/import.hpp"
#include "import/ness/matlab/reader.hpp"
#include "import/rayverb/import.hpp"
#include "live/osc.hpp"
#include "patch/document.hpp"
#include "patch/midi_file.hpp"
#include "patch/yaml.hpp"

#include "../../plugins/room/obj_text.hpp"
#include "../../plugins/room/support.hpp"

#include <fstream>

namespace fuzz {
namespace {

using namespace dspatch;
using Folder = std::filesystem::path;

void require(bool holds, const char* claim) {
    if (!holds)
        throw std::logic_error(claim);
}

/// An input never leads to any other file.
LoadOptions sealed() {
    return {.onFile = [](const std::filesystem::path&) { fail({}, "other files are not read here"); }};
}

constexpr const char* bench = R"(
tempo: [[0, 120], [4, 90]]
params: {level: 0.5, pair: [1, 2], word: text}
circuits:
  note: {params: {freq: 440, level: 1}, nodes: {x: {type: constant, value: $level}}, wires: [x -> out]}
  pass: {params: {gain: 1}, nodes: {g: {type: gain, gain: $gain}}, wires: [in -> g -> out, in.side -> out.2]}
nodes:
  tone: sine
  env: adsr
  sum: mix
  amp: {type: gain, gain: $level}
  line: {type: delay, samples: 4, max: 10ms}
  box: pass
  pad: {type: voices, circuit: note, max: 2}
wires: [env -> tone.amp -> amp -> box -> sum -> line -> out, pad -> sum]
)";

/// Wires and scores are finished by the engine, which is cheap with these nodes.
void playWith(const char* section, Data written) {
    static const Data document = patch::readYaml(bench, locationOfFile("bench"));
    Data changed = document;
    changed.set(section, std::move(written));
    Engine engine(patch::readPatch(std::move(changed), sealed()));
}

/// Two files come as one, with a line of "====" between them.
std::array<std::string, 2> writePair(std::string_view bytes, const Folder& scratch) {
    constexpr std::string_view mark = "\n====\n";
    const std::size_t at = std::min(bytes.find(mark), bytes.size());
    std::array<std::string, 2> files{scratch / "first", scratch / "second"};
    for (const std::string& file : files)
        std::filesystem::remove(file); // Some file systems flush a file that is cut short.
    std::ofstream(files[0], std::ios::binary) << bytes.substr(0, at);
    std::ofstream(files[1], std::ios::binary) << bytes.substr(std::min(at + mark.size(), bytes.size()));
    return files;
}

void readText(std::string_view bytes, const Folder&) {
    const std::string text = decodeText(bytes, {});
    const std::string marked = "##" + text + "#";
    require(decodeText(marked, {}) == marked, "decoded text is UTF-8, with plain line ends");
}

void readPatch(std::string_view bytes, const Folder&) {
    parsePatch(bytes, sealed());
}

void readFormula(std::string_view bytes, const Folder&) {
    applyUnit(1, bytes);
    noteFrequency(bytes);
    const auto with = [&](Formula::Meaning meaning) {
        const Formula formula(bytes, [&](std::string_view name) {
            return name == "$x" ? std::optional(meaning) : std::nullopt;
        });
        return formula.evaluate(std::array{0.75});
    };
    const double folded = with({{0.75}}), running = with({{}, 0});
    require(folded == running || (std::isnan(folded) && std::isnan(running)), "folding keeps the value");
}

void readWires(std::string_view bytes, const Folder&) {
    Data wires = Data::list();
    for (const std::string_view line : split(bytes, "\n"))
        wires.items.emplace_back(std::string(line));
    playWith("wires", std::move(wires));
}

void readScore(std::string_view bytes, const Folder&) {
    playWith("score", patch::readYaml(bytes, locationOfFile("score")));
}

void readMidi(std::string_view bytes, const Folder&) {
    double last = 0;
    for (const patch::MidiNote& note : patch::readMidiNotes(bytes, {})) {
        require(std::isfinite(note.time + note.length) && note.length >= 0, "a note has a length");
        require(note.time >= std::exchange(last, note.time), "notes come in order");
    }
}

void readOsc(std::string_view bytes, const Folder&) {
    Engine engine(parsePatch(bench));
    live::Inbox inbox(engine, [](const Diagnostic&) {});
    live::FrameClock clock(engine.rate());
    clock.note(0, 0, 0.005);
    std::vector<char> packet(bytes.begin(), bytes.end());
    live::OscReader(inbox, clock).read(packet, {0, std::uint64_t{3'900'000'000} << 32});
    inbox.flush();
}

void readNess(std::string_view bytes, const Folder& scratch) {
    const auto files = writePair(bytes, scratch);
    const ness::Import import = ness::importFiles(ness::Flags({"-i", files[0], "-s", files[1]}));
    Diagnostics faults;
    require(faults.attempt([&] { patch::readYaml(patch::writeYaml(import.document), {}); }),
            "an imported patch can be read back");
}

void readMatlab(std::string_view bytes, const Folder&) {
    Diagnostics faults;
    ness::matlab::read(decodeText(bytes, {}), {}, {}, faults);
}

void readXml(std::string_view bytes, const Folder&) {
    ness::readXml(decodeText(bytes, {}), {}, "instrument");
}

void readObj(std::string_view bytes, const Folder&) {
    try {
        require(room::tidyObj(std::string(bytes), "model").text.find('\0') == std::string::npos,
                "Assimp gets text");
    } catch (const room::Fault& fault) {
        fail({}, "{}", fault.what());
    }
}

void readRayverb(std::string_view bytes, const Folder& scratch) {
    const auto files = writePair(bytes, scratch);
    const rayverb::Import import = rayverb::importFiles({files[0], scratch / "model.obj", files[1]}, scratch);
    Diagnostics faults;
    require(faults.attempt([&] { patch::readYaml(import.text(), {}); }),
            "an imported patch can be read back");
}

} // namespace

const std::vector<Target>& targets() {
    static const std::vector<Target> all{
        {"text", readText},     {"patch", readPatch}, {"formula", readFormula}, {"wires", readWires},
        {"score", readScore},   {"midi", readMidi},   {"osc", readOsc},         {"ness", readNess},
        {"matlab", readMatlab}, {"xml", readXml},     {"obj", readObj},         {"rayverb", readRayverb}};
    return all;
}

std::string attempt(const Target& target, std::string_view bytes, const std::filesystem::path& scratch) {
    try {
        target.read(bytes, scratch);
        return "";
    } catch (const PatchError& error) {
        return error.what();
    } catch (const FormulaError& error) {
        return error.what();
    }
}

} // namespace fuzz
