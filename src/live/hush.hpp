// Keeps what ALSA and JACK print off the terminal.
#pragma once

#include <array>

namespace dspatch::live {

/// While it lives, both standard streams go nowhere. It also takes those libraries' own messages for good.
class Hush {
public:
    Hush();
    Hush(const Hush&) = delete;
    Hush& operator=(const Hush&) = delete;
    ~Hush();

private:
    std::array<int, 2> saved{-1, -1};
};

} // namespace dspatch::live
