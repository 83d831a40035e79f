// One copy of a circuit that plays notes.
#pragma once

#include "runtime/allocator.hpp"
#include "runtime/plan.hpp"

namespace dspatch::runtime {

/// How a circuit's params reach its nodes, and what changes have been made to their defaults.
struct Recipe {
    explicit Recipe(const FlatGraph& graph);

    std::vector<Formula> variables;
    std::vector<Binding> bindings;
    std::vector<std::uint64_t> keys; ///< The field for each of the first variables.
    std::vector<std::optional<double>> changed;

    void change(Event event) noexcept;
};

class Voice {
public:
    /// [user thread] Throws PatchError.
    Voice(const FlatGraph& graph, const Recipe& shared, Format format, Context& context,
          const std::shared_ptr<Workspace>& workspace, Diagnostics& faults);

    void start(Event note, std::int64_t time) noexcept;
    /// Follows the recipe's new defaults, where its note gave no value of its own.
    void follow(Event change, std::int64_t time) noexcept;
    /// Takes the change's values as its note's own.
    void adopt(Event change) noexcept;
    /// Gives the frames that its envelopes need.
    std::int64_t release(std::int64_t time) noexcept;

    Plan& plan() { return *compiled; }
    double cost() const { return nanosecondsAFrame; }

private:
    struct Listener {
        Instance* node = nullptr;
        Letter start = {}, end = {};
    };

    template <typename Apply>
    void evaluate(Apply apply) noexcept;

    const Recipe& recipe;
    std::unique_ptr<Plan> compiled;
    double nanosecondsAFrame = 0;
    std::vector<Listener> listeners;
    std::vector<std::optional<double>> own;
    std::vector<double> values;
    std::vector<double> bound; ///< What each binding last gave.
};

} // namespace dspatch::runtime
