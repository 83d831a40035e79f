// Files as people save and type them.
#include "../support/files.hpp"

#include "base/text.hpp"

#include <sndfile.hh>

using namespace rig;
using namespace std::string_literals;

namespace {

std::string replaced(std::string text, std::string_view from, std::string_view to) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
    return text;
}

/// The only letter beyond ASCII that the samples have is é.
std::string asLatin1(const std::string& text) {
    return replaced(text, "é", "\xe9");
}

std::string widened(const std::string& text, std::size_t zerosBefore, std::size_t zerosAfter) {
    std::string wide;
    for (const char letter : asLatin1(text))
        wide.append(zerosBefore, '\0').append(1, letter).append(zerosAfter, '\0');
    return wide;
}

std::vector<std::pair<std::string, std::string>> waysToSave(const std::string& text) {
    const std::string windows = replaced(text, "\n", "\r\n");
    return {{"a byte-order mark", "\xef\xbb\xbf" + text},
            {"CRLF", windows},
            {"CR", replaced(text, "\n", "\r")},
            {"Latin-1", asLatin1(text)},
            {"UTF-16 from Windows", "\xff\xfe" + widened(windows, 0, 1)},
            {"big-endian UTF-16 with no mark", widened(text, 1, 0)},
            {"blank rows", replaced(text, "\n", "\n\n \t\n")},
            {"trailing blanks", replaced(text, "\n", " \t\n")},
            {"no last line end", text.substr(0, text.size() - 1)}};
}

/// The command writes out.f64, which must be the same however the file was saved.
void checkEveryWay(const Scratch& scratch, const std::string& name, const std::string& text,
                   const std::string& command) {
    const auto soundOf = [&](const std::string& bytes) {
        scratch.write(name, bytes);
        const Result result = scratch.run("rm -f out.f64; " + command);
        REQUIRE_MESSAGE(result.status == 0, result.text);
        return scratch.readDoubles("out.f64");
    };
    const Samples clean = soundOf(text);
    REQUIRE(peak(clean) > 0);
    for (const auto& way : waysToSave(text)) {
        INFO(name, " with ", way.first);
        CHECK((soundOf(way.second) == clean));
    }
    scratch.write(name, text);
}

double valueOf(const std::string& setting) {
    return renderMono("nodes:\n  c:\n    type: constant\n    value: " + setting + "\nwires: [c -> out]",
                      {1})[0];
}

} // namespace

TEST_CASE("a patch and its table sound the same however they were saved") {
    checkEveryWay(Scratch(), "p.yaml", R"(# Un résumé
duration: 10ms
nodes:
  clé: {type: impulse, autoplay: false}
wires:
  - clé -> out
score:
  - to: clé
    columns: [time, amp]
    rows: |
      1ms   0.5   # accentué
      2 ms  -6dB
)",
                  "patchrun p.yaml -o out.f64");
}

TEST_CASE("NESS's text, XML and materials sound the same however they were saved") {
    const Scratch scratch;
    const std::string command =
        "patchrun ness -r --materials m.txt -i i.txt -s s.txt -o x && mv x*.f64 out.f64";
    scratch.write("m.txt", "acier 2e11 0.3 7850\n");
    scratch.write("s.txt", "duration 0.01\nstrike 0 a 0.4 0.4 0.001 1\n");
    checkEveryWay(scratch, "i.txt", "# métal\nplate a ACIER 0.002 0 0.2 0.15 6 3 1\noutput a 0.6 0.4 0\n",
                  command);
    checkEveryWay(scratch, "m.txt", "# trempé\nfer 1e11 0.3 7000\nAcier 2e11 0.3 7850\n", command);
    checkEveryWay(scratch, "s.txt", "duration 0.01 # durée\nstrike 0 a 0.4 0.4 0.001 1\n", command);
    checkEveryWay(scratch, "s.txt", R"(<?xml version="1.0"?>
<score> <!-- frappé -->
<duration>0.01</duration>
<strike><component>a</component><x>0.4</x><y>0.4</y>
<startTime>0</startTime><duration>0.001</duration><amplitude>1</amplitude></strike>
</score>
)",
                  command);
}

