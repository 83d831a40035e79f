#include "nodes/physmod/air/embedding.hpp"

namespace dspatch::nodes::air {
namespace {

/// The air's nodes along one axis that a sheet spans, and the maps between the two.
struct Line {
    Line(const SheetModel& sheet, const BoxModel& box, std::size_t axis, double centre, double leastReach)
        : positions(box.positions(axis)) {
        const double h = sheet.spacing[axis], middle = sheet.cells[axis] / 2,
                     reach = std::max(middle * h, leastReach);
        for (std::size_t index = 0; index < positions.size(); ++index)
            if (positions[index] >= centre - reach && positions[index] <= centre + reach &&
                (box.spec.rule == GridRule::ness || !box.isOnWall(index, axis)))
                span.include(index);

        // Interpolation is linear on the coarser of the two grids.
        const double wider = std::max(h, box.spacing[axis]);
        const std::size_t live = sheet.lastNode(axis) - 1;
        down = Band(live, size());
        up = Band(size(), live);
        for (std::size_t node = 0; node < live; ++node)
            for (std::size_t index = 0; index < size(); ++index) {
                const double apart =
                    centre + (static_cast<double>(node + 1) - middle) * h - positions[span.first + index];
                if (const double weight = (1 - std::abs(apart) / wider) * h / wider; weight > 0) {
                    down.set(node, index, weight);
                    up.set(index, node, weight);
                }
            }
    }

    std::size_t size() const { return span.end - span.first; }

