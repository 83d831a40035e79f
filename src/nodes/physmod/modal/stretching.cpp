#include "nodes/physmod/modal/stretching.hpp"

#include "nodes/physmod/modal/quadrature.hpp"

#include <cmath>

namespace dspatch::nodes::modal {
namespace {

std::size_t vectorsFor(std::size_t count, std::size_t lanes) {
    return (count + lanes - 1) / lanes;
}

/// How many functions of each side it takes to hold those.
Order countsOf(const std::vector<Order>& indices) {
    Order counts{};
    for (const Order index : indices)
        counts = {std::max(counts[0], index[0] + 1), std::max(counts[1], index[1] + 1)};
    return counts;
}

/// Multiply-adds of a step, in proportion, with that axis as u.
std::size_t workOf(std::size_t u, Order reach, Order stressCounts, Order nodes, std::size_t lanes) {
    const auto transform = [&](Order counts) {
        return counts[u] * (nodes[u] + lanes * vectorsFor(counts[1 - u], 2 * lanes));
    };
    return vectorsFor(nodes[1 - u], lanes) * (3 * transform(reach) + transform(stressCounts) + 10 * nodes[u]);
}

} // namespace

std::size_t Stretching::slotOf(const Functions& functions, Order index) const {
    const std::size_t i = index[uAxis], j = index[vAxis];
    return ((i % 2 * functions.rows[0] + i / 2) * 2 + j % 2) * functions.columns + j / 2;
}

/// `value(field, axis, index, node)`
template <typename Value>
Functions Stretching::tabulate(const std::vector<Order>& indices, std::size_t fieldCount, Value value) const {
    const Order counts = countsOf(indices);
    const std::size_t rows = counts[uAxis], vectors = vectorsFor(counts[vAxis], 2 * lanes);
    Functions made;
    made.rows = {(rows + 1) / 2, rows / 2};
    made.columns = vectors * lanes;
    made.used.resize(rows);
    for (const Order index : indices) {
        std::size_t& used = made.used[slotOf(made, index) / (2 * made.columns)];
        used = std::max(used, index[vAxis] / 2 + 1);
    }
    made.uByRow = made.uByNode = Buffer(fieldCount * rows * nodes);
    made.vByColumn = made.vByNode = Buffer(strips * fieldCount * made.columns * 2 * lanes);
    for (std::size_t which = 0; which < fieldCount; ++which) {
        for (std::size_t i = 0; i < rows; ++i)
            for (std::size_t node = 0, row = i % 2 * made.rows[0] + i / 2; node < nodes; ++node)
                made.uByRow[(which * rows + row) * nodes + node] =
                    made.uByNode[(which * nodes + node) * rows + row] = value(which, uAxis, i, node);
        for (std::size_t j = 0; j < counts[vAxis]; ++j)
            for (std::size_t node = 0; node < strips * lanes; ++node) {
                const std::size_t strip = node / lanes, lane = node % lanes, column = j / 2;
                const std::size_t byColumn = (strip * made.columns + column) * fieldCount + which,
                                  byNode = ((strip * fieldCount + which) * lanes + lane) * vectors +
                                           column / lanes;
                made.vByColumn[(byColumn * 2 + j % 2) * lanes + lane] =
                    made.vByNode[(byNode * 2 + j % 2) * lanes + column % lanes] =
                        value(which, vAxis, j, node);
            }
    }
    return made;
}

Stretching::Stretching(const Sheet& sheet, const std::vector<Order>& modes,
                       const std::vector<ComplianceBlock>& blocks, std::size_t width)
    : lanes(width) {
    std::vector<Order> modeIndices(modes.size()), terms;
    std::ranges::transform(modes, modeIndices.begin(), [](Order mode) {
        return Order{mode[0] - 1, mode[1] - 1};
    });
    for (const ComplianceBlock& block : blocks)
        terms.insert(terms.end(), block.terms.begin(), block.terms.end());
    const Order reach = countsOf(modeIndices), stressCounts = countsOf(terms);

    std::array rules{findQuadrature(reach[0], stressCounts[0], 1),
                     findQuadrature(reach[1], stressCounts[1], 1)};
    const Order fewest{rules[0].angles.size(), rules[1].angles.size()};
    if (workOf(1, reach, stressCounts, fewest, lanes) < workOf(0, reach, stressCounts, fewest, lanes))
        std::swap(uAxis, vAxis);
    if (fewest[vAxis] % lanes != 0)
        rules[vAxis] = findQuadrature(reach[vAxis], stressCounts[vAxis], lanes);
    nodes = fewest[uAxis];
    strips = rules[vAxis].angles.size() / lanes;

    curvatures = tabulate(modeIndices, 3,
                          [&](std::size_t which, std::size_t axis, std::size_t index, std::size_t node) {
                              const auto order = static_cast<double>(index + 1);
                              const double angle = order * rules[axis].angles[node];
                              return which == 2 ? order * std::cos(angle)
                                                : (which == axis ? order * order : 1) * std::sin(angle);
                          });
    stresses = tabulate(terms, 1, [&](std::size_t, std::size_t axis, std::size_t a, std::size_t node) {
        return rules[axis].weights[a][node];
    });

    // A strip's sums take in both sides of the middle, which makes the 2 in B.
    const std::size_t pair = 2 * lanes;
    const double scale = gammaOf(sheet) / 2;
    for (const ComplianceBlock& block : blocks) {
        const std::size_t count = block.terms.size();
        Compliance& made = compliance.emplace_back();
        made.matrix.resize(vectorsFor(count, pair) * count * pair);
        for (std::size_t i = 0; i < count; ++i) {
            made.slots.push_back(slotOf(stresses, block.terms[i]));
            for (std::size_t j = 0; j < count; ++j)
                made.matrix[(i / pair * count + j) * pair + i % pair] = scale * block.matrix[i * count + j];
        }
    }

    size = curvatures.size();
    lines.resize(std::max(3 * curvatures.rowCount(), stresses.rowCount()) * pair);
    field.resize(2 * nodes * pair);
    fields.resize(strips * 3 * field.size());
    strain = stress = Buffer(stresses.size());
}

} // namespace dspatch::nodes::modal