TEST_CASE("a mesh and the names of its materials are the same however they were saved") {
    if (!exists(buildRoot / "plugins/room.so"))
        return;
    const Scratch scratch;
    scratch.write("p.yaml", R"(duration: 50ms
nodes:
  c: impulse
  r: {type: room, model: m.obj, materials: {parquet ciré: Wood Floor}, source: [1, 1, 1], listener: [2, 1, 2], rays: 100}
wires: [c -> r -> out])");
    checkEveryWay(scratch, "m.obj", "# Exporté\nv 0 0 0\nv 9 0 0\nv 0 9 0\nusemtl Parquet_Ciré\nf 1 2 3\n",
                  "patchrun p.yaml -o out.f64");
}

TEST_CASE("units and names may be in any case, and typeset signs that have one meaning are read") {
    const auto plate = [](const std::string& settings) {
        return renderMono("nodes:\n  p: {type: plate, size: [0.2, 0.1], " + settings + R"(}
  s: {type: strike, body: p, at: [0.3, 0.4]}
  m: {type: pickup, body: p, at: [0.6, 0.7]}
wires: [m -> out]
score: [{to: s}])",
                          {200});
    };
    const Samples clean = plate("material: bronze, thickness: 0.002");
    for (const char* settings :
         {"material: Bronze, thickness: 2 MM", "material: BRONZE, thickness: 2\u00a0mm",
          "material: bronze, thickness: 2000\u03bcm"})
        CHECK((plate(settings) == clean));
    CHECK((plate("material: steel, thickness: 0.002") != clean));
    CHECK(valueOf("\u221220\u202fdB") == 0.1);
}

TEST_CASE("what could mean two things is refused with its cause") {
    const std::string head = "nodes:\n  c:\n    type: constant\n    value: ",
                      table = "nodes: {c: impulse}\nscore:\n- to: c\n  columns: [time, amp]\n  rows: |\n    ";
    for (const auto& each : std::vector<std::pair<std::string, std::string>>{
             {head + "0,5", "decimal point"},
             {head + "1 000", "no spaces in it"},
             {head + "\u20136dB", "word processor's dash"},
             {head + "2 \u00d7 3", "write * to multiply"},
             {head + "\x93"
                     "1\x94",
              "curly quotes"},
             {"wires:\n  \u2022 a -> out", "2:3: this is a word processor's bullet"},
             {"nodes:\n\u00a0\u00a0c: gain", "2:1: this is a no-break space"},
             {table + "0,5 1", "decimal point"},
             {table + "0;1", "put spaces or tabs between them"},
             {"{\\rtf1\\ansi nodes:}", "rich text"},
             {"PK\3\4", "office document"},
             {"version https://git-lfs", "git lfs pull"}})
        CHECK_HAS(faultOf(each.first), each.second);
    CHECK_HAS(parsePatch("params: {size: [0,6, 0,4]}").diagnostics.at(0).text(), "write a decimal point");
}

TEST_CASE("a path may have spaces and accents, and come from Windows or macOS") {
    const Scratch scratch;
    std::filesystem::create_directories(scratch / "mes pièces/Sons d'été");
    scratch.writeSound("mes pièces/Sons d'été/Clic 1.wav", {{0.5}});
    const auto play = [&](const std::string& path) {
        scratch.write("mes pièces/p.yaml",
                      "nodes:\n  f:\n    type: file_in\n    file: " + path + "\nwires: [f -> out]");
        return render(loadPatch(scratch / "mes pièces/p.yaml"), {1})[0][0];
    };
    for (const char* path : {"Sons d'été/Clic 1.wav", "Sons d'été\\Clic 1.wav", "SONS D'ÉTÉ/clic 1.WAV",
                             "Sons d'e\u0301te\u0301/Clic 1.wav"})
        CHECK(play(path) == 0.5);
    scratch.writeSound("mes pièces/Sons d'été/CLIC 1.wav", {{0.25}});
    CHECK(play("Sons d'été/CLIC 1.wav") == 0.25);
    CHECK_THROWS_WITH_AS(play("Sons d'été/clic 1.wav"), doctest::Contains("there is no file"), PatchError);
}

