#include "live/midi_ports.hpp"

#include "base/diagnostics.hpp"
#include "base/text.hpp"
#include "live/clock.hpp"
#include "live/hush.hpp"

#include <RtMidi.h>
#include <boost/lockfree/spsc_queue.hpp>

namespace dspatch::live {
namespace {

struct Found {
    RtMidi::Api api;
    std::optional<unsigned> index; ///< Nothing stands for our own port.
    std::string title;
};

/// Each system that answers, followed by its ports.
std::vector<Found> findPorts() {
    std::vector<RtMidi::Api> apis;
    RtMidi::getCompiledApi(apis);
    std::vector<Found> found;
    for (const RtMidi::Api api : apis) {
        try {
            RtMidiIn probe(api, "dspatch");
            // Without a server, RtMidi's JACK only warns.
            bool isServed = true;
            probe.setErrorCallback(
                [](RtMidiError::Type, const std::string&, void* flag) { *static_cast<bool*>(flag) = false; },
                &isServed);
            const unsigned count = probe.getPortCount();
            if (!isServed || probe.getCurrentApi() != api || api == RtMidi::RTMIDI_DUMMY)
                continue;
            const std::string system = RtMidi::getApiDisplayName(api);
            found.push_back({api, std::nullopt, fmt::format("its own port on {}", system)});
            for (unsigned index = 0; index < count; ++index)
                found.push_back({api, index, fmt::format("{} ({})", probe.getPortName(index), system)});
        } catch (const RtMidiError&) { // That system is not on this machine.
        }
    }
    return found;
}

std::vector<std::string> titlesOf(const std::vector<Found>& found) {
    std::vector<std::string> titles;
    for (const Found& each : found)
        if (each.index)
            titles.push_back(each.title);
    return titles;
}

} // namespace

struct MidiPorts::Port {
    explicit Port(const Found& source) : in(source.api, "dspatch-midi") {
        in.setCallback(receive, this);
        source.index ? in.openPort(*source.index, "in") : in.openVirtualPort("in");
    }

    /// On RtMidi's thread, which under JACK is a real-time one.
    static void receive(double /*sinceLast*/, std::vector<unsigned char>* bytes, void* self) {
        Port& port = *static_cast<Port*>(self);
        if (bytes->size() < 2 || bytes->at(0) < 0x80 || bytes->at(0) >= 0xf0)
            return;
        if (!port.queue.push({steadySeconds(), bytes->at(0), bytes->at(1) & 0x7f,
                              bytes->size() > 2 ? bytes->at(2) & 0x7f : 0}))
            ++port.lost;
    }

    boost::lockfree::spsc_queue<patch::MidiMessage> queue{16384};
    std::atomic<std::size_t> lost{0};
    RtMidiIn in;
};

std::vector<std::string> listMidiPorts() {
    const Hush hush;
    return titlesOf(findPorts());
}

MidiPorts::MidiPorts(const std::string& name) {
    const Hush hush;
    const std::vector<Found> found = findPorts();
    // JACK may bridge ALSA's keyboards, so only one system's are taken.
    std::optional<RtMidi::Api> chosen;
    for (const Found& each : found) {
        const auto has = [&](std::string_view part) {
            return lowerCase(each.title).find(lowerCase(part)) != std::string::npos;
        };
        const bool isWanted = each.index && chosen.value_or(each.api) == each.api &&
                              (name.empty() ? !has("through") && !has("dspatch") : has(name));
        try {
            if (isWanted || !each.index) {
                ports.push_back(std::make_unique<Port>(each));
                titles.push_back(each.title);
                chosen = isWanted ? each.api : chosen;
            }
        } catch (const RtMidiError&) { // It has gone meanwhile, or another program holds it.
        }
    }
    if (!name.empty() && !chosen)
        fail({}, "there is no MIDI file or port {} to open; {}", quote(name),
             titlesOf(found).empty() ? "this machine has no MIDI ports"
                                     : "the ports are " + join(titlesOf(found)));
}

MidiPorts::~MidiPorts() {
    const Hush hush;
    ports.clear();
}

std::size_t MidiPorts::collect(const std::function<void(const patch::MidiMessage&)>& receiver) {
    std::size_t lost = 0;
    for (const auto& port : ports) {
        patch::MidiMessage message;
        for (std::size_t left = port->queue.read_available(); left > 0 && port->queue.pop(message); --left)
            receiver(message);
        lost += port->lost.exchange(0);
    }
    return lost;
}

void MidiPorts::abandon() {
    for (auto& port : ports)
        std::ignore = port.release();
}

} // namespace dspatch::live
