#include "patch/midi_map.hpp"

#include "base/text.hpp"
#include "patch/document.hpp"

#include <cmath>

namespace dspatch::patch {
namespace {

struct NamedControl {
    std::string_view name;
    int kind = MidiMessage::control, number = 0;
};

constexpr std::array namedControls = std::to_array<NamedControl>({{"bend", MidiMessage::bend},
                                                                  {"pressure", MidiMessage::pressure},
                                                                  {"modulation", MidiMessage::control, 1},
                                                                  {"breath", MidiMessage::control, 2},
                                                                  {"volume", MidiMessage::control, 7},
                                                                  {"expression", MidiMessage::control, 11},
                                                                  {"sustain", MidiMessage::control, 64}});

/// Bend runs from -1 to 1, the rest from 0 to 1.
double valueOf(const MidiMessage& message) {
    if (message.kind() != MidiMessage::bend)
        return (message.kind() == MidiMessage::pressure ? message.first : message.second) / 127.0;
    const int steps = (message.second << 7 | message.first) - 8192;
    return steps / (steps > 0 ? 8191.0 : 8192.0);
}

/// The same note on two channels is two keys.
int keyOf(const MidiMessage& message) {
    return message.first + 128 * (message.channel() - 1);
}

} // namespace

bool MidiMap::Rule::hears(const MidiMessage& message) const {
    const int heard = message.kind() == MidiMessage::keyPressure ? MidiMessage::pressure : message.kind();
    const bool hasNumber = message.kind() < MidiMessage::program;
    return heard == kind && (channel == 0 || channel == message.channel()) &&
           (!hasNumber || (message.first >= low && message.first <= high));
}

MidiMap::MidiMap(const Patch& whole, Diagnostics& faults)
    : patch(whole.midi.kind == Data::Kind::nothing ? Patch{}
                                                   : Patch{.circuits = whole.circuits,
                                                           .main = whole.main,
                                                           .midi = whole.midi,
                                                           .tempo = whole.tempo}) {
    // Faults in these are the patch's, and have been reported.
    Diagnostics known;
    known.attempt([&] { params.define(patch.main.params, {}); });
    known.attempt([&] { reader.readTempo(patch.tempo); });
    if (faults.attempt([&] { requireList(patch.midi, "midi"); }))
        for (const Data& written : patch.midi.items)
            faults.attempt([&] { rules.push_back(readRule(written)); });
}

int MidiMap::wholeNumber(const Data& data, int low, int high) {
    const Quantity read = reader.evaluate(data, "this");
    const bool isPitch = high == 127 && std::string_view(read.unit) == Unit::hertz;
    const double value = isPitch ? std::round(69 + 12 * std::log2(read.value / 440)) : read.value;
    if (!(value >= low && value <= high) || value != std::floor(value))
        fail(data.where, "{} must be a whole number from {} to {}", describe(data), low, high);
    return static_cast<int>(value);
}

MidiMap::Rule MidiMap::readRule(const Data& written) {
    if (!written.isMap())
        fail(written.where, "a MIDI rule is a map, as in {{to: mallet, force: 400 * $velocity}}, not {}",
             describe(written));
    Rule rule{.entry = Entry(written)};
    if (const Data* channel = rule.entry.take("channel"))
        rule.channel = wholeNumber(*channel, 1, 16);
    if (const Data* control = rule.entry.take("control")) {
        const auto* named = std::ranges::find(namedControls, control->text, &NamedControl::name);
        if (named == namedControls.end() && isIdentifier(control->text)) {
            std::vector<std::string> names(namedControls.size());
            std::ranges::transform(namedControls, names.begin(), &NamedControl::name);
            fail(control->where, "there is no control {}{}", describe(*control),
                 suggest(control->text, names));
        }
        rule.kind = named != namedControls.end() ? named->kind : MidiMessage::control;
        if (rule.kind == MidiMessage::control)
            rule.low = rule.high =
                named != namedControls.end() ? named->number : wholeNumber(*control, 0, 127);
    } else if (const Data* notes = rule.entry.take("notes")) {
        if (notes->isList() && notes->items.size() != 2)
            fail(notes->where, "notes is one note, or [lowest, highest]");
        rule.low = wholeNumber(notes->isList() ? notes->items[0] : *notes, 0, 127);
        rule.high = wholeNumber(notes->isList() ? notes->items[1] : *notes, rule.low, 127);
    }
    if (const Data* time = rule.entry.take("time"))
        fail(time->keyWhere, "a MIDI rule acts when its message comes, so it has no time");
    return rule;
}

void MidiMap::apply(const Rule& rule, const MidiMessage& message, std::vector<Cue>& cues) {
    const std::size_t first = cues.size();
    Data offered = Data::map();
    if (rule.kind == MidiMessage::noteOn) {
        offered =
            reader.readNote(rule.entry, {message.time, 0, message.channel(), message.first, message.second},
                            CueReader::Length::unknown, cues);
    } else {
        const CueReader::Local value(reader, "value", {valueOf(message)}),
            channel(reader, "channel", {static_cast<double>(message.channel())});
        reader.readCue(rule.entry, message.time, cues);
    }
    if (rule.kind == MidiMessage::noteOn || message.kind() == MidiMessage::keyPressure)
        offered.add("key", keyOf(message)).where = rule.entry.where;
    for (Cue& cue : std::span(cues).subspan(first)) {
        // A controller never starts a note on voices.
        if (rule.kind != MidiMessage::noteOn && reader.playsVoices(cue.to) && cue.action == Cue::Action::send)
            cue.action = Cue::Action::set;
        if (!offered.items.empty() &&
            (rule.kind != MidiMessage::noteOn || (cue.action == Cue::Action::send && cue.ramp == 0)))
            cue.offered = offered;
    }
}

template <typename Ends>
void MidiMap::release(const MidiMessage& message, Ends ends, std::vector<Cue>& cues) {
    std::vector<int>& sounding = channels[static_cast<std::size_t>(message.channel() - 1)].sounding;
    for (auto note = sounding.begin(); note != sounding.end();) {
        if (!ends(*note)) {
            ++note;
            continue;
        }
        const auto struck = [&](int number) {
            return MidiMessage{0, MidiMessage::noteOn << 4 | (message.channel() - 1), number, 1};
        };
        for (const Rule& rule : rules) {
            const Data* to = rule.entry.find("to");
            if (!rule.hears(struck(*note)) || to == nullptr || rule.entry.find("length") != nullptr ||
                rule.entry.find("ramp") != nullptr ||
                (rule.entry.find("set") != nullptr && rule.entry.items.size() == 2))
                continue;
            Cue& cue =
                cues.emplace_back(Cue{.time = message.time, .to = to->text, .where = rule.entry.where});
            cue.offered = {{"gate", 0}, {"key", keyOf(struck(*note))}};
            if (std::any_of(note + 1, sounding.end(), [&](int later) { return rule.hears(struck(later)); }))
                cue.offered.add("legato", 1);
        }
        note = sounding.erase(note);
    }
}

void MidiMap::obey(const MidiMessage& message, std::vector<Cue>& cues) {
    Channel& channel = channels[static_cast<std::size_t>(message.channel() - 1)];
    const auto isControl = [&](int number) {
        return message.kind() == MidiMessage::control && message.first == number;
    };
    if (message.kind() == MidiMessage::noteOn) {
        release(
            message, [&](int note) { return note == message.first; }, cues);
        channel.sounding.push_back(message.first);
    }
    if (message.kind() == MidiMessage::noteOn || message.kind() == MidiMessage::noteOff)
        channel.isDown[static_cast<std::size_t>(message.first)] = message.kind() == MidiMessage::noteOn;
    if (isControl(MidiMessage::sustain))
        channel.isPedalDown = message.second >= 64;
    const bool endsAll = isControl(MidiMessage::allSoundOff) || isControl(MidiMessage::allNotesOff);
    release(
        message,
        [&](int note) {
            return endsAll || (!channel.isPedalDown && !channel.isDown[static_cast<std::size_t>(note)]);
        },
        cues);
    for (const Rule& rule : rules)
        if (rule.hears(message))
            apply(rule, message, cues);
}

std::vector<Cue> MidiMap::samples(Diagnostics& faults) {
    std::vector<Cue> cues;
    for (const Rule& rule : rules) {
        Diagnostics first, later;
        bool isReadable = false;
        const int status = rule.kind << 4 | std::max(rule.channel - 1, 0);
        for (const int second : {64, 127, rule.kind == MidiMessage::noteOn ? 1 : 0})
            for (const int wanted : {60, 0, 36, 48, 72, 84, 127}) {
                const MidiMessage message{0, status, std::clamp(wanted, rule.low, rule.high), second};
                isReadable |=
                    (first.hasFailed() ? later : first).attempt([&] { apply(rule, message, cues); });
            }
        if (!isReadable)
            faults.add(first.sorted());
    }
    return cues;
}

std::vector<Cue> mapMidiFile(const Patch& patch, const std::filesystem::path& file, const Location& namedAt,
                             double start, int channel) {
    const Location where = namedAt.file ? namedAt : locationOfFile(file.string());
    if (patch.midi.items.empty())
        fail(namedAt.file ? namedAt : patch.main.where, "{}", midiAdvice);
    Diagnostics known;
    MidiMap map(patch, known);
    std::vector<Cue> cues;
    for (MidiMessage message : readMidiMessages(readBytes(file, namedAt), where)) {
        message.time += start;
        if (channel == 0 || message.channel() == channel)
            map.obey(message, cues);
        if (cues.size() > mostCues)
            fail(where, "the score has more than {} events", mostCues);
    }
    return cues;
}

} // namespace dspatch::patch
