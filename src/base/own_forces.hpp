// A narrower interface for a body that solves some forces itself, as a string does those of its frets.
#pragma once

#include <dspatch/descriptor.h>

namespace dspatch {

/// [user thread] Null if the body does not offer it.
template <typename Interface>
Interface* extensionOf(const dspatch_body& body) {
    const auto extension = body.calls->extension;
    return extension != nullptr ? static_cast<Interface*>(extension(body.self, Interface::name)) : nullptr;
}

class OwnForces {
public:
    static constexpr const char* name = "dspatch.own_forces";

    /// [audio thread] Finds this step's forces, in place of any that it found before. Says whether the laws
    /// on the body should look again.
    virtual bool solveOwnForces() noexcept = 0;

protected:
    ~OwnForces() = default;
};

} // namespace dspatch
