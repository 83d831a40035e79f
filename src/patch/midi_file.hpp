// Standard MIDI files, of types 0 and 1.
#pragma once

#include <dspatch/error.hpp>

#include <string_view>

namespace dspatch::patch {

struct MidiNote {
    double time = 0, length = 0; ///< Seconds. The sustain pedal lengthens a note.
    int channel = 0;             ///< From 1.
    int number = 0, velocity = 0;
};

/// In order of time. Throws PatchError, at `where`.
std::vector<MidiNote> readMidiNotes(std::string_view bytes, const Location& where);

} // namespace dspatch::patch
