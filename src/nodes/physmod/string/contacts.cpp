#include "nodes/physmod/string/contacts.hpp"

namespace dspatch::nodes {
namespace {

constexpr std::size_t mostBarriers = 16;
constexpr int mostPasses = 100;
/// Under this, NESS's bowed strings take a contact to be receding.
constexpr double leastAdvance = 1e-13;

std::size_t mostTouches(const Strand& strand) {
    return static_cast<std::size_t>(strand.model.cells) + 64;
}

template <typename T>
bool append(std::vector<T>& list, const T& item) {
    const bool hasRoom = list.size() < list.capacity();
    if (hasRoom)
        list.push_back(item);
    return hasRoom;
}

PowerLaw::Secant secantOf(const Touch& touch) {
    PowerLaw::Secant law = touch.spring.secant(touch.before, touch.forceBefore, touch.r);
    if (touch.surplus != 0 && std::abs(touch.r) > leastAdvance)
        law = {law.force - touch.surplus / touch.r, std::max(law.slope + touch.surplus / (touch.r * touch.r), 0.0)};
    return law;
}

} // namespace

Contacts::Contacts(Strand& string)
    : strand(string), lowNodes(mostTouches(string)), reach(mostTouches(string)), steps(mostTouches(string)),
      yields(mostTouches(string)), jacobian(mostTouches(string)) {
    barriers.reserve(mostBarriers);
    active.reserve(mostTouches(string));
    watched.reserve(2 * mostTouches(string));
    links.reserve(4 * mostTouches(string));
}

void Contacts::add(Touch& touch) noexcept {
    activate(touch);
}

void Contacts::add(Barrier& barrier) noexcept {
    append(barriers, &barrier);
}

bool Contacts::activate(Touch& touch) noexcept {
    touch.force = touch.startForce = 0;
    if (active.size() == reach.size())
        return false;
    active.push_back(&touch);
    touch.role = Touch::Role::active;
    touch.forceBefore = touch.spring.force(touch.before);
    return true;
}

void Contacts::findActive() noexcept {
    for (Touch* touch : active)
        touch->free = touch->lead - touch->side * touch->reach.read.of(u.next);
    for (Barrier* barrier : barriers) {
        const std::size_t count = strand.kernels.findLow(
            u, barrier->floors(), static_cast<std::size_t>(strand.model.lastNode()) + 1, lowNodes.data());
        std::size_t unseen = 0;
        for (const std::uint32_t node : std::span(lowNodes).first(count))
            barrier->forEachOn(node, node, [&](std::size_t index) {
                if (index >= unseen && barrier->open(index, u))
                    activate(barrier->touches[index]);
                unseen = std::max(unseen, index + 1);
            });
    }
}

void Contacts::watch(Barrier& barrier, const Touch& touch) noexcept {
    barrier.forEachOn(touch.reach.first, touch.reach.last, [&](std::size_t index) {
        Touch& other = barrier.touches[index];
        if (other.role == Touch::Role::none && append(watched, &other)) {
            other.role = Touch::Role::near;
            barrier.open(index, u);
        }
        if (other.role == Touch::Role::near)
            append(links, {&other, &touch, strand.gain * touch.side * other.reach.feels(touch.reach)});
    });
}

/// Sorts the active touches, and finds the yields among them and to their neighbours.
void Contacts::arrange() noexcept {
    const std::size_t size = active.size();
    for (std::size_t i = 1; i < size; ++i)
        for (std::size_t j = i; j > 0 && active[j]->reach.first < active[j - 1]->reach.first; --j)
            std::swap(active[j], active[j - 1]);
    links.clear();
    for (std::size_t i = 0, end = 0; i < size; ++i) {
        const Touch& touch = *active[i];
        end = std::max(end, i);
        while (end + 1 < size && end < i + Band::widest - 1 && active[end + 1]->reach.first <= touch.reach.last)
            ++end;
        reach[i] = end;
        yields(i, i) = strand.gain * touch.reach.feels(touch.reach) + touch.give;
        for (std::size_t j = i + 1; j <= end; ++j) {
            const double gain = strand.gain * touch.side * active[j]->side;
            yields(i, j) = gain * touch.reach.feels(active[j]->reach);
            yields(j, i) = gain * active[j]->reach.feels(touch.reach);
        }
        for (Barrier* barrier : barriers)
            watch(*barrier, touch);
    }
}

double Contacts::moveWatched() noexcept {
    // A watched touch has no force, so that field holds its last r meanwhile.
    for (Touch* touch : watched)
        touch->force = touch->r, touch->r = touch->free;
    for (const Link& link : links)
        link.near->r -= link.yield * link.active->force;
    double sum = 0;
    for (const Touch* touch : watched)
        sum += (touch->r - touch->force) * (touch->r - touch->force);
    return sum;
}

bool Contacts::admitWatched() noexcept {
    const std::size_t count = active.size();
    for (Touch* touch : watched)
        if (touch->before + touch->r > 0 && activate(*touch) && !ness)
            touch->r = -touch->before; // It has only been pushed this far for want of its own force.
    if (active.size() == count)
        return false;
    std::erase_if(watched, [](const Touch* touch) { return touch->role == Touch::Role::active; });
    arrange();
    moveWatched();
    return true;
}

// (I + M diag(F')) step = free - r - M F
void Contacts::takeNewtonStep() noexcept {
    const std::size_t size = active.size();
    const auto slopeOf = [](const Touch& touch) { return touch.elastic.slope + touch.drag; };
    for (std::size_t i = 0; i < size; ++i) {
        Touch& touch = *active[i];
        touch.force = touch.elastic.force + touch.drag * touch.r;
        steps[i] = touch.free - touch.r - yields(i, i) * touch.force;
        jacobian(i, i) = 1 + yields(i, i) * slopeOf(touch);
    }
    for (std::size_t i = 0; i < size; ++i)
        for (std::size_t j = i + 1; j <= reach[i]; ++j) {
            steps[i] -= yields(i, j) * active[j]->force;
            steps[j] -= yields(j, i) * active[i]->force;
            jacobian(i, j) = yields(i, j) * slopeOf(*active[j]);
            jacobian(j, i) = yields(j, i) * slopeOf(*active[i]);
        }
    jacobian.solve(size, reach.data(), steps.data());
    for (std::size_t i = 0; i < size; ++i) {
        active[i]->r += steps[i];
        active[i]->force += slopeOf(*active[i]) * steps[i];
    }
}

void Contacts::start(Touch& touch, double ownYield) const noexcept {
    if (touch.surplus != 0) {
        touch.r = touch.free / (1 + ownYield * touch.drag);
    } else if (touch.before > 0) {
        touch.r = std::abs(touch.r) < 0.1 * touch.before ? touch.r : 0;
    } else if (touch.r = touch.free; touch.before + touch.free > 0 && touch.spring.stiffness > 0) {
        // It can go no deeper than where it holds all the energy that it brought.
        const double p = touch.spring.exponent + 1, energy = touch.free * touch.free / (4 * ownYield);
        touch.r = std::min(touch.r, std::pow(p * energy / touch.spring.stiffness, 1 / p) - touch.before);
    }
}

void Contacts::converge() noexcept {
    const auto isHeldBack = [hasCompany = active.size() > 1](const Touch& touch, double r) {
        return hasCompany && touch.mayHold && r <= leastAdvance;
    };
    for (std::size_t i = 0; i < active.size(); ++i)
        start(*active[i], yields(i, i));
    for (int pass = 0; pass < mostPasses; ++pass) {
        for (Touch* touch : active)
            touch->elastic = isHeldBack(*touch, touch->r) ? PowerLaw::Secant{touch->forceBefore} : secantOf(*touch);
        takeNewtonStep();
        // The last step is applied to first order, which leaves an error of its square.
        bool isDone = true;
        for (std::size_t i = 0; i < active.size(); ++i) {
            const Touch& touch = *active[i];
            const double earlier = touch.r - steps[i], depth = touch.before + std::max({touch.r, earlier, 0.0});
            isDone &= !(depth > 0 && std::abs(steps[i]) > 1e-7 * depth + 1e-15 * std::abs(touch.r)) &&
                      isHeldBack(touch, touch.r) == isHeldBack(touch, earlier);
        }
        if (!isDone)
            continue;
        moveWatched();
        if (!admitWatched())
            break;
    }
    for (Touch* touch : active)
        if (isHeldBack(*touch, touch->r))
            touch->force = secantOf(*touch).force + touch->drag * touch->r;
}

void Contacts::iterateAsNess() noexcept {
    constexpr double epsilon = 0x1p-52;
    for (Touch* touch : active)
        touch->r = 0, touch->elastic = {};
    takeNewtonStep();
    for (Touch* touch : active)
        touch->startForce = touch->force;
    moveWatched();

    for (int pass = 0; pass < ness->limit; ++pass) {
        while (admitWatched()) {}
        bool hasForce = false, hasWork = false;
        for (Touch* touch : active) {
            const double a = touch->before, r = touch->r, p = touch->spring.exponent;
            const double end = touch->spring.force(a + r);
            const double work = (end * (a + r) - touch->forceBefore * a) / (p + 1);
            if (std::abs(r) > epsilon) {
                const double inverse = 1 / r, mean = work * inverse;
                touch->elastic = {mean, (end - mean) * inverse};
            } else {
                touch->elastic = {touch->forceBefore, a > 0 ? p * (p + 1) * touch->forceBefore / (2 * a) : 0};
            }
            hasForce |= std::abs(touch->elastic.force) > epsilon;
            hasWork |= a > 0 || std::abs(work) > epsilon;
        }
        if (!hasForce || !hasWork) {
            for (Touch* touch : active)
                touch->force = touch->startForce;
            return;
        }
        takeNewtonStep();
        double sum = moveWatched();
        for (std::size_t i = 0; i < active.size(); ++i)
            sum += steps[i] * steps[i];
        if (sum < ness->tolerance * ness->tolerance)
            break;
    }
    for (Touch* touch : active)
        touch->force = touch->elastic.force + touch->drag * touch->r;
}

void Contacts::solve() noexcept {
    u = strand.vertical();
    findActive();
    if (!active.empty()) {
        arrange();
        ness ? iterateAsNess() : converge();
        for (Touch* touch : active) {
            touch->role = Touch::Role::none;
            if (touch->force != 0) {
                touch->reach.shift(u.next, strand.gain * touch->side * touch->force);
                strand.isStill = false;
            }
        }
        for (Touch* touch : watched)
            touch->role = Touch::Role::none;
        active.clear();
        watched.clear();
    }
    barriers.clear();
    ness.reset();
}

} // namespace dspatch::nodes
