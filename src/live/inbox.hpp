// Passes live messages on to the engine, at a rate that the audio thread can bear.
#pragma once

#include <dspatch/engine.hpp>

#include <cmath>
#include <set>

namespace dspatch::live {

using Say = std::function<void(const Diagnostic&)>;

struct Message {
    Cue cue;
    std::string name; ///< For complaints: "OSC /tone/freq".
    /// Changes and releases are never lost in a flood: the last of those with one topic comes through, late.
    std::string topic = {};
};

struct MessageCounts {
    std::size_t played = 0, refused = 0, shed = 0;
};

class Inbox {
public:
    Inbox(Engine& target, Say report) : engine(target), say(std::move(report)) {}

    void post(std::int64_t frame, Message message);
    /// Passes on what has come within reach, and some of what a flood held back.
    void flush();

    /// Counts a message that cannot be played, and reports the first of each name.
    void refuse(const std::string& name, const Diagnostic& cause);
    void countShed(std::size_t count);
    /// After a reload a mistake is news again.
    void forgetComplaints() { reported.clear(); }
    const MessageCounts& counts() const { return totals; }

private:
    struct Traffic {
        std::size_t events = 0, changes = 0;
    };

    std::int64_t framesIn(double seconds) const {
        return std::max<std::int64_t>(std::llround(seconds * engine.rate()), 1);
    }
    void offerWaiting();
    bool admit(std::int64_t frame, const Message& message);
    void offer(std::int64_t frame, Message message);
    void commit(std::int64_t frame, Message message);

    Engine& engine;
    Say say;
    std::multimap<std::int64_t, Message> waiting;
    std::map<std::int64_t, Traffic> windows;
    std::map<std::string, std::pair<std::int64_t, Message>> heldBack;
    std::set<std::string> reported;
    MessageCounts totals;
};

} // namespace dspatch::live
