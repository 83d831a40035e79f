// Live MIDI input, through RtMidi.
#pragma once

#include "patch/midi_file.hpp"

#include <functional>

namespace dspatch::live {

std::vector<std::string> listMidiPorts();

class MidiPorts {
public:
    /// Listens to the ports that have `name` in theirs, or else to every keyboard. In any case it offers a
    /// port of its own, `dspatch:in`, to each of ALSA and JACK. Throws PatchError if nothing has that name.
    explicit MidiPorts(const std::string& name);
    MidiPorts(const MidiPorts&) = delete;
    MidiPorts& operator=(const MidiPorts&) = delete;
    ~MidiPorts();

    /// Those that are connected or offered.
    const std::vector<std::string>& names() const { return titles; }
    /// Hands over what has come, each with its moment on the steady clock. Gives how many were lost.
    std::size_t collect(const std::function<void(const patch::MidiMessage&)>& receiver);
    /// For when the server is gone, and closing them might hang.
    void abandon();

private:
    struct Port;

    std::vector<std::unique_ptr<Port>> ports;
    std::vector<std::string> titles;
};

} // namespace dspatch::live
