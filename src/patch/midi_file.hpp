// Standard MIDI files, of types 0 and 1.
#pragma once

#include <dspatch/error.hpp>

#include <string_view>

namespace dspatch::patch {

/// A channel message.
struct MidiMessage {
    enum Kind { noteOff = 8, noteOn, keyPressure, control, program, pressure, bend };
    static constexpr int sustain = 64, allSoundOff = 120, allNotesOff = 123;

    double time = 0; ///< Seconds.
    int status = 0, first = 0, second = 0;

    /// A note that starts with no velocity ends instead.
    int kind() const { return status >> 4 == noteOn && second == 0 ? noteOff : status >> 4; }
    int channel() const { return (status & 0x0f) + 1; }
};

struct MidiNote {
    double time = 0, length = 0; ///< Seconds. The sustain pedal lengthens a note.
    int channel = 0;             ///< From 1.
    int number = 0, velocity = 0;
};

/// These are in order of time. At the file's end, each channel gets "all sound off". They throw PatchError,
/// at `where`.
std::vector<MidiMessage> readMidiMessages(std::string_view bytes, const Location& where);
std::vector<MidiNote> readMidiNotes(std::string_view bytes, const Location& where);

} // namespace dspatch::patch
