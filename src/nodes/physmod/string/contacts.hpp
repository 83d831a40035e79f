// Solves all that touches one string in a step. With M the yield between touches,
//
//     r + M F(r) = free
//
// Newton's method runs on the few that are active. The obstacles that share a node with them are watched, and
// join when they are pushed into contact.
#pragma once

#include "nodes/physmod/string/newton.hpp"

namespace dspatch::nodes {

/// NESS's guitar stops early, and applies the force of the iterate before its last.
struct NessIteration {
    int limit = 20;
    double tolerance = 1e-12;
};

/// A list that never allocates after it is made.
template <typename T>
class BoundedList {
public:
    explicit BoundedList(std::size_t most) : items(most), room(most) {}

    /// False if it is full.
    bool add(const T& item) noexcept { return count < room && (items[count++] = item, true); }
    void cutAt(const T* place) noexcept { count = static_cast<std::size_t>(place - items.data()); }
    void clear() noexcept { count = 0; }

    std::size_t size() const { return count; }
    T* begin() { return items.data(); }
    T* end() { return items.data() + count; }

private:
    std::vector<T> items;
    std::size_t count = 0, room;
};

class Contacts {
public:
    /// With those that are lifted.
    static constexpr std::size_t mostPressers = 1024;

    explicit Contacts(Strand& string);

    /// A touch stays for the step, and the rest for the block.
    void add(Touch& touch) noexcept { movers.add(&touch); }
    void add(Barrier& barrier) noexcept { barriers.add(&barrier); }
    void imitate(NessIteration iteration) noexcept { ness = iteration; }

    /// Pushes the string, in place of any earlier call, and leaves `r` and `force` in each touch. Says
    /// whether it has pushed, unless on NESS's grid, where everything acts in turn.
    bool solve() noexcept;

    void endStep() noexcept { movers.clear(), active.clear(); }
    void endBlock() noexcept { barriers.clear(), ness.reset(); }

private:
    bool activate(Touch& touch) noexcept;
    bool pushBy(double sign) noexcept;
    void findActive() noexcept;
    bool areApart() noexcept;
    void watchNeighbours() noexcept;
    /// How far the active touches move a watched one, for a field of theirs that is a force.
    double moveOf(const Touch& near, double Touch::*force) noexcept;
    /// Says whether any of the watched has been pushed into contact, and has joined.
    bool admitWatched() noexcept;

    /// Calls `work` with room for the active touches.
    template <typename Work>
    bool withRoom(Work work) noexcept;
    template <typename Room>
    bool mayReachWatched(const Room& room) const noexcept;
    template <typename Room>
    bool hasNessConverged(const Room& room) noexcept;
    /// These say whether they are done. If not, more touches have joined.
    template <typename Room>
    bool converge(Room& room, Touch* const* touches) noexcept;
    template <typename Room>
    bool iterateAsNess(Room& room) noexcept;

    Strand& strand;
    Levels u;
    std::optional<NessIteration> ness;
    int passes = 0;       ///< In this step; NESS's start counts as one.
    double clearance = 0; ///< The least of the watched, were there no forces.

    // What does not fit is left out of the step.
    BoundedList<Barrier*> barriers;
    BoundedList<Touch*> movers, active, watched;
    std::vector<std::uint32_t, LineAllocator<std::uint32_t>> lowNodes;
    Workspace workspace;
};

} // namespace dspatch::nodes
