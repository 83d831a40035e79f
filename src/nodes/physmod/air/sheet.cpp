#include "nodes/physmod/air/sheet.hpp"

#include "base/vector_math.hpp"
#include "nodes/physmod/air/embedding.hpp"

#include <utility>

namespace dspatch::nodes::air {

Sheet::Sheet(const SheetModel& made, const StressSolver* stressSolver, std::size_t ownFields)
    : model(made), grid(made), solver(stressSolver), fields(grid, sharedFields + ownFields),
      quickFields(grid, solver != nullptr && solver->quick.scratchSize() > 0 ? 3 : 0),
      exactScratch(solver != nullptr ? solver->exact.scratchSize() : 0),
      quickScratch(solver != nullptr ? solver->quick.scratchSize() : 0) {
    levels = {fields[0], fields[1], fields[2]};
    work = fields[3], kicks = fields[4];
    residual = fields[5], search = fields[6], searchStress = fields[7];
    if (!quickScratch.empty())
        quick = {quickFields[0], quickFields[1], quickFields[2]};
    tuning.tension = model.spec.tension;
    tune();
}

std::vector<LargeBody::Conflict> Sheet::findConflicts(std::span<const void* const> attachments) const {
    std::vector<Conflict> conflicts;
    const void* first = nullptr;
    for (const void* attachment : attachments) {
        if (std::ranges::count(embedders, attachment) == 0)
            continue;
        if (first != nullptr)
            conflicts.push_back({attachment, "both put the same plate or membrane in the air", first});
        first = first != nullptr ? first : attachment;
    }
    return conflicts;
}

double Sheet::solveCost() const {
    const auto pins = static_cast<double>(solver->exact.pins.size());
    return static_cast<double>(grid.count()) * (1 + 0.04 * static_cast<double>(grid.columns)) +
           0.6 * pins * pins;
}

void Sheet::solveStress(const double* f, double* x) {
    solves.exact(grid, solver->exact, f, x, exactScratch.data());
}

void Sheet::solveStress(const float* f, float* x) {
    solves.quick(grid, solver->quick, f, x, quickScratch.data());
}

void Sheet::reset() {
    if (!std::exchange(isStill, true)) {
        fields.clear();
        quickFields.clear();
    }
    air = comingAir = nullptr;
    hasKicks = false;
    lag = 0;
    stage = Stage::solved;
    restart();
}

void Sheet::tune() {
    const double k = model.k, cell = grid.spacing * grid.spacing, mu = model.massPerArea;
    const double a = (model.loss.s0 + tuning.damping) * k, g = 1 / (1 + a), s = 2 * model.loss.s1 * k / cell;
    step = {.bend = -g * model.rigidity / mu * k * k / (cell * cell),
            .pull = g * (tuning.tension / mu * k * k / cell + s),
            .smooth = g * s,
            .present = 2 * g,
            .past = g * (a - 1)};
    gain = g * k * k / (mu * model.cellArea());
    stiffness = tuning.nonlinearity * model.spec.material.young * model.spec.thickness * grid.aspect *
                grid.aspect * model.cellArea() / (2 * cell * cell);
}

void Sheet::locate(const Place& place, Weights& point) const {
    const PlateModel::Footprint footprint = model.footprint(place);
    point.count = 0;
    for (std::size_t corner = 0; corner < 4; ++corner)
        if (footprint.weights[corner] != 0 && model.isLive(footprint.nodes[corner])) {
            point.index[point.count] = grid.indexOf(footprint.nodes[corner]);
            point.weight[point.count++] = footprint.weights[corner];
        }
}

void Sheet::immerse(Embedding& embedding, bool isAirStill) {
    comingAir = &embedding;
    isStill = isStill && isAirStill;
}

Yields Sheet::start(const Tuning& wanted) {
    const bool isRetuned = std::exchange(tuning, wanted) != wanted;
    if (isRetuned)
        tune();
    if (comingAir != nullptr && comingAir != air)
        comingAir->forgetSheet();
    air = std::exchange(comingAir, nullptr);
    levels = {levels.now, levels.next, levels.before};
    stage = Stage::started;
    isForeseen = false;
    return isRetuned || hasChangingYields ? Yields::changed : Yields::same;
}

void Sheet::predict() {
    stage = Stage::predicted;
    if (isStill)
        return;
    kernels.stepLinear(grid, step, levels);
    if (air != nullptr)
        air->addLoad(levels.before, gain, levels.next);
    if (std::exchange(hasKicks, false)) {
        add(1, kicks, levels.next);
        clear(kicks);
    }
}

void Sheet::runPart(std::size_t) noexcept {
    if (stage == Stage::started)
        predict();
    stage = Stage::solved;
    lag = 0;
    if (isStill)
        return;
    solve();
    if (air != nullptr)
        air->repairAir(levels.next);
}

void Sheet::spread(const Weights& point, double amount, double* field) {
    for (std::size_t i = 0; i < point.count; ++i)
        field[point.index[i]] += point.weight[i] * amount;
}

double Sheet::gather(const Weights& point, const double* field) {
    double sum = 0;
    for (std::size_t i = 0; i < point.count; ++i)
        sum += point.weight[i] * field[point.index[i]];
    return sum;
}

Motion Sheet::read(const Weights& point) {
    if (stage == Stage::started)
        predict();
    if (stage == Stage::predicted && !std::exchange(isForeseen, true)) {
        if (air != nullptr)
            air->withdrawGuess(gain, levels.next);
        foresee();
    }
    return {gather(point, levels.next) - (lag != 0 ? lag * gather(point, lagging) : 0),
            gather(point, levels.now), gather(point, levels.before)};
}

void Sheet::push(const Weights& point, double newtons) {
    if (newtons == 0 || point.count == 0)
        return;
    isStill = false;
    hasKicks |= stage == Stage::started;
    spread(point, gain * newtons, stage == Stage::started ? kicks : levels.next);
    if (stage != Stage::solved)
        return;
    notePush(point, gain * newtons);
    if (air != nullptr)
        air->forgetSheet();
}

void Sheet::displace(const Weights& point, double metres) {
    isStill = isStill && metres == 0;
    spread(point, metres, levels.next);
    noteDisplacement();
    if (air != nullptr)
        air->forgetSheet();
}

double Sheet::yield(const Weights& readAt, const Weights& pushedAt) const {
    double sum = 0;
    for (std::size_t i = 0; i < readAt.count; ++i)
        for (std::size_t j = 0; j < pushedAt.count; ++j)
            sum += readAt.index[i] == pushedAt.index[j] ? readAt.weight[i] * pushedAt.weight[j] : 0;
    return gain * sum;
}

/// work = search + J stiffness M K^-1 M search, with K^-1 M search left in `searchStress` or `quick.stress`.
void Sheet::stiffen(bool isQuick) {
    if (!isQuick) {
        kernels.exact.bracket(grid, levels.now, search, 0, work);
        solveStress(work, searchStress);
        return kernels.addBracket(grid, levels.now, searchStress, gain * stiffness, search, work);
    }
    kernels.narrow(grid, search, quick.stress);
    kernels.quick.bracket(grid, quick.now, quick.stress, 0, quick.work);
    solveStress(quick.work, quick.stress);
    kernels.quick.bracket(grid, quick.now, quick.stress, 0, quick.work);
    kernels.quick.addScaled(grid, search, gain * stiffness, quick.work, work);
}

// The matrix is near the identity, so the last residual is itself a good correction, and costs nothing. What
// is then left is smaller by the distance of the matrix from the identity, as the iterations have seen it.
void Sheet::refine(double* x, double* stress) {
    // An error in u+ acts as a force in every step, so it must be tiny. Without solves, more rounds are
    // cheap.
    const double tolerance = solver != nullptr ? 1e-13 : 1e-14;
    // Single precision errs by a small part of a small term of the correction, which from here on is nothing.
    constexpr double quickFrom = 1e-6;
    constexpr int mostRounds = 500;
    const double size = kernels.dot(grid, x, x), goal = tolerance * tolerance * size;
    double error = kernels.dot(grid, residual, residual), distance = 0, turn = 0;
    bool isQuick = false;
    for (int round = 0; round < mostRounds && error * (round == 0 ? 1 : std::min(distance, 1.0)) > goal;
         ++round) {
        if (round == 0)
            copy(residual, search);
        else
            kernels.exact.addScaled(grid, residual, turn, search, search);
        if (stress != nullptr && quick.now != nullptr && !isQuick && error < quickFrom * quickFrom * size) {
            kernels.narrow(grid, levels.now, quick.now);
            isQuick = true;
        }
        stress != nullptr ? stiffen(isQuick) : copy(search, work);
        if (air != nullptr)
            air->addCoupling(search, gain, work);
        const double length = error / kernels.dot(grid, search, work);
        add(length, search, x);
        if (isQuick)
            kernels.quick.addScaled(grid, stress, length, quick.stress, stress);
        else if (stress != nullptr)
            add(length, searchStress, stress);
        turn = mix(1, residual, -length, work, residual) / error;
        error *= turn;
        distance = std::max(distance, turn + std::pow(1 / length - 1, 2));
    }
    if (distance < 1)
        add(1, residual, x);
}

void Sheet::relieveOfAir(double* x) {
    clear(residual);
    air->addCoupling(x, -gain, residual);
    refine(x, nullptr);
}

void Sheet::relieveNextOfAir() {
    clear(residual);
    air->addGuessError(levels.next, gain, residual);
    refine(levels.next, nullptr);
}

double Sheet::energy() const {
    if (isStill)
        return 0;
    const double cell = grid.spacing * grid.spacing;
    const auto stride = static_cast<std::ptrdiff_t>(grid.stride);
    double moving = 0, bent = 0, pulled = 0;
    for (std::ptrdiff_t at = -stride; at < static_cast<std::ptrdiff_t>(grid.count()) + stride; ++at) {
        const double curvature = grid.laplacian(levels.now + at),
                     speed = (levels.next[at] - levels.now[at]) / model.k;
        moving += speed * speed;
        bent += grid.weight()[at] * grid.laplacian(levels.next + at) * curvature;
        pulled -= levels.next[at] * curvature;
    }
    return model.cellArea() / 2 *
               (model.massPerArea * moving + model.rigidity * bent / (cell * cell) +
                tuning.tension * pulled / cell) +
           stretchEnergy();
}

bool Sheet::hasRungOut(RingOut& ringOut) const {
    const std::span<const double> level(levels.next, grid.count());
    return isStill || ringOut.hasEnded(vec::peakDifference(level, levels.now), vec::peak(level));
}

} // namespace dspatch::nodes::air
