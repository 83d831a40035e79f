// CLI11 cannot read these: they have one dash, and `-flag:body` takes a value only if one follows.
#include "import/ness/flags.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "import/ness/element.hpp"

#include <algorithm>
#include <array>

namespace dspatch::ness {
namespace {

struct Flag {
    std::string_view name;
    std::string_view value; ///< Empty for a switch; N for a number.
    bool isPerBody;
    std::string_view help;
};

constexpr std::array known = std::to_array<Flag>({
    {"-i", "FILE", false, "the instrument (instrument.txt)"},
    {"-s", "FILE", false, "the score (score.txt)"},
    {"-o", "BASE", false, "the start of the sound files' names (output)"},
    {"-r", "", false, "also write raw doubles"},
    {"-c", "stereo|all", false, "stereo leaves out the mono files"},
    {"-normalise_outs", "", false, "give the outputs equal peaks before the mix"},
    {"-interpolate_inputs", "", true, "place strikes, plucks and sound files between nodes"},
    {"-interpolate_outputs", "", true, "place outputs between nodes"},
    {"-negate_inputs", "", true, "turn strikes, plucks and sound files over"},
    {"-loss_mode", "N", true, "0 for no loss; -1 for none at 0 Hz"},
    {"-fixpar", "N", true, "widen the grid's cells by this factor"},
    {"-impulse", "", true, "start with the middle node displaced"},
    {"-energy", "", false, "write energy.txt, with no loss and no inputs"},
    {"-linear", "", true, "drop the non-linearity of gongs and drum heads"},
    {"-symmetric", "", true, "solve their system in its symmetric form"},
    {"-iterinv", "N", true, "iterations of their coupling to air"},
    {"-pcg_tol", "N", true, "their solver's tolerance"},
    {"-pcg_max_it", "N", true, "their solver's limit"},
    {"-no_recalc_q", "", true, "keep an air box's least spacing"},
    {"-max_threads", "N", false, "the most threads to use (all cores)"},
    {"-e", "", false, "estimate the time, and write no sound"},
    {"-v", "", false, "print the version"},
    {"-log_state", "", true, "write every step's grid to BODY-state.bin"},
    {"-log_matrices", "", true, "write the update matrices to BODY-B.txt and so on"},
    {"-disable_gpu", "", true, "keep all on the CPU"},
    {"-cuda_2d_block_w", "N", false, ""},
    {"-cuda_2d_block_h", "N", false, ""},
    {"-cuda_3d_block_w", "N", false, ""},
    {"-cuda_3d_block_h", "N", false, ""},
    {"-cuda_3d_block_d", "N", false, ""},
    {"--family", "NAME", false, "read the files as that single code would: zero, zeroPt1, ..."},
    {"--materials", "FILE", false, "the table of materials (materials.txt beside the program)"},
    {"--gpu", "auto|off|emulate", false, "where plates and air run (auto)"},
    {"--help", "", false, "print this"},
});

const Flag* findFlag(std::string_view name) {
    name = name == "-normalize_outs"  ? "-normalise_outs"
           : name == "-pcg_tolerance" ? "-pcg_tol"
           : name == "-h"             ? "--help"
                                      : name;
    const auto* found = std::ranges::find(known, name, &Flag::name);
    return found != known.end() ? found : nullptr;
}

std::string suggestFlag(std::string_view wrong) {
    std::vector<std::string> names;
    names.reserve(known.size());
    for (const Flag& flag : known)
        names.emplace_back(flag.name);
    return suggest(wrong, names);
}

void checkValue(const Flag& flag, const std::string& value) {
    const std::vector<std::string_view> choices = split(flag.value, "|");
    const std::optional<Leading> number = leadingNumber(value);
    if ((flag.value == "N" && (!number || !number->rest.empty())) ||
        (choices.size() > 1 && std::ranges::count(choices, value) == 0))
        fail({}, "{} takes {}, not {}", flag.name, flag.value == "N" ? "a number" : flag.value, quote(value));
}

std::optional<double> numberIn(const std::optional<std::string>& text) {
    const std::optional<Leading> number = text ? leadingNumber(*text) : std::nullopt;
    return number ? std::optional(number->value) : std::nullopt;
}

} // namespace

const std::vector<std::string>& familyNames() {
    static const std::vector<std::string> names{"zero",   "zeroPt1",     "soundboard", "mp3d",
                                                "guitar", "bowedstring", "modal",      "brass"};
    return names;
}

Flags::Flags(const std::vector<std::string>& arguments) {
    for (std::size_t index = 0; index < arguments.size(); ++index) {
        const std::string& argument = arguments[index];
        const std::string* next = index + 1 < arguments.size() ? &arguments[index + 1] : nullptr;
        if (argument.find(':') != std::string::npos) {
            const bool hasValue = next != nullptr && (!next->starts_with('-') || leadingNumber(*next));
            readForBodies(argument, hasValue ? arguments[++index] : "true");
            continue;
        }
        const Flag* flag = findFlag(argument);
        if (flag == nullptr)
            fail({}, "there is no flag {}{}", quote(argument),
                 suggestFlag(argument).empty() ? "; --help lists them" : suggestFlag(argument));
        if (!flag->value.empty() && next == nullptr)
            fail({}, "{} needs a value", argument);
        const std::string value = flag->value.empty() ? "true" : arguments[++index];
        checkValue(*flag, value);
        global[std::string(flag->name)] = value;
        if (flag->name == "-energy")
            global["-loss_mode"] = "0";
    }
    instrument = text("-i").value_or(instrument);
    score = text("-s").value_or(score);
    output = text("-o").value_or(output);
    materials = text("--materials").value_or("");
    family = text("--family").value_or("");
    if (!family.empty() && std::ranges::count(familyNames(), family) == 0)
        fail({}, "there is no family {}{}", quote(family), suggest(family, familyNames()));
}

void Flags::readForBodies(const std::string& argument, const std::string& value) {
    const std::string name = argument.substr(0, argument.find(':'));
    const Flag* flag = findFlag(name);
    if (flag == nullptr || !flag->isPerBody) {
        warnings.push_back(fmt::format("{} does nothing: no such flag can be given for one body{}",
                                       quote(argument), flag == nullptr ? suggestFlag(name) : ""));
        return;
    }
    checkValue(*flag, value);
    if (flag->value.empty() && value != "true" && value != "false")
        warnings.push_back(fmt::format("{} counts as false for {}", quote(value), argument));
    for (const std::string_view body : split(std::string_view(argument).substr(name.size() + 1), ","))
        perBody.try_emplace({std::string(flag->name), std::string(body)}, value);
}

std::optional<std::string> Flags::text(const std::string& flag) const {
    const auto found = global.find(flag);
    return found != global.end() ? std::optional(found->second) : std::nullopt;
}

std::optional<double> Flags::number(const std::string& flag) const {
    return numberIn(text(flag));
}

bool Flags::isOn(const std::string& flag, const std::string& body, std::optional<bool> own) const {
    const auto found = perBody.find({flag, body});
    return found != perBody.end() ? found->second == "true" : own.value_or(isOn(flag));
}

std::optional<double> Flags::number(const std::string& flag, const std::string& body,
                                    std::optional<double> own) const {
    const auto found = perBody.find({flag, body});
    return found != perBody.end() ? numberIn(found->second) : own ? own : number(flag);
}

bool Flags::isOnAnywhere(const std::string& flag) const {
    return isOn(flag) ||
           std::ranges::any_of(namedBodies(), [&](const std::string& body) { return isOn(flag, body); });
}

std::vector<std::string> Flags::namedBodies() const {
    std::vector<std::string> names;
    names.reserve(perBody.size());
    for (const auto& entry : perBody)
        names.push_back(entry.first.second);
    return names;
}

std::string Flags::usage() {
    std::string text;
    for (const Flag& flag : known)
        if (!flag.help.empty())
            text += fmt::format("  {:26}{} {}\n", fmt::format("{} {}", flag.name, flag.value),
                                flag.isPerBody ? '*' : ' ', flag.help);
    return text + "A flag marked * may be given for some bodies only: -fixpar:a,b 1.2\n";
}

} // namespace dspatch::ness
