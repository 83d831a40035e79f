// Cues made ready for the audio thread: sorted, and addressed to nodes.
#pragma once

#include "runtime/instance.hpp"

namespace dspatch::runtime {

/// Something that happens between two blocks, which are cut there for it.
struct Stop {
    std::int64_t frame = 0;
    std::vector<std::uint32_t> nodes = {}; ///< To suspend or resume.
    std::uint64_t depthBit = 0;
    bool suspends = false;
    std::function<void()> job = {};
};

struct Post {
    struct Item {
        std::int64_t frame = 0; ///< At the graph's rate.
        std::uint32_t node = 0;
        std::uint32_t entry =
            0; ///< For a change; its letter's control counts from the entry's first until sealed.
        std::size_t firstField = 0;
        Letter letter;
    };

    std::deque<Item> items; ///< A long score would copy a vector many times as it grew.
    std::vector<dspatch_field> fields;
    std::vector<Stop> stops;
    std::shared_ptr<const Instances> instances;

    // The audio thread's.
    std::size_t nextItem = 0, nextStop = 0;
    Post* later = nullptr;
    std::atomic<bool> isDone{false};
};

/// Nodes are prepared for what is scored or expected. Only a scored note may set a fixed parameter.
enum class When { scored, expected, live };

/// Checks cues against a graph and turns them into a post. A score is read before the nodes are prepared,
/// which tells them what to prepare for, and is sealed after.
class PostWriter {
public:
    /// `values` are the graph's variables, as earlier cues left them.
    struct State {
        std::vector<double> values;
        std::vector<bool> isSet;
    };

    PostWriter(FlatGraph& flat, double sampleRate, When timing, State initial);

    /// Throws PatchError.
    void add(const Cue& cue, std::int64_t frame);
    void addChange(std::uint32_t node, std::uint32_t entry, std::uint32_t element, double value,
                   const Cue& cue, std::int64_t frame);
    void addJob(std::int64_t frame, std::function<void()> job) {
        post->stops.push_back({.frame = frame, .job = std::move(job)});
    }

    /// Checks what only prepared nodes can tell.
    std::unique_ptr<Post> seal(std::shared_ptr<const Instances> instances, Diagnostics& faults);

    std::int64_t lastFrame() const { return end; }
    State state;

private:
    struct Check {
        std::uint32_t node, entry;
        std::size_t length; ///< 0 for a single element.
        double most;
        Location where;
    };

    void addTo(Scope::Child target, const Cue& cue, std::int64_t frame);
    void addToListeners(const Cue& cue, std::int64_t frame, const Scope& scope);
    void addToNode(const Cue& cue, std::int64_t frame, std::uint32_t index);
    void addToCircuit(const Cue& cue, std::int64_t frame, const Scope& scope);
    void addEvent(std::uint32_t node, std::int64_t frame, std::span<const dspatch_field> fields);
    void addSuspension(const Cue& cue, std::int64_t frame, Scope::Child target);
    void extendBy(std::int64_t frame, double seconds);

    FlatGraph& graph;
    double rate;
    When when;
    std::unique_ptr<Post> post = std::make_unique<Post>();
    std::vector<Check> checks;
    std::int64_t end = 0;
};

/// Seconds as the nearest frame. Throws PatchError if that is no time of a piece.
std::int64_t frameOf(double seconds, double rate, const Location& where);

} // namespace dspatch::runtime
