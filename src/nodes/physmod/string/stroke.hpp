// The bows and fingers of one string, side by side in the lanes of a vector. It solves the equations of
// presser.hpp, contacts.hpp and friction.hpp, for the steps in which they are almost linear:
//
// - each bears on the string with a depth that changes little, or is clear of it;
// - each stays in its cell, and none shares a node with another, but for pairs of fingers.
//
// It declines any other step. Which steps those are follows from the motion alone, never from the blocks.
#pragma once

#include "nodes/physmod/string/spring.hpp"
#include "nodes/physmod/string/strand.hpp"

namespace dspatch::nodes {

class Presser;

struct alignas(64) StrokeLanes {
    static constexpr std::size_t capacity = 8;
    using Row = std::array<double, capacity>;

    // The step's gesture, and what a Presser keeps.
    Row place, weight, sideForce, speed;
    std::array<Row, 3> places;
    Row z, zBefore, y, yBefore, depth, depthBefore, before, lastWeight;
    Row r, force, friction, slips; ///< Flags are 0 or 1.

    /// A depth near each one's own, and the spring's force there. The binomial series gives the rest.
    Row anchor, perAnchor, anchorForce;
    std::array<Row, 6> binomials;
    std::array<Row, 4> secant; ///< Its series in r / e-, from the first power.

    Row upCoast, upGive, acrossCoast, acrossGive, acrossSpring, sideDrag, dragPerForce, isRosin;

    Row cell;
    Row apart;               ///< How many cells further on its partner is, who has the other lane of its two.
    std::array<Row, 4> kept; ///< Near an end, the share of each weight that stays,
    std::array<Row, 2> reflected; ///< and that of the first and last that is mirrored.
    std::array<std::ptrdiff_t, capacity> firstNode;
    std::array<const FastSpring*, capacity> springs;

    std::size_t count;
    double perTwoSteps;
    bool isNearEnd, mayHold;

    /// Takes the step, or changes nothing and gives false.
    using Kernel = bool (*)(StrokeLanes&, const Strand&, std::size_t firstLane);
    /// By whether they are NESS's, and whether there are pairs. Null without vectors.
    using Kernels = std::array<std::array<Kernel, 2>, 2>;
    static Kernels bestKernels();
};

class Stroke {
public:
    explicit Stroke(const Strand& string) : strand(string) {}

    /// Says whether it has taken the step. If so, the pressers are out of date until `show` or `release`.
    bool step(std::span<Presser* const> pressers, std::size_t frame, std::size_t frames) noexcept {
        if (kernel == nullptr && !take(pressers, frame))
            return false;
        if (strand.isStill || (parkedCount > 0 && isAnyLanding(frame)) || !kernel(lanes, strand, 0))
            return decline(), false;
        hasStepped = true;
        if (frame + 1 < frames)
            feed(frame + 1);
        return true;
    }

    void show() noexcept;
    void release() noexcept;

private:
    /// A gesture that moves in this block.
    struct Feed {
        const double* samples = nullptr;
        double* lane = nullptr;
    };

    void feed(std::size_t frame) noexcept {
        for (const Feed& each : std::span(feeds).first(feedCount))
            *each.lane = each.samples[frame];
    }

    bool take(std::span<Presser* const> pressers, std::size_t frame) noexcept;
    bool enrol(std::span<Presser* const> pressers) noexcept;
    bool findPairs() noexcept;
    void load(std::size_t lane, const Presser& presser) noexcept;
    std::ptrdiff_t cellOf(const Presser& presser) const noexcept;
    bool isAnyLanding(std::size_t frame) const noexcept;
    void decline() noexcept;

    StrokeLanes lanes{};
    const Strand& strand;
    StrokeLanes::Kernel kernel = nullptr; ///< Null while the pressers keep their own state.
    bool hasStepped = false;
    std::size_t feedCount = 0, pairedCount = 0, parkedCount = 0;
    std::array<Feed, 4 * StrokeLanes::capacity> feeds;
    std::array<Presser*, StrokeLanes::capacity> members{};
    std::span<Presser* const> everyone;
    StrokeLanes::Kernels kernels = StrokeLanes::bestKernels();
};

} // namespace dspatch::nodes
