// What a finger and a bow share: a mass at height z that is pressed on a body, and may be drawn across it.
//
//     M z_tt = F - force - drag z_t
//     M y_tt = friction + side_force + side_drag (speed - y_t) - side_stiffness y
#pragma once

#include "nodes/physmod/string/surface.hpp"

namespace dspatch::nodes {

enum class Technique { exact, nessGuitar, nessFretboard, nessBowed };

struct PresserSpec {
    Grip grip = Grip::skin;
    Technique technique = Technique::exact;
    NessIteration iteration = {};
    double rate = 0;
    double height = 0;
    std::array<double, 3> start{};  ///< Its upward speed, and its sideways place and speed.
    double place = 0, exponent = 1; ///< As it starts.
};

struct PresserConstants {
    double mass = 1;
    PowerLaw spring;
    double loss = 0, drag = 0, sideDrag = 0, sideStiffness = 0;
};

/// What the player does in a block.
struct Gestures {
    Signal place, force, sideForce, speed;
};

class alignas(64) Presser {
public:
    /// With no surface it acts through `respond` and `accept`, on any body. A bow then has no bounce.
    void prepare(const PresserSpec& given, Surface* on);
    void reset() noexcept;
    void tune(const PresserConstants& given) noexcept;

    /// Off the body and at rest, as it stays while its force is 0 or less. NESS's fly on for ever.
    bool isParked() const { return parked; }

    /// They last for the block.
    void follow(const Gestures& given) noexcept { gestures = given; }
    double placeAt(std::size_t frame) const { return gestures->place[frame]; }
    void press(std::size_t frame) noexcept;
    void finish() noexcept;

    Response respond(Motion u, double yield) const noexcept;
    void accept(Motion u, double force) noexcept;

    /// The force with which it bears on the body.
    double contactForce() const { return touch.force; }
    /// With the player's force counted as a weight.
    double energy() const noexcept;

private:
    friend class Stroke;

    static constexpr int oldest = 4;

    void moveTo(double place) noexcept;
    void pressSurface() noexcept;
    void advance() noexcept;
    bool rubsOnly() const { return surface == nullptr && spec.grip == Grip::rosin; }
    Friction frictionAt(Motion u, double yield) const noexcept;

    PresserSpec spec;
    Surface* surface = nullptr;
    PresserConstants constants;
    double k = 0;
    /// Over two steps, z and y move by these times their speed, the force on them, and y's own place.
    struct Mobility {
        double coast = 0, give = 0, spring = 0;
    } up, across;

    std::optional<Gestures> gestures;
    Touch touch;
    Rub rub;
    bool parked = true;
    int age = 0;                ///< Up to `oldest`.
    int wait = 0, lastWait = 0; ///< Steps until a stroke tries it again.
    double weight = 0;
    double z = 0, zBefore = 0, rise = 0;  ///< rise: z+ - z-, were there no contact.
    double y = 0, yBefore = 0, shift = 0; ///< shift: the same for y.
    double depth = 0, depthBefore = 0;
    std::array<double, 3> places{};      ///< The newest first.
    std::array<Footprint, 2> footprints; ///< Of the last two steps, for NESS's bowed strings.
    PowerTable powers;
};

} // namespace dspatch::nodes
