// The user thread's half of an engine: it compiles, commits and cleans up.
#pragma once

#include "runtime/renderer.hpp"

#include <dspatch/engine.hpp>

#include <list>

namespace dspatch::runtime {

/// An edit that has not been committed.
struct Draft {
    struct Read {
        std::int64_t frame = 0;
        std::string node, topic;
        std::vector<double> values;
        std::function<void(std::span<const double>)> receiver;
        std::atomic<bool> isTaken{false};
    };

    std::vector<std::function<void(Patch&)>> changes;
    std::optional<Threading> threading;
    std::optional<int> priority;
    std::int64_t frame = 0;
    std::vector<std::pair<std::int64_t, Cue>> cues;
    std::vector<std::pair<std::int64_t, std::function<void()>>> jobs;
    std::list<Read> reads;
};

/// One version of the patch, prepared.
struct Build {
    Patch patch;
    std::unique_ptr<FlatGraph> graph;
    std::vector<std::string> signatures;
    std::shared_ptr<const Instances> instances;
    Schedule schedule;
    PostWriter::State params;
    std::int64_t scoreEnd = 0;
    std::vector<Diagnostic> warnings;
};

class Core {
public:
    Core(Patch patch, const EngineOptions& options);

    void commit(Draft draft);
    void collectGarbage();
    void dispatch();
    bool isApplied() const {
        return std::ranges::all_of(outstanding,
                                   [](const Transaction& each) { return each.isApplied.load(); });
    }

    /// The instances that a path names: one, or the banks of a `voices` node.
    static Instances find(const Build& version, std::string_view path);
    void visitNodes(const std::function<void(Instance&)>& visitor) const;

    Context context;
    Format format;
    Threading threading;
    int priority = 0;
    std::shared_ptr<scheduler::Crew> crew;
    std::unique_ptr<Build> build;
    Renderer renderer;

private:
    std::unique_ptr<Build> compile(Patch patch, Threading wanted, Transaction& transaction,
                                   std::vector<std::size_t>& keptFrom);
    void carryOver(Build& next, const std::vector<std::size_t>& keptFrom, PostWriter& writer) const;

    std::list<Transaction> outstanding;
    std::list<Draft::Read> reads;
    std::size_t collectAt = 0;
};

/// A node's numbers on a topic, or the sum of one number over banks of voices. Gives the full count.
std::size_t inspect(const Instances& nodes, const char* topic, std::span<double> values) noexcept;

} // namespace dspatch::runtime
