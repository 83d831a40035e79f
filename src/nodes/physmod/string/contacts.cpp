#include "nodes/physmod/string/contacts.hpp"

namespace dspatch::nodes {
namespace {

constexpr std::size_t mostBarriers = 16, mostMovers = 64;
constexpr int mostPasses = 100;
/// Under this, NESS's bowed strings take a contact to be receding.
constexpr double leastAdvance = 1e-13;

std::size_t mostTouches(const Strand& strand) {
    return static_cast<std::size_t>(strand.model.cells) + 64;
}

PowerLaw::Secant secantOf(const Touch& touch, double r) {
    const PowerLaw::Secant law = touch.spring.secant(touch.before, touch.forceBefore, r);
    if (touch.surplus == 0 || std::abs(r) <= leastAdvance)
        return law;
    return {law.force - touch.surplus / r, std::max(law.slope + touch.surplus / (r * r), 0.0)};
}

/// A touch's r is still that of the last step.
double guessFor(const Touch& touch, double gain) {
    if (touch.before > 0 && touch.surplus == 0)
        return std::abs(touch.r) < 0.1 * touch.before ? touch.r : 0;
    const double yield = gain * touch.reach.own + touch.give;
    const PowerLaw& law = touch.spring.law;
    if (touch.surplus != 0 || touch.before + touch.free <= 0 || law.stiffness == 0)
        return touch.free / (1 + yield * touch.drag);
    // It can go no deeper than where it holds all the energy that it brought.
    const double p = law.exponent + 1, energy = touch.free * touch.free / (4 * yield);
    return std::min(touch.free, std::pow(p * energy / law.stiffness, 1 / p) - touch.before);
}

constexpr double nessEpsilon = 0x1p-52;

PowerLaw::Secant secantAsNess(const Touch& touch, double r) {
    const double a = touch.before, p = touch.spring.law.exponent;
    if (std::abs(r) > nessEpsilon)
        return touch.spring.plainSecant(a, touch.forceBefore, r);
    return {touch.forceBefore, a > 0 ? p * (p + 1) * touch.forceBefore / (2 * a) : 0};
}

} // namespace

Contacts::Contacts(Strand& string)
    : strand(string), barriers(mostBarriers), movers(mostMovers), active(mostTouches(string)),
      watched(2 * mostTouches(string)), lowNodes(mostTouches(string)), workspace(mostTouches(string)) {}

inline bool Contacts::activate(Touch& touch) noexcept {
    if (!active.add(&touch))
        return false;
    touch.role = Touch::Role::active;
    touch.force = touch.change = touch.startForce = 0;
    touch.forceBefore = touch.spring.force(touch.before);
    return true;
}

inline void Contacts::findActive() noexcept {
    active.clear();
    for (Touch* touch : movers) {
        active.add(touch);
        touch->force = 0;
        touch->free = touch->lead - touch->side * touch->reach.read.of(u.next);
        touch->forceBefore = touch->spring.force(touch->before);
    }
    for (Barrier* barrier : barriers) {
        const std::size_t count = strand.kernels.findLow(
            u, barrier->floors(), static_cast<std::size_t>(strand.model.lastNode()) + 1, lowNodes.data());
        std::size_t unseen = 0;
        for (const std::uint32_t node : std::span(lowNodes).first(count)) {
            const auto [first, end] = barrier->around(node, node);
            for (std::size_t index = std::max(first, unseen); index < end; ++index)
                if (barrier->open(index, u))
                    activate(barrier->touches[index]);
            unseen = end;
        }
    }
}

inline bool Contacts::areApart() noexcept {
    bool overlaps = barriers.size() > 0;
    for (Touch* const* one = active.begin(); one != active.end() && !overlaps; ++one)
        for (Touch* const* other = active.begin(); other != one; ++other)
            overlaps |= (*one)->reach.overlaps((*other)->reach);
    return !overlaps;
}

inline void Contacts::watchNeighbours() noexcept {
    for (Barrier* barrier : barriers)
        for (const Touch* touch : active) {
            const auto [first, end] = barrier->around(touch->reach.first, touch->reach.last);
            for (std::size_t index = first; index < end; ++index)
                if (Touch& other = barrier->touches[index]; other.role == Touch::Role::none &&
                                                            other.reach.last >= touch->reach.first &&
                                                            watched.add(&other)) {
                    other.role = Touch::Role::near;
                    barrier->open(index, u);
                    clearance = std::min(clearance, -(other.before + other.free));
                }
        }
}

[[gnu::noinline]] double Contacts::moveOf(const Touch& near, double Touch::*force) noexcept {
    double sum = 0;
    for (const Touch* touch : active)
        if (near.reach.overlaps(touch->reach))
            sum -= touch->side * near.reach.feels(touch->reach) * touch->*force;
    return strand.gain * sum;
}

[[gnu::noinline]] bool Contacts::admitWatched() noexcept {
    const std::size_t initial = active.size();
    for (std::size_t count = 0; count != active.size(); watchNeighbours()) {
        count = active.size();
        for (Touch* touch : watched) {
            touch->r = touch->free + moveOf(*touch, &Touch::force);
            if (touch->before + touch->r > 0 && activate(*touch) && !ness)
                touch->r = -touch->before; // It has only been pushed this far for want of its own force.
        }
        if (count == active.size())
            break;
        watched.cutAt(std::remove_if(watched.begin(), watched.end(),
                                     [](const Touch* touch) { return touch->role == Touch::Role::active; }));
    }
    return active.size() != initial;
}

template <typename Work>
bool Contacts::withRoom(Work work) noexcept {
    const auto inRegisters = [&](auto size) {
        FewTouches<size> room; // NOLINT(*-member-init)
        return work(room);
    };
    switch (active.size()) {
    case 1:
        return inRegisters(std::integral_constant<std::size_t, 1>{});
    case 2:
        return inRegisters(std::integral_constant<std::size_t, 2>{});
    case 3:
        return inRegisters(std::integral_constant<std::size_t, 3>{});
    case 4:
        return inRegisters(std::integral_constant<std::size_t, 4>{});
    default:
        workspace.arrange({active.begin(), active.end()});
        return work(workspace);
    }
}

/// No weight of a footprint is much above 1.
template <typename Room>
bool Contacts::mayReachWatched(const Room& room) const noexcept {
    double total = 0;
    room.forEach([&](std::size_t i) { total += std::abs(room.iterates[i].force); });
    return 1.1 * strand.gain * total >= clearance;
}

template <typename Room>
bool Contacts::converge(Room& room, Touch* const* touches) noexcept {
    const auto isHeldBack = [hasCompany = active.size() > 1](const Touch& touch, double r) {
        return hasCompany && touch.mayHold && r <= leastAdvance;
    };
    loadTouches(room, touches, strand.gain);
    for (bool isDone = false; !isDone && passes < mostPasses; ++passes) {
        room.forEach([&](std::size_t i) {
            const double r = room.iterates[i].r;
            room.iterates[i].elastic = isHeldBack(*touches[i], r) ? PowerLaw::Secant{touches[i]->forceBefore}
                                                                  : secantOf(*touches[i], r);
        });
        takeNewtonStep(room, touches);
        // The last step is applied to first order, which leaves an error of its square.
        isDone = true;
        room.forEach([&](std::size_t i) {
            const Touch& touch = *touches[i];
            const double r = room.iterates[i].r, earlier = r - room.steps[i];
            const double depth = touch.before + std::max(std::max(r, earlier), 0.0);
            const bool isLinear = isHeldBack(touch, r) || depth <= 0;
            isDone &= (isLinear || !(std::abs(room.steps[i]) > 1e-6 * depth + 1e-15 * std::abs(r))) &&
                      isHeldBack(touch, r) == isHeldBack(touch, earlier);
        });
    }
    room.forEach([&](std::size_t i) {
        if (Iterate& iterate = room.iterates[i]; isHeldBack(*touches[i], iterate.r))
            iterate.force = secantOf(*touches[i], iterate.r).force + touches[i]->drag * iterate.r;
    });
    storeTouches(room, touches);
    return passes >= mostPasses || !mayReachWatched(room) || !admitWatched();
}

/// NESS's norm also covers the watched touches, which matter only when the rest is close to the tolerance.
template <typename Room>
bool Contacts::hasNessConverged(const Room& room) noexcept {
    double left = ness->tolerance * ness->tolerance, change = 0;
    room.forEach([&](std::size_t i) {
        left -= room.steps[i] * room.steps[i];
        change += strand.gain * std::abs(room.iterates[i].change);
    });
    if (!(left > 0) || static_cast<double>(watched.size()) * change * change < left)
        return left > 0;
    storeTouches(room, active.begin());
    for (const Touch* touch : watched)
        left -= std::pow(moveOf(*touch, &Touch::change), 2);
    return left > 0;
}

template <typename Room>
bool Contacts::iterateAsNess(Room& room) noexcept {
    Touch* const* touches = active.begin();
    loadTouches(room, touches, strand.gain);
    for (int pass = passes;; ++pass) {
        // It starts from the step with no elastic force, and goes back to that if the contact is faint.
        bool hasForce = false, hasWork = false;
        if (pass > 0)
            room.forEach([&](std::size_t i) {
                Iterate& iterate = room.iterates[i];
                iterate.elastic = secantAsNess(*touches[i], iterate.r);
                hasForce |= std::abs(iterate.elastic.force) > nessEpsilon;
                hasWork |=
                    touches[i]->before > 0 || std::abs(iterate.elastic.force * iterate.r) > nessEpsilon;
            });
        if (pass > 0 && !(hasForce && hasWork)) {
            storeTouches(room, touches);
            for (Touch* touch : active)
                touch->force = touch->startForce;
            return true;
        }
        takeNewtonStep(room, touches);
        if (pass == 0)
            room.forEach([&](std::size_t i) { touches[i]->startForce = room.iterates[i].force; });
        if (pass >= ness->limit || (pass > 0 && hasNessConverged(room)))
            break;
        if (mayReachWatched(room)) {
            storeTouches(room, touches);
            passes = pass + 1;
            if (admitWatched())
                return false;
        }
    }
    room.forEach([&](std::size_t i) {
        room.iterates[i].force = room.iterates[i].elastic.force + touches[i]->drag * room.iterates[i].r;
    });
    storeTouches(room, touches);
    return true;
}

inline bool Contacts::pushBy(double sign) noexcept {
    bool hasPushed = false;
    for (Touch* touch : active) {
        touch->role = Touch::Role::none;
        if (touch->force != 0) {
            touch->reach.shift(u.next, sign * strand.gain * touch->side * touch->force);
            hasPushed = true;
        }
    }
    return hasPushed;
}

[[gnu::flatten]] bool Contacts::solve() noexcept {
    u = strand.vertical();
    pushBy(-1);
    findActive();
    clearance = infinity;
    for (Touch* touch : active)
        touch->r = ness ? 0 : guessFor(*touch, strand.gain);
    if (!ness && areApart()) {
        for (Touch* const& touch : active) {
            FewTouches<1> room; // NOLINT(*-member-init)
            passes = 0;
            converge(room, &touch);
        }
    } else if (active.size() > 0) {
        watchNeighbours();
        passes = 0;
        while (!(ness ? withRoom([&](auto& room) { return iterateAsNess(room); })
                      : withRoom([&](auto& room) { return converge(room, active.begin()); }))) {
        }
    }
    for (Touch* touch : watched)
        touch->role = Touch::Role::none;
    watched.clear();
    const bool hasPushed = pushBy(1);
    strand.isStill = strand.isStill && !hasPushed;
    return hasPushed && strand.model.spec.rule == LineRule::exact;
}

} // namespace dspatch::nodes
