// A patch's `midi` rules: what notes, controllers, bend and pressure do.
#pragma once

#include "patch/cue_reader.hpp"
#include "patch/midi_file.hpp"

#include <bitset>

namespace dspatch::patch {

class MidiMap {
public:
    /// Rules that are at fault are left out.
    MidiMap(const Patch& whole, Diagnostics& faults);
    MidiMap(const MidiMap&) = delete;
    MidiMap& operator=(const MidiMap&) = delete;

    /// Adds the cues that a message gives, at its time. Throws PatchError.
    void obey(const MidiMessage& message, std::vector<Cue>& cues);
    /// What each rule gives for messages across its range: see Patch::expected.
    std::vector<Cue> samples(Diagnostics& faults);
    /// Takes over which keys and pedals are down, so that notes still end after a reload.
    void carryOn(const MidiMap& earlier) { channels = earlier.channels; }

private:
    struct Rule {
        int kind = MidiMessage::noteOn;
        int channel = 0;         ///< 0 is any.
        int low = 0, high = 127; ///< Of its notes, or its one controller.
        Entry entry;

        bool hears(const MidiMessage& message) const;
    };

    struct Channel {
        std::vector<int> sounding; ///< In the order struck.
        std::bitset<128> isDown;
        bool isPedalDown = false;
    };

    Rule readRule(const Data& written);
    int wholeNumber(const Data& data, int low, int high);
    void apply(const Rule& rule, const MidiMessage& message, std::vector<Cue>& cues);
    template <typename Ends>
    void release(const MidiMessage& message, Ends ends, std::vector<Cue>& cues);

    const Patch patch; ///< A copy of what the rules refer to, since an engine's own changes with every edit.
    runtime::Variables variables;
    runtime::Params params{variables, nullptr};
    CueReader reader{patch, params};
    std::vector<Rule> rules;
    std::array<Channel, 16> channels;
};

/// The cues that a MIDI file gives by a patch's rules, from `start` seconds on. Throws PatchError.
std::vector<Cue> mapMidiFile(const Patch& patch, const std::filesystem::path& file, const Location& namedAt,
                             double start = 0, int channel = 0);

/// What to add to a patch that has no rules.
inline constexpr std::string_view midiAdvice = "the patch does not say what MIDI should do; add rules, as in "
                                               "\"midi: [{to: mallet, force: 400 * $velocity}]\"";

} // namespace dspatch::patch
