// How exciters, connections and pickups reach a vibrating body, whatever kind it is.
//
// A time step is: predict, excite, solve, commit, listen.
//
// A body is a node with these members in place of `process`:
//     using Weights = …;                                 what it keeps of a point; plain data
//     void locate(const Place&, Weights&) const;
//     Yields predict(Block, std::size_t frame);          the free update
//     Motion read(const Weights&) const;
//     void push(const Weights&, double newtons);
//     double yield(const Weights&, const Weights&) const;
//     double energy() const;
//     void displace(const Weights&, double metres);      optional
//     void commit();                                     optional
//     void* extension(std::string_view name);            optional: a narrower interface
//
// An attachment has `Bodies` in its table, `Activity begin(Block)`, and any of these:
//     void lead(Block, std::size_t frame);               before the bodies predict
//     void excite(Block, std::size_t frame);             moves its points, applies known forces
//     Response respond(std::size_t law, Motion, double yield) const;
//     void accept(std::size_t law, Motion, double force);
//     static void actTogether(std::span<void* const>);   all of an island's nodes of its type, after the laws
//     void correct(Block, std::size_t frame);            acts in turn, after the laws
//     void listen(Block, std::size_t frame);             writes one frame of its outputs
//
// Laws that feel one another are solved together. `bool isQuiet()` on both kinds lets an island sleep.
#pragma once

#include <dspatch/descriptor.h>

#include <array>
#include <cstdint>
#include <vector>

namespace dspatch {

using Place = dspatch_place;
using Motion = dspatch_motion;
using Response = dspatch_response;

enum class Yields { same, changed };

enum class Activity {
    idle = DSPATCH_IDLE,       ///< Not called again in this block.
    passive = DSPATCH_PASSIVE, ///< Leaves a resting body at rest.
    driving = DSPATCH_DRIVING
};

/// What a body tells its attachments when it is prepared.
struct BodyShape {
    std::uint32_t dimensions = 1;
    std::uint32_t polarisations = 1;
    /// N s/m: the peak force of a short strike over the speed that it leaves. It calibrates pickups.
    double impedance = 1;
    /// Room after the `Weights` of each point, for a body whose points grow with its size.
    std::size_t extraPointBytes = 0;
};

/// A place on a body. It is made in `prepare`; all else is for the audio thread.
class Point {
public:
    Point() = default;
    explicit Point(const dspatch_body& body)
        : storage((body.point_bytes + sizeof(Line) - 1) / sizeof(Line)), raw{&body, storage.data(), 1} {}
    Point(Point&&) = default;
    Point& operator=(Point&&) = default;

    void moveTo(const Place& place) {
        calls().locate(raw.body->self, &place, raw.weights);
        raw.moved = 1;
    }

    Motion read() const { return calls().read(raw.body->self, raw.weights); }
    void push(double newtons) const { calls().push(raw.body->self, raw.weights, newtons); }
    /// Within `lead`, on a body that has this call.
    void displace(double metres) const { calls().displace(raw.body->self, raw.weights, metres); }

    /// Metres here, in this step, for a newton at `other`.
    double yieldTo(const Point& other) const {
        return raw.body == other.raw.body ? calls().yield(raw.body->self, raw.weights, other.raw.weights) : 0;
    }

    const dspatch_body& body() const { return *raw.body; }
    double bodyEnergy() const { return calls().energy(raw.body->self); }

private:
    template <typename>
    friend class SetupOf;

    struct alignas(64) Line {
        std::array<unsigned char, 64> bytes;
    };

    const dspatch_body_calls& calls() const { return *raw.body->calls; }

    std::vector<Line> storage;
    dspatch_point raw{};
};

} // namespace dspatch
