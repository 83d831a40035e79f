// A whole piece: its circuits and its score.
#pragma once

#include <dspatch/circuit.hpp>

#include <filesystem>
#include <functional>
#include <map>
#include <optional>

namespace dspatch {

/// One entry of a score.
struct Cue {
    enum class Action { send, set, suspend, resume };
    enum class Shape { linear, exponential };

    double time = 0; ///< Seconds; it rounds to the nearest sample.
    std::string to;  ///< A node or circuit, as `repeat.back`. Empty for the patch's own params.
    /// `send` makes an event of the fields that the node takes with one, and sets the others.
    Action action = Action::send;
    Data fields = {};
    double ramp = 0; ///< Seconds in which a parameter moves to its new value.
    Shape shape = Shape::linear;
    Location where = {};
    /// What MIDI knows of a note: `note`, `freq`, `velocity`, `key`, `length`, `gate`. The node takes what it
    /// can use.
    Data offered = {};
};

struct Patch {
    double rate = 48000;
    std::optional<double> duration = {};  ///< Seconds.
    std::optional<double> normalize = {}; ///< The peak that a rendered file is scaled to.
    std::vector<Data> plugins = {};       ///< Names.
    std::map<std::string, Circuit> circuits = {};
    Circuit main = {};
    std::vector<Cue> score = {};
    /// What reading it found. An engine reports these together with its own.
    std::vector<Diagnostic> diagnostics = {};
    /// The rules that turn MIDI into cues, and the tempo that they count beats by, as written.
    Data midi = {}, tempo = {};
    /// Samples of what will be sent while it plays. Nodes prepare for them, but they are not played. Those of
    /// one place in a file are a fault only if none can be played.
    std::vector<Cue> expected = {};
};

struct LoadOptions {
    Data params = {}; ///< Replace the defaults of the patch's `params`.
    std::optional<double> rate = {};
    /// Leaves faults in Patch::diagnostics where reading can go on, so that an engine lists them all at once.
    bool deferFaults = false;
    /// Is told of each file, before it is read.
    std::function<void(const std::filesystem::path&)> onFile = {};
};

/// These throw PatchError, which lists every fault with its line and column.
Patch loadPatch(const std::filesystem::path& file, const LoadOptions& options = {});
Patch parsePatch(std::string_view yaml, const LoadOptions& options = {});

} // namespace dspatch
