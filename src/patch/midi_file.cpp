#include "patch/midi_file.hpp"

#include "base/diagnostics.hpp"
#include "base/limits.hpp"
#include "patch/tempo.hpp"

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <utility>

namespace dspatch::patch {
namespace {

class Bytes {
public:
    Bytes(std::string_view all, const Location& named) : rest(all), where(named) {}

    bool isEmpty() const { return rest.empty(); }
    std::size_t size() const { return rest.size(); }
    unsigned peek() const { return Bytes(*this).number(1); }

    std::string_view take(std::size_t count) {
        if (count > rest.size())
            fail(where, "the MIDI file is cut short");
        return std::exchange(rest, rest.substr(count)).substr(0, count);
    }

    std::uint32_t number(std::size_t count) {
        std::uint32_t value = 0;
        for (const char byte : take(count))
            value = value << 8 | static_cast<unsigned char>(byte);
        return value;
    }

    /// Seven bits a byte, in at most four.
    std::uint32_t varying() {
        std::uint32_t value = 0;
        for (int count = 0; count < 4; ++count) {
            const std::uint32_t byte = number(1);
            value = value << 7 | (byte & 0x7f);
            if (byte < 0x80)
                return value;
        }
        fail(where, "the MIDI file is damaged: a length runs on");
    }

private:
    std::string_view rest;
    const Location& where;
};

struct Message {
    double tick = 0;
    unsigned status = 0; ///< 0xff is a tempo, in `first`; 0 is the end of a track.
    std::uint32_t first = 0, second = 0;
};

void readTrack(Bytes track, const Location& where, std::vector<Message>& messages) {
    double tick = 0;
    for (unsigned running = 0; !track.isEmpty();) {
        if (messages.size() >= mostValuesInFile)
            fail(where, "the MIDI file has more than {} messages", mostValuesInFile);
        tick += track.varying();
        const unsigned status = track.peek() >= 0x80 ? track.number(1) : running;
        if (status == 0xff) {
            const std::uint32_t type = track.number(1);
            Bytes body(track.take(track.varying()), where);
            if (type == 0x2f)
                break;
            if (type == 0x51)
                messages.push_back({tick, status, std::max(body.number(3), 1U)});
        } else if (status == 0xf0 || status == 0xf7) {
            track.take(track.varying());
        } else if (status >= 0x80 && status < 0xf0) {
            running = status;
            const std::uint32_t first = track.number(1) & 0x7f;
            messages.push_back({tick, status, first, (status & 0xe0) == 0xc0 ? 0 : track.number(1) & 0x7f});
        } else {
            fail(where, "the MIDI file is damaged: a track has data that belongs to no message");
        }
    }
    messages.push_back({tick});
}

/// Pairs the starts and ends of one channel's notes.
class Keyboard {
public:
    explicit Keyboard(std::vector<MidiNote>& all) : notes(all) {}

    void obey(const MidiMessage& message) {
        const bool isControl = message.kind() == MidiMessage::control;
        if (message.kind() == MidiMessage::noteOn) {
            end(sustained[message.first], message.time);
            down[message.first].push_back(notes.size());
            notes.push_back({message.time, 0, message.channel(), message.first, message.second});
        } else if (message.kind() == MidiMessage::noteOff && !down[message.first].empty()) {
            sustained[message.first].push_back(down[message.first].front());
            down[message.first].pop_front();
            if (!isPedalDown)
                end(sustained[message.first], message.time);
        } else if (isControl && message.first == MidiMessage::sustain &&
                   !(isPedalDown = message.second >= 64)) {
            for (auto& key : sustained)
                end(key.second, message.time);
        } else if (isControl &&
                   (message.first == MidiMessage::allSoundOff || message.first == MidiMessage::allNotesOff)) {
            for (Keys* keys : {&down, &sustained})
                for (auto& key : *keys)
                    end(key.second, message.time);
        }
    }

private:
    using Keys = std::map<int, std::deque<std::size_t>>;

    void end(std::deque<std::size_t>& sounding, double time) {
        for (const std::size_t note : sounding)
            notes[note].length = time - notes[note].time;
        sounding.clear();
    }

    std::vector<MidiNote>& notes;
    Keys down, sustained;
    bool isPedalDown = false;
};

} // namespace

std::vector<MidiMessage> readMidiMessages(std::string_view bytes, const Location& where) {
    // Windows wraps a file in RIFF, and old Macs put a header of their own before it.
    const bool isRiff = bytes.starts_with("RIFF") && bytes.find("RMID") == 8;
    if (const std::size_t start = isRiff                    ? bytes.find("MThd")
                                  : bytes.starts_with('\0') ? 128
                                                            : 0;
        start < bytes.size())
        bytes.remove_prefix(start);
    if (!bytes.starts_with("MThd"))
        fail(where, "this is not a standard MIDI file");
    Bytes file(bytes.substr(4), where);
    Bytes header(file.take(file.number(4)), where);
    const std::uint32_t type = header.number(2), tracks = header.number(2), division = header.number(2);
    const bool countsFrames = division >= 0x8000;
    if (type > 1 || (division & (countsFrames ? 0xff : 0x7fff)) == 0)
        fail(where, "{}",
             type > 1 ? "only MIDI files of types 0 and 1 can be played"
                      : "the MIDI file is damaged: it has no ticks");

    std::vector<Message> messages;
    for (std::uint32_t track = 0; track < tracks;) {
        const bool isTrack = file.take(4) == "MTrk";
        const Bytes chunk(file.take(file.number(4)), where);
        if (isTrack)
            readTrack(chunk, where, messages);
        track += isTrack ? 1 : 0;
    }
    std::ranges::stable_sort(messages, {}, &Message::tick);

    const double framesASecond = (division >> 8) == 256 - 29 ? 30000.0 / 1001 : 256.0 - (division >> 8);
    TempoMap tempo;
    std::vector<MidiMessage> timed;
    double time = 0;
    for (const Message& message : messages) {
        time = countsFrames ? message.tick / (framesASecond * (division & 0xff))
                            : tempo.secondsAt(message.tick / division);
        if (message.status == 0xff)
            tempo.change(message.tick / division, message.first / 1e6);
        else if (message.status != 0)
            timed.push_back({time, static_cast<int>(message.status), static_cast<int>(message.first),
                             static_cast<int>(message.second)});
    }
    for (int channel = 0; channel < 16; ++channel)
        timed.push_back({time, MidiMessage::control << 4 | channel, MidiMessage::allSoundOff});
    return timed;
}

std::vector<MidiNote> readMidiNotes(std::string_view bytes, const Location& where) {
    std::vector<MidiNote> notes;
    std::vector<Keyboard> keyboards(16, Keyboard(notes));
    for (const MidiMessage& message : readMidiMessages(bytes, where))
        keyboards[static_cast<std::size_t>(message.channel() - 1)].obey(message);
    return notes;
}

} // namespace dspatch::patch
