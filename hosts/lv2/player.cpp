#include "hosts/lv2/player.hpp"

#include "render/offline.hpp"

#include <dspatch/plugin.hpp>

#include <charconv>
#include <cmath>

namespace dspatch::lv2 {
namespace {

constexpr double glideSeconds = 0.02;
constexpr std::size_t mostComplaints = 100;

/// The float nearest 0.002 stands for 0.002.
double asWritten(float value) {
    const std::string shortest = fmt::format("{}", value);
    double meant = value;
    std::from_chars(shortest.data(), shortest.data() + shortest.size(), meant);
    return meant;
}

} // namespace

Player::Player(const Layout& bundle, EngineOptions options, Log toHost)
    : layout(bundle), log(std::move(toHost)) {
    Registry registry;
    for (const std::filesystem::path& plugin : layout.plugins)
        registry.load(plugin);
    options.registry = &registry;
    options.onWarning = [this](const Diagnostic& warning) { complain(warning.text()); };
    running.emplace(loadPatch(layout.patch, {.rate = options.rate, .deferFaults = true}), options);
    for (const Layout::Control& control : layout.controls)
        values.push_back(control.initial);
    readRules();
}

void Player::setControls(const std::vector<float>& wanted) {
    // The first values do not glide, and the score sees them too.
    const bool isFirst = lastSeen.empty();
    if (isFirst)
        lastSeen = values;
    std::vector<std::size_t> fixed;
    bool hasChanged = false;
    for (std::size_t control = 0; control < wanted.size(); ++control) {
        const float value = wanted[control];
        if (!std::isfinite(value) || value == std::exchange(lastSeen[control], value))
            continue;
        hasChanged = true;
        if (isFirst || !glide(control, value))
            fixed.push_back(control);
    }
    std::vector<float> all = values;
    for (const std::size_t control : fixed)
        all[control] = wanted[control];
    if (!fixed.empty() && !reload(all) && fixed.size() > 1)
        for (const std::size_t control : fixed) { // One that is refused must not hold back the rest.
            all = values;
            all[control] = wanted[control];
            reload(all);
        }
    if (hasChanged)
        readRules();
}

Data Player::params(const std::vector<float>& controls) const {
    Data changed = Data::map();
    for (std::size_t control = 0; control < controls.size(); ++control)
        if (controls[control] != layout.controls[control].initial)
            changed.add(layout.controls[control].name, asWritten(controls[control]));
    return changed;
}

bool Player::glide(std::size_t control, float value) {
    try {
        running->edit().set("", {{layout.controls[control].name, asWritten(value)}}, glideSeconds).commit();
    } catch (const PatchError&) {
        return false;
    }
    values[control] = value;
    return true;
}

bool Player::reload(const std::vector<float>& controls) {
    try {
        running->edit()
            .replace(loadPatch(layout.patch, {.params = params(controls), .rate = running->rate()}))
            .commit();
    } catch (const PatchError& error) {
        complain("a control is ignored: " + error.faults()[0].text());
        return false;
    }
    values = controls;
    return true;
}

void Player::readRules() {
    if (!layout.hasMidi)
        return;
    const Patch& whole = running->patch();
    Patch present{.circuits = whole.circuits, .main = whole.main, .midi = whole.midi, .tempo = whole.tempo};
    for (std::size_t control = 0; control < values.size(); ++control)
        present.main.params.set(layout.controls[control].name, asWritten(values[control]));
    Diagnostics known; // They were checked when the patch loaded.
    auto next = std::make_unique<patch::MidiMap>(present, known);
    if (rules)
        next->carryOn(*rules);
    rules = std::move(next);
}

void Player::play(const patch::MidiMessage& message, std::int64_t frame) {
    std::vector<Cue> cues;
    Diagnostics faults;
    faults.attempt([&] { rules->obey(message, cues); });
    for (Cue& cue : cues)
        faults.attempt([&] { running->edit().at(frame).cue(std::move(cue)).commit(); });
    for (const Diagnostic& fault : faults.sorted())
        complain("a MIDI message is ignored: " + fault.text());
}

void Player::dispatch() {
    running->dispatch();
    if (const std::optional<Fault> fault = running->fault())
        complain(render::describeFault(*fault, running->rate()).text());
}

void Player::complain(const std::string& text) {
    if (complaints.size() < mostComplaints && complaints.insert(text).second)
        log(text);
}

} // namespace dspatch::lv2
