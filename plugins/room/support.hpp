// How the parts of the plugin report to the user, and share out their work.
#pragma once

#include "vector.hpp"

#include <dspatch/host.hpp>

#include <fmt/core.h>
#include <functional>
#include <stdexcept>
#include <vector>

namespace room {

/// What keeps a room from being rendered. It is shown at the line of a parameter, or of an item within it.
struct Fault : std::runtime_error {
    Fault(const char* blamed, const std::string& message, const dspatch_data* within = nullptr)
        : runtime_error(message), parameter(blamed), item(within) {}

    const char* parameter;
    const dspatch_data* item;
};

/// A warning. Those of one topic differ only in their numbers.
struct Remark {
    enum class Topic { mesh, source, listener, leak, silence, ringing };

    Topic topic;
    std::string text;
};

using Remarks = std::vector<Remark>;

/// As a patch would give it, to the millimetre.
inline std::string describe(Point point) {
    const auto rounded = [](double metres) { return std::round(metres * 1000) / 1000 + 0.0; };
    return fmt::format("[{:.12g}, {:.12g}, {:.12g}]", rounded(point.x), rounded(point.y), rounded(point.z));
}

struct Cancelled : std::exception {};

/// The engine's threads. No result may depend on how many there are.
struct Workers {
    dspatch::Host host;
    std::function<bool()> isCancelled;

    void stopIfCancelled() const {
        if (isCancelled())
            throw Cancelled();
    }

    void forEach(std::size_t count, const std::function<void(std::size_t)>& body) const {
        host.parallelFor(count, [&](std::size_t index) {
            stopIfCancelled();
            body(index);
        });
    }
};

} // namespace room
