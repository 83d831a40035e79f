// Moves pressers into a stroke's lanes and out again. Neither changes a bit of what follows.
#include "nodes/physmod/string/stroke.hpp"

#include "nodes/physmod/string/presser.hpp"

namespace dspatch::nodes {
namespace {

/// After each refusal in a row, the next try waits twice as long, up to this many steps.
constexpr int longestWait = 64;
/// Footprints this many cells apart share no node.
constexpr std::ptrdiff_t footprintCells = 4;

} // namespace

std::ptrdiff_t Stroke::cellOf(const Presser& presser) const noexcept {
    const double shift = presser.spec.technique == Technique::nessBowed ? 1 : 0;
    return static_cast<std::ptrdiff_t>(std::floor(presser.places[0] * strand.model.cells + shift));
}

bool Stroke::enrol(std::span<Presser* const> pressers) noexcept {
    everyone = pressers;
    lanes.count = parkedCount = 0;
    bool isReady = true;
    for (Presser* presser : pressers) {
        if (presser->parked) {
            ++parkedCount;
            continue;
        }
        isReady &= presser->wait == 0 && presser->age == Presser::oldest && lanes.count < members.size();
        presser->wait = std::max(presser->wait - 1, 0);
        if (lanes.count < members.size())
            members[lanes.count++] = presser;
    }
    return isReady && lanes.count > 0;
}

/// Puts the pairs first. False if anything else shares a node.
bool Stroke::findPairs() noexcept {
    const auto meet = [&](std::size_t i, std::size_t j) {
        return std::abs(cellOf(*members[i]) - cellOf(*members[j])) < footprintCells;
    };
    pairedCount = 0;
    for (std::size_t i = 0; i < lanes.count; ++i)
        for (std::size_t j = i + 1; j < lanes.count && i >= pairedCount; ++j)
            if (meet(i, j) && members[i]->spec.grip == Grip::skin && members[j]->spec.grip == Grip::skin) {
                std::swap(members[pairedCount++], members[i]);
                std::swap(members[pairedCount++], members[j]);
            }
    for (std::size_t i = 0; i < lanes.count; ++i)
        for (std::size_t j = 0; j < i; ++j)
            if (meet(i, j) && !(i < pairedCount && j == (i ^ 1)))
                return false;
    return true;
}

bool Stroke::take(std::span<Presser* const> pressers, std::size_t frame) noexcept {
    if (!enrol(pressers))
        return false;
    const Technique technique = members[0]->spec.technique;
    const std::ptrdiff_t n = strand.model.lastNode();
    const auto fits = [&](const Presser* presser) {
        const std::ptrdiff_t cell = cellOf(*presser);
        return presser->spec.technique == technique &&
               presser->constants.spring.exponent <= PowerTable::highest &&
               cell >= (strand.model.isHeld(0) ? 0 : 2) && cell < (strand.model.isHeld(n) ? n : n - 2);
    };
    if ((technique == Technique::exact || technique == Technique::nessBowed) &&
        std::ranges::all_of(std::span(members).first(lanes.count), fits) && findPairs())
        kernel = kernels[technique == Technique::nessBowed][pairedCount > 0];
    if (kernel == nullptr)
        return decline(), false;

    const std::size_t count = lanes.count;
    lanes = {};
    lanes.count = count;
    lanes.perTwoSteps = 1 / (2 * strand.model.k);
    lanes.mayHold = technique == Technique::nessBowed && count > 1;
    // The lanes that are left over hover far above the first cell.
    constexpr double far = 1e30;
    for (StrokeLanes::Row* row : {&lanes.z, &lanes.zBefore, &lanes.weight, &lanes.apart})
        row->fill(far);
    lanes.depth.fill(-far), lanes.depthBefore.fill(-far);
    lanes.cell.fill(technique == Technique::nessBowed ? 1 : 0);
    feedCount = 0;
    for (std::size_t lane = 0; lane < lanes.count; ++lane)
        load(lane, *members[lane]);
    feed(frame);
    return true;
}

void Stroke::load(std::size_t lane, const Presser& presser) noexcept {
    const auto follow = [&](StrokeLanes::Row& row, const Signal& signal) {
        row[lane] = signal[0];
        if (!signal.isConstant())
            feeds[feedCount++] = {signal.data(), &row[lane]};
    };
    const Gestures& gestures = *presser.gestures;
    follow(lanes.place, gestures.place), follow(lanes.weight, gestures.force);
    follow(lanes.sideForce, gestures.sideForce), follow(lanes.speed, gestures.speed);

    for (std::size_t i = 0; i < 3; ++i)
        lanes.places[i][lane] = presser.places[i];
    lanes.z[lane] = presser.z, lanes.zBefore[lane] = presser.zBefore;
    lanes.y[lane] = presser.y, lanes.yBefore[lane] = presser.yBefore;
    lanes.depth[lane] = presser.depth, lanes.depthBefore[lane] = presser.depthBefore;
    lanes.slips[lane] = presser.rub.friction.slips ? 1 : 0;

    const double p = presser.constants.spring.exponent;
    double binomial = 1;
    for (std::size_t i = 0; i < lanes.binomials.size(); ++i) {
        const auto order = static_cast<double>(i);
        lanes.binomials[i][lane] = binomial *= (p - order) * (1 / (order + 1));
        if (i < lanes.secant.size())
            lanes.secant[i][lane] = binomial * (1 / (order + 2));
    }
    lanes.springs[lane] = &presser.touch.spring;
    lanes.upCoast[lane] = presser.up.coast, lanes.upGive[lane] = presser.up.give;
    lanes.acrossCoast[lane] = presser.across.coast, lanes.acrossGive[lane] = presser.across.give;
    lanes.acrossSpring[lane] = presser.across.spring;
    lanes.sideDrag[lane] = presser.constants.sideDrag;
    lanes.dragPerForce[lane] = presser.constants.loss * presser.spec.rate / 2;
    lanes.isRosin[lane] = presser.spec.grip == Grip::rosin ? 1 : 0;

    const std::ptrdiff_t cell = cellOf(presser), n = strand.model.lastNode();
    lanes.cell[lane] = static_cast<double>(cell);
    lanes.firstNode[lane] = cell - 1;
    if (lane < pairedCount)
        lanes.apart[lane] = static_cast<double>(cellOf(*members[lane ^ 1]) - cell);
    for (std::size_t i = 0; i < 4; ++i) {
        const std::ptrdiff_t node = cell - 1 + static_cast<std::ptrdiff_t>(i);
        lanes.kept[i][lane] = node > 0 && node < n ? 1 : 0;
        lanes.isNearEnd |= lanes.kept[i][lane] == 0;
    }
    const double mirror = strand.model.spec.rule == LineRule::exact ? -1 : 0;
    lanes.reflected[0][lane] = cell == 0 ? mirror : 0;
    lanes.reflected[1][lane] = cell == n - 1 ? mirror : 0;
}

bool Stroke::isAnyLanding(std::size_t frame) const noexcept {
    return std::ranges::any_of(everyone, [&](const Presser* presser) {
        return presser->parked && presser->gestures->force[frame] > 0;
    });
}

void Stroke::show() noexcept {
    for (std::size_t lane = 0; lane < lanes.count && hasStepped; ++lane) {
        Presser& presser = *members[lane];
        presser.z = lanes.z[lane], presser.zBefore = lanes.zBefore[lane];
        presser.y = lanes.y[lane], presser.yBefore = lanes.yBefore[lane];
        presser.depth = lanes.depth[lane], presser.depthBefore = lanes.depthBefore[lane];
        presser.touch.before = lanes.before[lane];
        presser.touch.r = lanes.r[lane], presser.touch.force = lanes.force[lane];
        presser.rub.friction = {lanes.friction[lane], 0, lanes.slips[lane] != 0};
        presser.weight = lanes.lastWeight[lane];
        presser.lastWait = 0;
    }
}

void Stroke::release() noexcept {
    show();
    for (std::size_t lane = 0; lane < lanes.count && hasStepped; ++lane)
        for (std::size_t age = 3; age-- > 0;)
            members[lane]->moveTo(lanes.places[age][lane]);
    kernel = nullptr, hasStepped = false;
}

void Stroke::decline() noexcept {
    release();
    for (Presser* presser : std::span(members).first(lanes.count))
        presser->wait = std::exchange(presser->lastWait, std::min(2 * presser->lastWait + 1, longestWait));
}

} // namespace dspatch::nodes
