// What a body with much work in a step offers its island, through `extension`.
#pragma once

#include <dspatch/descriptor.h>

#include <span>
#include <string>
#include <vector>

namespace dspatch {

/// [user thread] Null if the body has no such interface.
template <typename Interface>
Interface* extensionOf(const dspatch_body& body) {
    return body.calls != nullptr && body.calls->extension != nullptr
               ? static_cast<Interface*>(body.calls->extension(body.self, Interface::extensionName))
               : nullptr;
}

/// The parts of a step run after the exciters and before the laws, on any threads, beside those of other
/// bodies. A body with no parts has its `predict` run so instead.
class LargeBody {
public:
    static constexpr const char* extensionName = "dspatch.large_body";

    struct Conflict {
        const void* attachment = nullptr;
        std::string message;
        const void* other = nullptr; ///< The attachment that it clashes with.
    };

    virtual ~LargeBody() = default;

    /// [user thread] Faults among the nodes that a plan puts on it, which none of them can see alone.
    virtual std::vector<Conflict> findConflicts(std::span<const void* const> /*attachments*/) const {
        return {};
    }
    /// [user thread] Takes its memory once the patch is known to be sound. A second call does nothing.
    virtual void allocate(std::size_t /*threads*/) {}
    /// [user thread] Nanoseconds for each part, after `allocate`.
    virtual std::vector<double> partCosts() const { return {}; }

    /// Whether its parts have anything to do in this step.
    virtual bool isDue() const noexcept { return true; }
    virtual void runPart(std::size_t /*part*/) noexcept {}
};

} // namespace dspatch
