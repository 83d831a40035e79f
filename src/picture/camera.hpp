// Takes snapshots of any body, through the same interface as a pickup. The sound does not change.
#pragma once

#include <dspatch/descriptor.h>
#include <dspatch/engine.hpp>

#include <array>

namespace dspatch::picture {

/// A line of points for each polarisation of a string; a square of them for a surface; and for a volume the
/// three squares through its middle, across z, y and x. The first axis of each changes fastest.
struct Snapshots {
    std::string body;
    bool isPressure = false; ///< In pascals; otherwise displacement, in metres.
    std::size_t dimensions = 0, views = 0, side = 0;
    std::array<double, 3> size{}; ///< Only the proportions count.
    std::vector<double> times, values;

    std::size_t viewSize() const { return dimensions == 1 ? side : side * side; }
    std::span<const double> at(std::size_t shot) const {
        return std::span(values).subspan(shot * views * viewSize(), views * viewSize());
    }
};

class Camera {
public:
    static constexpr std::size_t mostShots = 2000;

    /// Adds itself to the patch, beside the body, whose name may be `guitar.top`. The times rise. Throws
    /// PatchError.
    Camera(Patch& patch, std::string bodyPath, std::vector<double> seconds);

    /// For the engine's registry.
    static const dspatch_descriptor& type();
    /// Those whose time has come.
    Snapshots collect(const Engine& engine) const;

private:
    std::string body, node;
    std::vector<double> times;
    bool isPressure = false;
};

} // namespace dspatch::picture
