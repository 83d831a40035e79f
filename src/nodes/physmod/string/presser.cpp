#include "nodes/physmod/string/presser.hpp"

namespace dspatch::nodes {
namespace {

/// How briskly a hand lifts what it no longer presses, in m/s^2 and against drag in m/s.
constexpr double liftAcceleration = 50, liftSpeed = 0.2;

Footprint halved(Footprint footprint) {
    for (double& weight : footprint.weights)
        weight /= 2;
    return footprint;
}

/// They must fit in one footprint.
Footprint meanOf(const Footprint& one, const Footprint& other) {
    Footprint mean{std::min(one.first, other.first), std::max(one.last, other.last)};
    for (const Footprint* each : {&one, &other})
        for (std::ptrdiff_t node = each->first; node <= each->last; ++node)
            mean.weights[static_cast<std::size_t>(node - mean.first)] +=
                each->weights[static_cast<std::size_t>(node - each->first)] / 2;
    return mean;
}

} // namespace

void Presser::prepare(const PresserSpec& given, Surface* on) {
    spec = given;
    surface = on;
    k = 1 / spec.rate;
    powers = PowerTable(spec.exponent);
}

void Presser::reset() noexcept {
    touch = {};
    touch.side = -1;
    rub = {&touch, spec.grip, 0, 0, {}};
    parked = spec.technique == Technique::exact && spec.start[0] == 0;
    age = wait = lastWait = 0;
    weight = 0;
    zBefore = spec.height, z = zBefore + k * spec.start[0];
    yBefore = spec.start[1], y = yBefore + k * spec.start[2];
    const bool isCarried = spec.technique == Technique::nessBowed;
    depthBefore = isCarried ? -zBefore : 0, depth = isCarried ? -z : 0;
    places.fill(spec.place);
}

void Presser::tune(const PresserConstants& given) noexcept {
    constants = given;
    touch.spring = {given.spring, powers};
    const double m = given.mass, vertical = 1 / (2 * m + k * given.drag),
                 sideways = 1 / (2 * m + k * given.sideDrag + k * k * given.sideStiffness);
    up = {4 * m * vertical, 2 * k * k * vertical};
    across = {4 * m * sideways, 2 * k * k * sideways, 2 * k * k * sideways * given.sideStiffness};
    touch.give = up.give;
    rub.give = across.give;
}

void Presser::moveTo(double place) noexcept {
    places = {place, places[0], places[1]};
    const StringModel& model = surface->strand.model;
    Reach& reach = touch.reach;
    if (spec.technique == Technique::exact) {
        reach.set(model.cubicAt(place * model.cells));
    } else if (spec.technique == Technique::nessGuitar) {
        reach.set(model.linearAt(place * model.cells));
    } else if (spec.technique == Technique::nessFretboard) { // Its place is given one step ahead.
        const Footprint next = model.linearAt(places[0] * model.cells),
                        last = model.linearAt(places[2] * model.cells);
        reach.set(std::abs(next.first - last.first) <= 2 ? meanOf(next, last)
                                                         : model.linearAt(places[1] * model.cells),
                  model.cubicAt(places[1] * model.cells));
    } else { // It pushes through the mean of this step's footprint and that of two steps ago.
        const Footprint now = model.cubicAt(place * model.cells + 1);
        const Footprint& earlier = footprints[1] = footprints[0];
        footprints[0] = reach.read;
        Footprint push = halved(now);
        const bool isOneCell = earlier.first == now.first && earlier.last == now.last;
        for (std::size_t i = 0; i < 4 && isOneCell; ++i)
            push.weights[i] += earlier.weights[i] / 2;
        reach.set(now, push);
        if (!isOneCell)
            reach.alsoPush(halved(earlier));
    }
}

[[gnu::flatten]] void Presser::press(std::size_t frame) noexcept {
    const double place = gestures->place[frame], force = gestures->force[frame];
    if (parked && !(force > 0))
        return;
    const bool lifts = spec.technique == Technique::exact && force <= 0;
    weight = lifts ? std::min(force, -constants.mass * liftAcceleration - constants.drag * liftSpeed) : force;
    const bool isStill = age > 2 && place == places[0] && places[0] == places[1] && places[1] == places[2];
    if (surface != nullptr && !isStill)
        moveTo(place);
    if (std::exchange(parked, false) &&
        surface != nullptr) { // It must not start inside a string that swings wide.
        const Levels u = surface->strand.vertical();
        z = zBefore = std::max({z, touch.reach.read.of(u.now), touch.reach.read.of(u.before)});
    }
    rise = up.coast * (z - zBefore) - up.give * weight;
    shift = across.coast * (y - yBefore) - across.spring * yBefore +
            across.give * (gestures->sideForce[frame] + constants.sideDrag * gestures->speed[frame]);
    if (surface != nullptr && (spec.technique != Technique::nessBowed || age >= 2))
        pressSurface();
}

inline void Presser::pressSurface() noexcept {
    const Strand& strand = surface->strand;
    const Levels u = strand.vertical();
    const bool isCarried = spec.technique == Technique::nessBowed;
    const Footprint& earlier = isCarried ? footprints[1] : touch.reach.read;
    const double before = earlier.of(u.before);
    if (!isCarried) {
        depthBefore = spec.technique == Technique::nessGuitar ? depth : before - zBefore;
        depth = touch.reach.read.of(u.now) - z;
    }
    touch.before = depthBefore;
    touch.lead = -before - rise;
    touch.drag = constants.loss * spec.rate / 2 * touch.spring.force(depth);
    touch.surplus = 0;
    if (isCarried && age < 4 && depthBefore > 0) {
        const double p = constants.spring.exponent, product = constants.spring.stiffness * depthBefore;
        touch.surplus =
            (age == 2 ? std::pow(product / (p + 1), p + 1) : std::pow(product, p) * depthBefore / (p + 1)) -
            touch.spring.potential(depthBefore);
    }
    touch.mayHold = isCarried;
    surface->contacts().add(touch);
    if (spec.technique == Technique::nessGuitar)
        surface->contacts().imitate(spec.iteration);
    if (strand.polarisations < 2)
        return;
    rub.lead = -earlier.of(strand.u.before) - shift;
    surface->frictions().add(rub);
    if (isCarried)
        surface->frictions().imitateNess();
}

void Presser::finish() noexcept {
    if (parked)
        return;
    if (spec.technique != Technique::nessBowed || age >= 2)
        advance();
    age = std::min(age + 1, oldest);
}

inline void Presser::advance() noexcept {
    zBefore = std::exchange(z, zBefore + rise + up.give * touch.force);
    yBefore = std::exchange(y, yBefore + shift + across.give * rub.friction.force);
    if (constants.sideStiffness == 0) // Only its speed matters, and a long stroke would cost digits.
        yBefore -= std::exchange(y, 0);
    if (spec.technique == Technique::nessBowed)
        depthBefore = std::exchange(depth, depthBefore + touch.r);
    if (spec.technique == Technique::exact && weight <= 0 && touch.force == 0 &&
        (z >= spec.height || rubsOnly())) {
        reset();
        tune(constants);
        parked = true;
        z = zBefore;
    }
}

Friction Presser::frictionAt(Motion u, double yield) const noexcept {
    return solveFriction(spec.grip, (u.next - u.before - shift) * spec.rate / 2,
                         (yield + across.give) * spec.rate / 2, weight, rub.friction.slips);
}

Response Presser::respond(Motion u, double yield) const noexcept {
    if (parked)
        return {};
    if (rubsOnly()) {
        const Friction friction = frictionAt(u, yield);
        return {-friction.force, -friction.slope * spec.rate / 2};
    }
    const FastSpring& spring = touch.spring;
    const double before = u.before - zBefore, forceBefore = spring.force(before);
    const double drag = constants.loss * spec.rate / 2 * spring.force(u.now - z), both = yield + up.give;
    const PowerLaw::Secant law =
        solveContact(u.next - u.before - rise, both, [&](double r) -> PowerLaw::Secant {
            const PowerLaw::Secant elastic = spring.secant(before, forceBefore, r);
            return {elastic.force + drag * r, elastic.slope + drag};
        }).law;
    return {-law.force, -law.slope / (1 + both * law.slope)};
}

void Presser::accept(Motion u, double force) noexcept {
    if (parked)
        return;
    if (rubsOnly()) {
        const double slide = u.next - u.before - (shift - across.give * force);
        rub.friction = {-force, 0, weight <= 0 || std::abs(slide) * spec.rate > 1e-6};
        touch.force = std::max(weight, 0.0);
    } else {
        touch.force = -force;
        depth = u.now - z;
        touch.before = u.before - zBefore;
        touch.r = u.next - u.before - rise + up.give * force;
    }
    advance();
}

double Presser::energy() const noexcept {
    if (parked)
        return 0;
    const auto kinetic = [&](double step) { return constants.mass * step * step / (2 * k * k); };
    const double sideways = kinetic(y - yBefore) + constants.sideStiffness * (y * y + yBefore * yBefore) / 4;
    if (rubsOnly())
        return sideways;
    const double earlier = spec.technique == Technique::nessBowed ? depthBefore : depth;
    return sideways + kinetic(z - zBefore) + weight * (z + zBefore) / 2 +
           (touch.spring.potential(touch.before + touch.r) + touch.spring.potential(earlier)) / 2;
}

} // namespace dspatch::nodes
