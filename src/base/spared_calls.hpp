// Calls that a built-in attachment has no use for in one block. It adds them to what `begin` returns.
#pragma once

#include <dspatch/body.hpp>

namespace dspatch {

enum class Spared { exciteAfterFirstFrame = 0x100, correct = 0x200, listen = 0x400 };

constexpr Activity sparing(Activity activity, Spared call, bool isSpared = true) {
    return static_cast<Activity>(static_cast<int>(activity) | (isSpared ? static_cast<int>(call) : 0));
}

/// What `begin` returned, taken apart.
struct Intent {
    int value = DSPATCH_IDLE;

    Activity activity() const { return static_cast<Activity>(value & 0xff); }
    bool spares(Spared call) const { return (value & static_cast<int>(call)) != 0; }
};

} // namespace dspatch
