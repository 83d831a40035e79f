// The motion of a string or bar. With A = (c k / h)^2, B = (kappa k / h^2)^2 and C = 2 s1 k / h^2:
//
//     (1 + s0 k) u+ = 2 u - (1 - s0 k) u- + (A + C) D2 u - C D2 u- - B D2 D2 u
//
// The inner nodes take one stencil, on vectors. Each end then has a row of its own, and mends its neighbour.
#pragma once

#include "base/buffer.hpp"
#include "nodes/physmod/string/model.hpp"

namespace dspatch::nodes {

/// The three levels of one polarisation, each at its node 0. Node -1 and the node after the last are zero,
/// and a vector beyond them may be read.
struct Levels {
    double *next = nullptr, *now = nullptr, *before = nullptr;

    Levels from(std::ptrdiff_t offset) const { return {next + offset, now + offset, before + offset}; }
};

/// The coefficients of a step.
struct LineScheme {
    /// The weights of a node and of those one and two away, in u; and of the first two, in u-.
    struct Stencil {
        double centre = 0, near = 0, far = 0, past = 0, pastNear = 0;
    };

    /// Nodes count inwards from the end.
    struct EndRows {
        bool isFixed = true;
        End kind = End::supported;
        std::array<double, 2> mend{}; ///< What the node beyond the end adds to node 1, in terms of 0 and 1.
        std::array<double, 3> now{};
        std::array<double, 2> before{};

        /// The stencil has already taken the share of node 1 in the mend.
        template <std::ptrdiff_t Inwards>
        void close(const Levels& u) const {
            if (isFixed)
                return;
            u.next[Inwards] += mend[0] * u.now[0];
            u.next[0] = now[0] * u.now[0] + now[1] * u.now[Inwards] + now[2] * u.now[2 * Inwards] +
                        (before[0] * u.before[0] + before[1] * u.before[Inwards]);
        }
    };

    Stencil stencil;
    std::ptrdiff_t lastNode = 0;
    std::size_t width = 0;                        ///< What a polarisation takes of a level.
    std::array<std::array<EndRows, 2>, 2> ends{}; ///< By polarisation and side.
};

struct LineKernels {
    /// Turns the levels round, and writes u+ of every polarisation.
    void (*step)(const LineScheme& scheme, Levels& u);
    /// Lists the nodes, from 0 and below `count`, that are under their floor at any level. Gives how many.
    std::size_t (*findLow)(const Levels& u, const double* floors, std::size_t count, std::uint32_t* found);

    static LineKernels best(std::size_t polarisations);
};

/// What exciters, connections and pickups keep of a place.
struct LinePoint {
    std::ptrdiff_t index;
    std::array<double, 2> read, push; ///< A lighter node moves further for its share of a force.
};

class alignas(64) Strand {
public:
    /// As a body's extension, for an attachment that cannot afford a call for each reading.
    static constexpr const char* extensionName = "dspatch.strand";
    /// The first polarisation is the one that is heard. In a second, the ends are always held.
    Strand(const StringModel& made, std::size_t polarisationCount);
    Strand(const Strand&) = delete;
    Strand& operator=(const Strand&) = delete;

    void reset() noexcept;
    /// `damping` adds to s0, and `ratio` multiplies the pitch.
    void retune(double damping, double ratio) noexcept;

    void step() noexcept {
        if (!isStill)
            kernels.step(scheme, u);
    }

    /// The place of a polarisation in a level.
    std::ptrdiff_t offsetOf(std::size_t polarisation) const {
        return static_cast<std::ptrdiff_t>(polarisation * scheme.width);
    }
    /// The polarisation that frets and fingers press on.
    Levels vertical() const { return u.from(offsetOf(polarisations - 1)); }
    /// Both polarisations of the newest level, and the one before.
    std::span<const double> newest() const { return {u.next, polarisations * scheme.width - 1}; }

    LinePoint locate(const Place& place) const noexcept;

    Motion read(const LinePoint& point) const {
        const auto of = [&](const double* level) {
            return point.read[0] * level[point.index] + point.read[1] * level[point.index + 1];
        };
        return {of(u.next), of(u.now), of(u.before)};
    }

    void push(const LinePoint& point, double newtons) { shift(point.index, point.push, gain * newtons); }

    void shift(std::ptrdiff_t index, const std::array<double, 2>& weights, double metres) {
        if (isStill)
            isStill = metres == 0;
        u.next[index] += weights[0] * metres;
        u.next[index + 1] += weights[1] * metres;
    }

    double yield(const LinePoint& at, const LinePoint& by) const {
        const std::ptrdiff_t apart = by.index - at.index;
        return gain * (apart == 0    ? at.read[0] * by.push[0] + at.read[1] * by.push[1]
                       : apart == 1  ? at.read[1] * by.push[0]
                       : apart == -1 ? at.read[0] * by.push[1]
                                     : 0);
    }

    double energy() const noexcept;

    Levels u;
    double gain = 0;     ///< Metres at an inner node for a newton on it.
    bool isStill = true; ///< Every level is zero. Whoever pushes clears this.
    const std::size_t polarisations;
    const LineKernels kernels = LineKernels::best(polarisations);

private:
    static constexpr std::size_t margin = 8;

    LineScheme scheme; // Beside the levels, so that a step touches few cache lines.
    Buffer storage;
    double a = 0, b = 0, c = 0;

public:
    const StringModel model;
    double gainScale = 1; ///< For NESS's bar, which has a plate's gain.
};

} // namespace dspatch::nodes
