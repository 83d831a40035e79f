// The user thread's half of the plugin: it turns controls and MIDI into edits.
#pragma once

#include "hosts/lv2/layout.hpp"
#include "patch/midi_map.hpp"

#include <dspatch/engine.hpp>

#include <set>

namespace dspatch::lv2 {

class Player {
public:
    using Log = std::function<void(const std::string&)>;

    /// Throws PatchError. `options` give the rate.
    Player(const Layout& bundle, EngineOptions options, Log toHost);

    /// Glides to the values that can move, and prepares the patch again for the others.
    void setControls(const std::vector<float>& wanted);
    void play(const patch::MidiMessage& message, std::int64_t frame);
    void dispatch();

    Engine& engine() { return *running; }

private:
    Data params(const std::vector<float>& controls) const;
    bool glide(std::size_t control, float value);
    bool reload(const std::vector<float>& controls);
    void readRules();
    void complain(const std::string& text);

    const Layout& layout;
    Log log;
    std::set<std::string> complaints;
    std::optional<Engine> running;
    std::unique_ptr<patch::MidiMap> rules;
    std::vector<float> values;   ///< Of the controls, as they sound.
    std::vector<float> lastSeen; ///< As they were last asked for; empty before that.
};

} // namespace dspatch::lv2
