#include "import/ness/formats.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace dspatch::ness {
namespace {

constexpr std::array<LineRule, 6> plateRules(std::string_view connection) {
    return {{{"samplerate", "samplerate", "samplerate"},
             {"plate", "plate", "@name $material thickness tension lx ly t60_0 t60_1000 boundaryCondition"},
             {"connection", "connection", connection},
             {"output", "output", "$component x y pan"},
             {"normalise_outs", "normaliseOuts", "normalise_outs"},
             {"normalize_outs", "normaliseOuts", "normalize_outs"}}};
}

constexpr std::array zeroRules =
    plateRules("$component $component x1 y1 x2 y2 linearStiffness nonLinearStiffness t60");
constexpr std::array zeroPt1Rules = plateRules("$component $component x1 y1 x2 y2 k alpha oneSided offset");

constexpr std::array scoreRules = std::to_array<LineRule>({
    {"duration", "duration", "duration"},
    {"highpass", "highpass", "$highpass"},
    {"strike", "strike", "startTime $component x y duration amplitude"},
    {"bow", "bow", "startTime $component x y fAmp vAmp duration friction rampTime"},
    {"audio", "wav", "$filename startTime $component x y gain"},
});

bool isPlateFamily(const std::string& family) {
    return family.empty() || family == "zero" || family == "zeroPt1";
}

std::optional<Document> readIfXml(std::string_view bytes, const Location& file, const std::string& family,
                                  std::string_view root) {
    const std::string text = decodeText(bytes, file);
    if (!looksLikeXml(text))
        return std::nullopt;
    if (!family.empty())
        fail(file, "this is XML, but only {} files were asked for; run patchrun ness or ness-framework",
             family);
    return Document{readXml(text, file, root), "XML"};
}

/// The other families are told by a mark that no plate file has.
void refuseOtherModels(const std::vector<Line>& lines) {
    for (const Line& line : lines) {
        const std::string& word = line.words[0].text;
        const bool isAssignment = word.find('=') != std::string::npos ||
                                  (line.words.size() > 1 && line.words[1].text.starts_with('='));
        if (isAssignment && !word.starts_with('%') &&
            std::ranges::count(zeroRules, word, &LineRule::keyword) == 0)
            refuseModel(line.words[0].where, "a Matlab-style file");
        if (std::ranges::count(split("airbox membrane drumshell bassdrum plate_output string"), word) > 0 ||
            (word == "plate" && line.words.size() > 2 && leadingNumber(line.words[2].text) &&
             line.words.size() != 9))
            refuseModel(line.words[0].where, "a multi-plate, soundboard or modal instrument");
    }
}

/// NESS takes the file for zeroPt1 only if some character follows a connection's tenth value.
bool isZeroPt1(const std::vector<Line>& lines) {
    return std::ranges::any_of(lines, [](const Line& line) {
        return line.words[0].text == "connection" && line.words.size() > 10 &&
               (line.words.size() > 11 || !line.endsAtWord);
    });
}

} // namespace

void refuseModel(const Location& where, std::string_view what) {
    fail(where,
         "this version cannot play {}; it reads NESS's linear plates, in the zero, zeroPt1 and XML formats",
         what);
}

Document readInstrument(const std::string& file, const std::string& family, Diagnostics& faults) {
    const Location where = locationOfFile(file);
    if (!isPlateFamily(family))
        refuseModel(where, "the family " + family);
    const std::string bytes = readBytes(file);
    if (std::optional<Document> xml = readIfXml(bytes, where, family, "instrument"))
        return std::move(*xml);

    std::vector<Line> lines = splitLines(bytes, where, faults);
    refuseOtherModels(lines);
    if (family == "zeroPt1" || (family.empty() && isZeroPt1(lines)))
        return {readLines(lines, zeroPt1Rules, where, faults), "zeroPt1"};
    bool hasWarned = false;
    for (Line& line : lines)
        if (line.words[0].text == "connection" && line.words.size() == 11) {
            if (!std::exchange(hasWarned, true))
                faults.warn(line.words[10].where, "ten values make a contact, but NESS reads this file's "
                                                  "connections as springs and ignores the tenth, so that "
                                                  "is what you get; for contacts add --family zeroPt1");
            line.words.pop_back();
        }
    return {readLines(lines, zeroRules, where, faults), "zero"};
}

Document readScore(const std::string& file, const std::string& family, Diagnostics& faults) {
    const Location where = locationOfFile(file);
    const std::string bytes = readBytes(file);
    if (std::optional<Document> xml = readIfXml(bytes, where, family, "score"))
        return std::move(*xml);
    return {readLines(splitLines(bytes, where, faults), scoreRules, where, faults), "zero"};
}

} // namespace dspatch::ness