    std::vector<double> positions;
    Interval span;
    Band down, up;
};

void transpose(Rows<const double> in, std::size_t rows, std::size_t columns, Rows<double> out) {
    for (std::size_t row = 0; row < rows; ++row)
        for (std::size_t column = 0; column < columns; ++column)
            out[column][row] = in[row][column];
}

} // namespace

Embedding::Embedding(const void* node, Sheet& inner, Air& outer, std::array<double, 2> centre,
                     std::size_t onLink, double leastRadius)
    : owner(node), link(onLink), sheet(inner), air(outer), pull(air.scheme.pull[2]) {
    const BoxModel& box = air.scheme.model;
    yieldOfAir = pull * box.spacing[2] / (2 * box.k);
    pressing = box.spec.density * columnArea() / (2 * box.k);

    const bool isDisc = sheet.model.spec.outline == Outline::disc;
    const Circle rim{centre, isDisc ? std::max(sheet.model.spec.size[0] / 2, leastRadius) : 0};
    const std::array lines{Line(sheet.model, box, 0, centre[0], rim.radius),
                           Line(sheet.model, box, 1, centre[1], rim.radius)};
    span = {lines[0].span, lines[1].span};
    const std::size_t rowAxis = sheet.grid.rowAxis;
    rowsDown = lines[rowAxis].down, rowsUp = lines[rowAxis].up;
    columnsDown = lines[1 - rowAxis].down, columnsUp = lines[1 - rowAxis].up;
    patchRows = lines[0].size(), patchColumns = lines[1].size(), patchStride = padded(patchColumns);
    patch = guess = drop = dropBefore = flow = owed = displaced = Buffer(padded(patchRows) * patchStride);
    cover.resize(isDisc ? patch.size() : 0);
    turned.resize(rowAxis != 0 ? patch.size() : 0);
    between = Buffer(padded(lines[rowAxis].size()) * sheet.grid.stride);

    for (GridNode at{}; at[0] < lines[0].size(); ++at[0])
        for (at[1] = 0; at[1] < lines[1].size(); ++at[1]) {
            const std::size_t row = lines[0].span.first + at[0], column = lines[1].span.first + at[1];
            if (isDisc && !rim.holds(lines[0].positions[row], lines[1].positions[column]))
                continue;
            const std::size_t inAir = row * air.scheme.stride + column, inPatch = at[0] * patchStride + at[1];
            if (at[1] == 0 || columns.empty() || columns.back().inAir + 1 != inAir)
                runs.push_back({inAir, inPatch, 0});
            ++runs.back().count;
            columns.push_back({inAir});
            if (isDisc)
                cover[inPatch] = 1;
        }
    air.guests.reserve(air.guests.size() + 1); // So that neither list is left with a node that failed.
    sheet.embedders.push_back(owner);
    air.guests.push_back(this);
}

Embedding::~Embedding() {
    std::erase(air.guests, this);
    sheet.embedders.erase(std::ranges::find(sheet.embedders, owner));
}

bool Embedding::overlaps(const Embedding& other) const {
    return std::max(link, other.link) - std::min(link, other.link) < 2 &&
           std::ranges::any_of(columns, [&](const Column& column) {
               return std::ranges::binary_search(other.columns, column.inAir, {}, &Column::inAir);
           });
}

double Embedding::cost() const {
    return 5 * static_cast<double>(columns.size() + sheet.grid.count());
}

void Embedding::reset() {
    if (std::exchange(isClean, true))
        return;
    for (Buffer* each : {&guess, &drop, &dropBefore, &flow, &owed, &displaced})
        std::ranges::fill(*each, 0);
    forgetSheet();
}

void Embedding::engage() {
    if (air.isStill())
        reset();
    air.admit(*this);
    sheet.immerse(*this, air.isStill());
}

void Embedding::mapDown(const double* field) {
    const std::size_t stride = sheet.grid.stride;
    kernels.mapRows(rowsDown, {field, stride}, {between.data(), stride});
    kernels.mapColumns(columnsDown, {between.data(), stride}, rowsDown.sources.size(),
                       {turned.empty() ? patch.data() : turned.data(), columnsDown.stride});
    if (!turned.empty())
        transpose({turned.data(), columnsDown.stride}, patchColumns, patchRows, {patch.data(), patchStride});
    if (!cover.empty())
        kernels.applyMask(cover.data(), patch);
}

void Embedding::addMappedUp(double scale, double* field) {
    const SheetGrid& grid = sheet.grid;
    if (!turned.empty())
        transpose({patch.data(), patchStride}, patchRows, patchColumns, {turned.data(), columnsDown.stride});
    kernels.mapColumns(columnsUp, {turned.empty() ? patch.data() : turned.data(), columnsDown.stride},
                       rowsDown.sources.size(), {between.data(), grid.stride});
    kernels.addMappedRows(rowsUp, {between.data(), grid.stride}, {grid.live(), grid.liveStride()}, scale,
                          {field, grid.stride});
}

// NESS leaves the viscous part of the flow to leak through the sheet.
Gap Embedding::gap() {
    const Air::Layer below = air.layerAt(link), above = air.layerAt(link + 1);
    const double tau = air.scheme.tau, leak = air.scheme.model.spec.rule == GridRule::ness ? tau : 0;
    return {runs, {below.y, below.v}, {above.y, above.v}, pull,       tau,
            leak, drop.data(),        flow.data(),        owed.data()};
}

void Embedding::addLoad(const double* before, double gain, double* out) {
    std::swap(drop, dropBefore);
    std::swap(owed, displaced);
    if (knownLevels < 2) {
        mapDown(before);
        std::ranges::transform(patch, owed.begin(), [&](double height) { return yieldOfAir * height; });
        ++knownLevels;
    }
    kernels.takeLoad(gap(), displaced.data(), guess.data(), patch.data());
    addMappedUp(gain * pressing, out);
}

void Embedding::withdrawGuess(double gain, double* out) {
    std::ranges::copy(guess, patch.begin());
    std::ranges::fill(guess, 0);
    addMappedUp(gain * pressing * 2, out);
}

void Embedding::addGuessError(const double* x, double gain, double* out) {
    mapDown(x);
    kernels.scaleAndAdd(-yieldOfAir, guess.data(), patch);
    addMappedUp(gain * pressing * 2, out);
}

void Embedding::addCoupling(const double* f, double gain, double* out) {
    mapDown(f);
    addMappedUp(gain * pressing * 2 * yieldOfAir, out);
}

void Embedding::repairAir(const double* next) {
    mapDown(next);
    kernels.repair(gap(), yieldOfAir, patch.data());
    isClean = false;
    air.stir();
}

} // namespace dspatch::nodes::air