TEST_CASE("sound files of every common depth, rate and width play at their own pitch and level") {
    struct Kind {
        int format, rate, channels;
        double precision;
    };
    const Scratch scratch;
    for (const Kind& kind : {Kind{SF_FORMAT_WAV | SF_FORMAT_PCM_U8, 8000, 1, 0.01},
                             {SF_FORMAT_WAV | SF_FORMAT_ULAW, 8000, 1, 0.03},
                             {SF_FORMAT_WAV | SF_FORMAT_PCM_16, 44100, 2, 1e-4},
                             {SF_FORMAT_WAVEX | SF_FORMAT_PCM_24, 96000, 6, 1e-4},
                             {SF_FORMAT_WAV | SF_FORMAT_PCM_32, 192000, 1, 1e-4},
                             {SF_FORMAT_RF64 | SF_FORMAT_FLOAT, 48000, 16, 1e-7},
                             {SF_FORMAT_AIFF | SF_FORMAT_PCM_24, 88200, 2, 1e-4},
                             {SF_FORMAT_CAF | SF_FORMAT_PCM_16, 22050, 2, 1e-4},
                             {SF_FORMAT_FLAC | SF_FORMAT_PCM_24, 32000, 8, 1e-4},
                             {SF_FORMAT_OGG | SF_FORMAT_VORBIS, 44100, 2, 0.03}}) {
        CAPTURE(kind.format);
        {
            SndfileHandle file(scratch / "sound", SFM_WRITE, kind.format, kind.channels, kind.rate);
            Samples frame(static_cast<std::size_t>(kind.channels));
            for (int index = 0; index < kind.rate / 10; ++index) {
                frame.back() = 0.5 * std::sin(tau * 440 * index / kind.rate);
                REQUIRE(file.writef(frame.data(), 1) == 1);
            }
        }
        const Samples got =
            renderMono(fmt::format("nodes: {{f: {{type: file_in, file: '{}'}}}}\nwires: [f.{} -> out]",
                                   scratch / "sound", kind.channels),
                       {3000});
        double worst = 0;
        for (std::size_t index = 1500; index < got.size(); ++index)
            worst = std::max(
                worst, std::abs(got[index] - 0.5 * std::sin(tau * 440 * static_cast<double>(index) / 48000)));
        CHECK(worst < kind.precision);
    }
}

TEST_CASE("a MIDI file may be wrapped by Windows or a Mac, and hold chunks and messages of other programs") {
    const Scratch scratch;
    scratch.write("p.yaml", "score: [{midi: song.mid, to: x, pitch: $note, length: $length}]");
    // At 96 ticks a beat: a system message, a track's name, and a note from beat 1 to beat 2.
    const std::string head = "MThd\0\0\0\6\0\0\0\1\0\x60"s,
                      track =
                          "MTrk\0\0\0\x15\0\xf0\2\x7e\xf7\0\xff\3\1A\x60\x90\x3c\x40\x60\x3c\0\0\xff\x2f\0"s;
    for (const std::string& bytes :
         {head + track, head + "XFIH\0\0\0\2ab"s + track, head + track + "\0\0\x1a"s,
          "RIFF\x37\0\0\0RMIDdata\x2b\0\0\0"s + head + track, std::string(128, '\0') + head + track}) {
        scratch.write("song.mid", bytes);
        const Patch patch = loadPatch(scratch / "p.yaml");
        REQUIRE(patch.score.size() == 1);
        CHECK(patch.score[0].time == 0.5);
        CHECK(patch.score[0].fields.find("pitch")->number == 60);
        CHECK(patch.score[0].fields.find("length")->number == 0.5);
    }
}
