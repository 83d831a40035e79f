// OSC packets as messages to a patch.
#pragma once

#include "live/clock.hpp"
#include "live/inbox.hpp"

namespace dspatch::live {

/// When a packet came, by the two clocks.
struct Arrival {
    double steady = 0;
    std::uint64_t timeTag = 0; ///< Seconds since 1900, with 32 bits of fraction.

    static Arrival now();
};

class OscReader {
public:
    OscReader(Inbox& target, const FrameClock& frames) : inbox(target), clock(frames) {}

    /// What is malformed is refused through the inbox.
    void read(std::span<char> packet, Arrival arrival);

private:
    struct Anchor {
        std::uint64_t timeTag = 0;
        std::int64_t frame = 0;
    };

    void readElement(std::span<char> bytes, Arrival arrival, std::int64_t frame, std::size_t depth);
    void readMessage(std::span<char> bytes, std::int64_t frame);
    std::int64_t frameOf(std::uint64_t timeTag, Arrival arrival);

    Inbox& inbox;
    const FrameClock& clock;
    std::optional<Anchor> anchor;
};

} // namespace dspatch::live
