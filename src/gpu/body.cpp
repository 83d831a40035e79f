#include "gpu/body.hpp"

#include "nodes/physmod/air/air.hpp"
#include "nodes/physmod/modal/design.hpp"

#include <fmt/core.h>

namespace dspatch::gpu {
namespace {

Body& bodyOf(const void* self) {
    return *static_cast<Body*>(const_cast<void*>(self));
}

} // namespace

const dspatch_body_calls Body::calls{
    [](const void* self, const Place* place, void* point) { bodyOf(self).locate(*place, pointAt(point)); },
    [](void* self, const dspatch_tick* tick, void* const* ports, std::size_t frame) {
        return bodyOf(self).predict(tick, ports, frame) ? 1 : 0;
    },
    [](const void* self, const void* point) { return bodyOf(self).read(pointAt(point)); },
    [](void* self, const void* point, double newtons) {
        bodyOf(self).shift(Op::Kind::push, pointAt(point), newtons);
    },
    [](const void* self, const void* one, const void* other) {
        return bodyOf(self).yield(pointAt(one), pointAt(other));
    },
    [](const void* self) {
        const std::optional<State> live = bodyOf(self).findLive();
        return live ? bodyOf(self).energyOf(*live) : 0;
    },
    [](void* self, const void* point, double metres) {
        bodyOf(self).shift(Op::Kind::displace, pointAt(point), metres);
    },
    [](void* self) { bodyOf(self).commit(); },
    [](void* self, const char* name) { return bodyOf(self).extension(name); }};

bool Body::hasKernel(const dspatch_body& twin) {
    if (const auto* air = extensionOf<nodes::air::Air>(twin))
        return air->scheme.layers * air->scheme.rows * air->scheme.stride <=
               std::numeric_limits<Index>::max() / 2;
    return extensionOf<nodes::PlateModel>(twin) != nullptr ||
           extensionOf<nodes::modal::Design>(twin) != nullptr;
}

std::unique_ptr<Body> Body::make(const Twin& twin) {
    if (extensionOf<nodes::air::Air>(twin.body) != nullptr)
        return makeAir(twin);
    return extensionOf<nodes::PlateModel>(twin.body) != nullptr ? makePlate(twin) : makeModalPlate(twin);
}

Body::Body(const Twin& original, Kind kind)
    : twin(original), descriptor(*twin.type), bowed(2 + twin.body.point_bytes / sizeof(Point)) {
    layout.kind = kind;
    ringOut.allow(twin.maySleep);
    descriptor.body = &calls;
    descriptor.destroy = [](void* self) { delete &bodyOf(self); };
    descriptor.reset = [](void* self) { bodyOf(self).reset(); };
    descriptor.is_quiet = [](void* self) { return bodyOf(self).isQuiet() ? 1 : 0; };
    descriptor.inspect = [](const void* self, const char* topic, double* values, std::size_t capacity) {
        return bodyOf(self).inspect(topic, {values, capacity});
    };
    descriptor.service = [](void* self) {
        const Body& body = bodyOf(self);
        const std::string message = fmt::format("the run on {} failed ({}); render it with --gpu off",
                                                body.home->name(), body.faultText.data());
        body.host->warn(body.host, message.c_str());
    };
}

bool Body::occupy(const std::shared_ptr<Device>& given) {
    home = given;
    memory = Memory(home, bytes(), Side::device);
    return memory && install(memory.at<double>(sizeof(State))) &&
           home->put(memory.at<State>(), &layout, sizeof layout);
}

dspatch_body Body::view() {
    dspatch_body made = twin.body;
    made.self = this;
    made.calls = &calls;
    made.point_bytes += sizeof(Point);
    return made;
}

void Body::widen(Tape::Room& room) const {
    room.largestData = std::max(room.largestData, sizeof(State) + sizeof(Law));
    room.results += sizeof(Survey) / sizeof(double);
}

void* Body::extension(const char* name) {
    if (std::string_view(name) == Rubbing::extensionName)
        return static_cast<Rubbing*>(this);
    return std::string_view(name) != LargeBody::extensionName
               ? twin.body.calls->extension(twin.body.self, name)
               : nullptr;
}

std::size_t Body::entryNamed(std::string_view name) const {
    const std::span entries(descriptor.entries, descriptor.entry_count);
    return static_cast<std::size_t>(std::ranges::find(entries, name, &dspatch_entry::name) - entries.begin());
}

void Body::leave() noexcept {
    storeChanges();
    tape = nullptr;
}

void Body::noteFault(const char* text) noexcept {
    if (faultText[0] != 0)
        return;
    std::string_view(text).copy(faultText.data(), faultText.size() - 1);
    host->request_service(host);
}

void Body::reset() noexcept {
    needsClearing = needsClearing || !isStill();
    isStirred = false;
    ++step;
    forgetChanges();
    ringOut.reset();
    twin.type->reset(twin.body.self);
}

void Body::wake() noexcept {
    if (!std::exchange(needsClearing, false))
        return;
    tape->add({.kind = Op::Kind::clear, .body = number});
    retune();
}

void Body::locate(const Place& place, Point& point) const {
    point = {};
    findProbe(place, point.probe);
    twin.body.calls->locate(twin.body.self, &place, &point + 1);
}

bool Body::predict(const dspatch_tick* tick, void* const* ports, std::size_t frame) noexcept {
    tape->endTurnOf(number);
    storeChanges();
    const bool isRetuned = twin.body.calls->predict(twin.body.self, tick, ports, frame) != 0;
    const double strength = tune({ports, frame}, isRetuned);
    ++step;
    if (!isStill())
        tape->turn(number, strength);
    const bool isSlack = hasSlack() && tape->mode == Tape::Mode::lockstep;
    return std::exchange(hadSlack, isSlack) || isSlack || isRetuned;
}

void Body::addOp(Op::Kind kind, Point& point, double value, std::size_t resultBytes) noexcept {
    wake();
    point.probe.body = number;
    tape->add({.kind = kind, .value = value}, std::as_bytes(std::span(&point.probe, 1)), point.kept,
              resultBytes);
}

Motion Body::read(Point& point) noexcept {
    if (tape->mode == Tape::Mode::lockstep && isStill())
        return {};
    if (tape->mode != Tape::Mode::replaying) {
        storeChanges();
        addOp(Op::Kind::read, point, 0, sizeof(Reading));
    }
    if (tape->mode == Tape::Mode::recording)
        return {};
    const Reading& reading = *tape->take<Reading>();
    point.slackStep = step;
    point.slack = reading.slack;
    return reading.motion;
}

void Body::shift(Op::Kind kind, Point& point, double amount) noexcept {
    if (amount == 0)
        return;
    addOp(kind, point, amount, 0);
    noteStirred();
}

const Probe& Body::stir(const dspatch_point& point) noexcept {
    wake();
    noteStirred();
    Probe& probe = pointAt(point.weights).probe;
    probe.body = number;
    return probe;
}

double Body::yieldAtRest(const Point& one, const Point& other) const noexcept {
    return twin.body.calls->yield(twin.body.self, &one + 1, &other + 1);
}

// Laws that are solved on the device take the slack off there.
double Body::yield(Point& one, Point& other) noexcept {
    if (tape == nullptr || tape->mode != Tape::Mode::lockstep || !hasSlack() || isStill())
        return yieldAtRest(one, other);
    for (Point* point : {&one, &other})
        if (point->slackStep != step)
            read(*point);
    return yieldAtRest(one, other) - one.slack * other.slack;
}

void Body::commit() noexcept {
    if (hasSlack() && !isStill())
        tape->add({.kind = Op::Kind::commit, .body = number});
}

void Body::rub(const Place& place, const nodes::BowLaw& law) noexcept {
    Point& point = bowed[0];
    if (!bowedAt || bowedAt->interpolate != place.interpolate || !std::ranges::equal(bowedAt->at, place.at))
        locate(bowedAt.emplace(place), point);
    struct {
        Law law;
        double yield;
    } alone{{}, yieldAtRest(point, point)};
    alone.law.kind = Law::Kind::bow;
    alone.law.ends[0] = stir({nullptr, &point, 0});
    alone.law.bow = law;
    storeChanges();
    tape->add({.kind = Op::Kind::solve, .body = 1}, std::as_bytes(std::span(&alone, 1)), point.kept);
}

void Body::askSurvey() noexcept {
    if (isStill())
        return;
    storeChanges();
    tape->add({.kind = Op::Kind::survey, .body = number, .value = twin.maySleep ? 1.0 : 0.0}, sizeof(Survey));
    isSurveyAsked = true;
}

void Body::takeSurvey() noexcept {
    if (std::exchange(isSurveyAsked, false))
        survey = *tape->take<Survey>();
}

bool Body::isQuiet() noexcept {
    if (!survey) {
        askSurvey();
        takeSurvey();
    }
    const std::optional<Survey> found = std::exchange(survey, std::nullopt);
    return !found || hasRungOut(*found);
}

void Body::download(double* to, const double* from, std::size_t count) noexcept {
    if (home->get(to, from, count * sizeof(double)))
        return;
    std::fill_n(to, count, 0);
    noteFault("a copy from it failed");
}

std::optional<State> Body::findLive() noexcept {
    if (isStill())
        return std::nullopt;
    if (tape != nullptr) {
        storeChanges();
        tape->send();
    }
    if (State live{}; home->get(&live, memory.at<State>(), sizeof live))
        return live;
    noteFault("a copy from it failed");
    return std::nullopt;
}

std::size_t Body::inspect(const char* topic, std::span<double> values) noexcept {
    const bool isOfMotion = std::string_view(topic) == "displacement" && !values.empty() && !isStill();
    const std::size_t count =
        twin.type->inspect(twin.body.self, topic, values.data(), isOfMotion ? 0 : values.size());
    if (const std::optional<State> live = isOfMotion ? findLive() : std::nullopt)
        readDisplacement(*live, values.first(std::min(count, values.size())));
    return count;
}

} // namespace dspatch::gpu
