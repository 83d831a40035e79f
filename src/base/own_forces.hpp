// A narrower interface for a body that solves some forces itself, as a string does those of its frets.
#pragma once

#include "base/large_body.hpp"

namespace dspatch {

class OwnForces {
public:
    static constexpr const char* extensionName = "dspatch.own_forces";

    /// [audio thread] Finds this step's forces, in place of any that it found before. Says whether the laws
    /// on the body should look again.
    virtual bool solveOwnForces() noexcept = 0;

protected:
    ~OwnForces() = default;
};

} // namespace dspatch
