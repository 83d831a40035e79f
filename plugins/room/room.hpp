// The node: it convolves its input with the room's response, and has a new one made when something moves.
#pragma once

#include "simulation.hpp"

#include <dspatch/node.hpp>

#include <map>

namespace room {

using dspatch::Change;
using dspatch::Choice;
using dspatch::List;
using dspatch::Param;
using dspatch::Path;
using dspatch::Switch;
using dspatch::Tree;
using dspatch::Unit;

class Room final : public dspatch::Node<Room> {
public:
    static constexpr dspatch::Range anywhere{-1e9, 1e9};
    static constexpr dspatch::Table table{
        "room",
        "Plays a signal in a ray-traced room, with no latency.",
        dspatch::JointIn{"in", "What the source plays. In the open, it is heard unchanged at 1 m."},
        dspatch::AudioOut{"out", "What the listener hears; out2 and so on for its other channels."},
        Path{"model", "", "A mesh in any format that Assimp reads."},
        List{"size",
             Unit::metres,
             {0.01, 1e5},
             {0, 3},
             {},
             Change::fixed,
             "In place of a model: a box from the origin."},
        Param{"scale", Unit::ratio, {1e-6, 1e6}, 1, Change::fixed, "Metres for one unit of the model."},
        Choice{"up", "z y", "The model's axis that points up."},
        Tree{"materials", "",
             "By the model's names: a built-in material, or {absorption, scattering, like}."},
        Tree{"material", "", "The material of all that is not in materials."},
        List{"bands",
             Unit::hertz,
             {1, 1e6},
             {0, 256},
             {},
             Change::fixed,
             "Centres; the octaves from 125 Hz to 8 kHz if not given."},
        Tree{"air", "", "none, or {temperature, humidity}: 20 degrees Celsius and 50 per cent if not given."},
        Param{"speed_of_sound",
              Unit::metresPerSecond,
              {10, 1e4},
              343.2,
              Change::fixed,
              "Follows the air's temperature if not given."},
        List{"source",
             Unit::metres,
             anywhere,
             {3, 3},
             {},
             Change::movable,
             "Where the source is, in the model's axes."},
        List{"source_facing",
             Unit::none,
             anywhere,
             {3, 3},
             {1, 0, 0},
             Change::movable,
             "The way that the source points."},
        Tree{"source_pattern", "",
             "A name such as cardioid, a shape from 0 to 1, or a table; omni if not given."},
        List{"listener", Unit::metres, anywhere, {3, 3}, {}, Change::movable, "Where the listener is."},
        List{"facing",
             Unit::none,
             anywhere,
             {3, 3},
             {1, 0, 0},
             Change::movable,
             "The way that the listener looks."},
        List{"top",
             Unit::none,
             anywhere,
             {0, 3},
             {},
             Change::fixed,
             "The listener's own up, if it is not the model's."},
        Choice{"receiver", "mono stereo speakers ambisonic binaural", "What listens."},
        Tree{"pattern", "", "Of the microphones: omni for mono and cardioid for more, if not given."},
        Tree{"speakers", "", "A channel for each: an azimuth, or {azimuth, elevation, direction, pattern}."},
        Path{"sofa", "", "The head of a binaural listener; libmysofa's default if not given."},
        Choice{"outside", "refuse move", "What becomes of a source or listener that is outside the room."},
        Param{"rays", Unit::none, {0, 1e9}, 50000, Change::fixedWhole, "More give a smoother decay."},
        Param{"order",
              Unit::none,
              {0, highestOrder},
              3,
              Change::fixedWhole,
              "The most reflections of an image source."},
        Param{"reflections",
              Unit::none,
              {0, 1e6},
              1e6,
              Change::fixedWhole,
              "The most reflections of any path."},
        Param{"seed", Unit::none, {0, 1e15}, 1, Change::fixedWhole, "Picks the rays and the noise."},
        Param{
            "length", Unit::seconds, {0.01, 120}, 20, Change::fixed, "The longest that the response may be."},
        Param{"crossover",
              Unit::hertz,
              {0, 4000},
              0,
              Change::fixed,
              "Below this, waves on a grid take the rays' place; 0 for none."},
        Choice{"parts", "all images rays", "Which paths are heard."},
        Switch{"direct", true, "Whether the direct sound is heard."},
        Switch{"predelay", true, "If false, the first sound arrives at once."},
        Param{"highpass",
              Unit::hertz,
              {0, 20000},
              0,
              Change::fixed,
              "Cuts the response below this; 0 for none."},
        Param{"normalize",
              Unit::ratio,
              {0, 1e6},
              0,
              Change::fixed,
              "The peak that the response is scaled to; 0 for none."},
        Param{"trim",
              Unit::ratio,
              {0, 1e6},
              0,
              Change::fixed,
              "The response ends with its last sample above this."},
        Param{"fade",
              Unit::seconds,
              {0.001, 60},
              0.05,
              Change::fixed,
              "The crossfade after a move, and so the least time between two."},
        Param{.name = "gain", .unit = Unit::ratio, .initial = 1, .help = "Scales the result."}};

    static void derivePorts(Setup setup);
    void prepare(Setup setup);

    void reset();
    void process(Block block) noexcept;
    std::int64_t tail() const { return convolver.tail(); }
    std::size_t inspect(std::string_view topic, std::span<double> values) const;

private:
    void start(Setup setup);
    void keepTopics(Outcome outcome);
    void retrace();
    std::size_t nextMove(Block block, std::size_t from) const;
    bool convolve(Block block, std::size_t from, std::size_t to);

    // The job's while it is busy.
    std::unique_ptr<Simulation> simulation;
    Pose pose; ///< The audio thread may still read it.
    Remarks told;
    bool hasToldFault = false;

    dspatch::HostJob job;
    dspatch::HostConvolver convolver;
    Workers workers;
    std::size_t fadeFrames = 0;
    std::size_t age = 0, restsUntil = 0; ///< Moves follow this count of samples, and not the blocks.
    std::vector<double*> outputs;
    std::map<std::string, Samples, std::less<>> topics; ///< Of the first response.
};

/// These throw Fault.
std::size_t countChannels(Room::Setup setup);
Design readDesign(Room::Setup setup);

} // namespace room
