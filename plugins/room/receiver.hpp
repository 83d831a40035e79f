// What is at the listener's place: microphones at one point, or two ears.
#pragma once

#include "filters.hpp"
#include "pattern.hpp"

#include <mutex>
#include <string>

struct MYSOFA_EASY;

namespace room {

/// A head's responses by direction, from a SOFA file. Any number of threads may ask it at once.
class Head {
public:
    /// The file that comes with libmysofa. Throws Fault if it is not installed.
    static std::string defaultFile();

    /// Throws Fault.
    Head(const std::string& file, double rate);

    /// The left ear's, then the right's, for a direction in the head's frame. Ahead, their energy is 1.
    std::array<Samples, 2> ears(Point direction) const;

private:
    std::shared_ptr<MYSOFA_EASY> sofa;
    std::shared_ptr<std::mutex> guard = std::make_shared<std::mutex>();
    std::size_t taps = 0;
    double lowest = 0; ///< The sine of the lowest elevation that was measured.
    double gain = 1, longestDelay = 0;
};

struct Microphone {
    Pattern pattern;
    Point axis{1, 0, 0};
    bool turnsWithListener = true; ///< The axis is in the listener's frame, and not in the model's.
};

/// How one channel takes a plane wave.
struct Hearing {
    ByBand gains;
    Samples taps{1};
};

struct Receiver {
    std::vector<Microphone> microphones;
    const Head* head = nullptr; ///< In place of microphones.

    std::size_t channels() const { return head != nullptr ? 2 : microphones.size(); }
    bool hearsDirection() const;
    /// By channel. `towards` points at the sound, in the model's axes.
    std::vector<Hearing> hear(Point towards, const Frame& listener, std::size_t bands) const;
};

} // namespace room
