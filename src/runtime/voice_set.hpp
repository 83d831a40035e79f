// What the banks of one `voices` node have in common while a patch is compiled.
#pragma once

#include "runtime/allocator.hpp"
#include "runtime/post.hpp"

#include <set>

namespace dspatch::runtime {

struct VoiceSet {
    /// The circuit as some scored notes need it, with other values for fixed parameters.
    struct Variant {
        std::unique_ptr<FlatGraph> graph;
        std::set<std::size_t> slots; ///< Those that play it. Every slot plays the first.
    };

    /// Adds what is wrong with the circuit to `faults`.
    VoiceSet(const FlatNode& node, const Circuit& played, Arguments given, Surroundings around,
             Diagnostics& faults);

    const FlatGraph& graph() const { return *variants[0].graph; }
    std::string signature() const;

    /// The fields of a note, a release or a change. Scored ones come in order of time. Throws PatchError.
    std::vector<dspatch_field> readNote(const Cue& cue, const Params& patchWide, When when);

    std::size_t voices = 0;
    std::uint32_t banks = 0;
    std::vector<Variant> variants;

private:
    using Overrides = std::vector<std::pair<std::uint32_t, double>>;

    void readRanges(const Data& ranges);
    void checkValues(FlatGraph& voice, const Overrides& overrides, const Location& where, When when) const;
    std::size_t variantFor(const std::string& key, const Arguments& fixed, const Location& where);

    std::string path, title;
    const Circuit* circuit;
    Arguments arguments;
    Surroundings surroundings;
    std::map<std::string, std::size_t> variantByKey;
    Allocator allocator;
};

/// The index of a parameter in the table of `voices`.
std::size_t voicesEntry(std::string_view name);

/// Prepares the voices that one bank plays.
void fillBank(Instance& bank, const FlatNode& node, Format format, Diagnostics& faults);

/// [audio thread] As Engine::shedVoices, over the banks among these nodes.
std::size_t shedVoices(const Instances& nodes, double share) noexcept;

} // namespace dspatch::runtime
