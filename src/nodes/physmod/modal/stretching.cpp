#include "nodes/physmod/modal/stretching.hpp"

#include <cmath>
#include <numbers>

namespace dspatch::nodes::modal {
namespace {

std::size_t vectorsFor(std::size_t count, std::size_t lanes) {
    return (count + lanes - 1) / lanes;
}

/// Multiply-adds of a step, in proportion, with orders up to `alongU` and `alongV`.
std::size_t workOf(std::size_t alongU, std::size_t alongV, std::size_t lanes) {
    return vectorsFor(alongV + 1, lanes) * alongU *
           (4 * (alongU + 1) + alongV + 2 * lanes * vectorsFor(alongV, 2 * lanes));
}

} // namespace

std::size_t Stretching::slotOf(const Functions& functions, Order index) const {
    const std::size_t i = index[uAxis], j = index[vAxis];
    const std::size_t row = i % 2 * functions.rows[0] + i / 2, column = j / 2;
    return ((column / lanes * functions.rowCount() + row) * 2 + j % 2) * lanes + column % lanes;
}

/// `value(axis, index, pi u, count of nodes)`
template <typename Value>
Functions Stretching::tabulate(Order counts, Value value) const {
    const auto at = [&](std::size_t axis, std::size_t index, std::size_t node, std::size_t half) {
        const double angle =
            std::numbers::pi * (static_cast<double>(node) + 0.5) / static_cast<double>(2 * half);
        return value(axis, index, angle, 2 * half);
    };
    Functions made;
    const std::size_t rows = counts[uAxis];
    made.rows = {(rows + 1) / 2, rows / 2};
    made.columns = (counts[vAxis] + 1) / 2;
    made.blocks = vectorsFor(made.columns, lanes);
    made.uByRow.resize(rows * nodes);
    made.uByNode.resize(rows * nodes);
    for (std::size_t i = 0; i < rows; ++i)
        for (std::size_t node = 0, row = i % 2 * made.rows[0] + i / 2; node < nodes; ++node)
            made.uByRow[row * nodes + node] = made.uByNode[node * rows + row] = at(uAxis, i, node, nodes);

    made.vByColumn.resize(strips * made.columns * 2 * lanes);
    made.vByNode.resize(strips * made.blocks * lanes * 2 * lanes);
    for (std::size_t j = 0; j < counts[vAxis]; ++j)
        for (std::size_t node = 0; node < strips * lanes; ++node) {
            const std::size_t strip = node / lanes, column = j / 2,
                              block = strip * made.blocks + column / lanes;
            made.vByColumn[((strip * made.columns + column) * 2 + j % 2) * lanes + node % lanes] =
                made.vByNode[((block * lanes + node % lanes) * 2 + j % 2) * lanes + column % lanes] =
                    at(vAxis, j, node, strips * lanes);
        }
    return made;
}

Stretching::Stretching(const Sheet& sheet, Order reach, const std::vector<ComplianceBlock>& blocks,
                       std::size_t width)
    : lanes(width) {
    if (workOf(reach[1], reach[0], lanes) < workOf(reach[0], reach[1], lanes))
        std::swap(uAxis, vAxis);
    nodes = reach[uAxis] + 1;
    strips = vectorsFor(reach[vAxis] + 1, lanes);

    Order stressCounts{};
    for (const ComplianceBlock& block : blocks)
        for (const Order term : block.terms)
            stressCounts = {std::max(stressCounts[0], term[0] + 1), std::max(stressCounts[1], term[1] + 1)};
    sines = tabulate(reach, [](std::size_t, std::size_t index, double angle, std::size_t) {
        return std::sin(static_cast<double>(index + 1) * angle);
    });
    cosines = tabulate(reach, [](std::size_t, std::size_t index, double angle, std::size_t) {
        return std::cos(static_cast<double>(index + 1) * angle);
    });
    const auto stressesWith = [&](std::size_t alongU, std::size_t alongV, double factor) {
        return tabulate(stressCounts, [&](std::size_t axis, std::size_t a, double angle, std::size_t count) {
            return (axis == uAxis ? factor : 1) *
                   quadratureWeight(a, axis == uAxis ? alongU : alongV, angle, 2 * reach[axis], count);
        });
    };
    stresses = stressesWith(0, 0, 1);
    partners = {stressesWith(0, 2, 1), stressesWith(2, 0, 1), stressesWith(1, 1, -2)};

    // R takes in gamma, the 2 in B, and a 2 for each of the two sums over half of u.
    const double gamma = gammaOf(sheet);
    for (const ComplianceBlock& block : blocks) {
        const std::size_t count = block.terms.size();
        Compliance& made = compliance.emplace_back();
        made.matrix.resize(vectorsFor(count, lanes) * count * lanes);
        for (std::size_t i = 0; i < count; ++i) {
            made.slots.push_back(slotOf(stresses, block.terms[i]));
            for (std::size_t j = 0; j < count; ++j)
                made.matrix[(i / lanes * count + j) * lanes + i % lanes] =
                    8 * gamma * block.matrix[i * count + j];
        }
    }

    const std::size_t pair = 2 * lanes;
    size = sines.blocks * sines.rowCount() * pair;
    m.resize(size);
    n.resize(size);
    for (Order mode{1, 1}; mode[0] <= reach[0]; ++mode[0])
        for (mode[1] = 1; mode[1] <= reach[1]; ++mode[1]) {
            m[slotOf(mode)] = static_cast<double>(mode[uAxis]);
            n[slotOf(mode)] = static_cast<double>(mode[vAxis]);
        }
    terms.fill(Buffer(size));
    field.resize(2 * nodes * pair);
    fields.fill(Buffer(strips * field.size()));
    strain.resize(stresses.blocks * stresses.rowCount() * pair);
    stress = strain;
    lines.resize(std::max(sines.rowCount(), stresses.rowCount()) * pair);
}

} // namespace dspatch::nodes::modal
