#include "nodes/physmod/air/stress_solver.hpp"

#include <Eigen/Cholesky>
#include <bit>

namespace dspatch::nodes::air {
namespace {

using Matrix = Eigen::MatrixXd;
using Eigen::Index;

constexpr double unpinned = -1;

/// Waves count from 0, so an even one is even about the middle of a row.
class SolverBuilder {
public:
    SolverBuilder(const SheetGrid& of, double weight)
        : grid(of), edgeWeight(weight), rows(static_cast<Index>(of.rows)),
          waves(static_cast<Index>(of.columns)) {
        factorWaves();
        findPins();
        std::array<Matrix, 4> compliances = boxCompliances();
        if (isSymmetric())
            for (std::size_t run = 0; run < 4; ++run)
                inverses.push_back(inverseOfRun(std::move(compliances[run]), run));
        else
            inverses.push_back(inverseOfAll(compliances));
    }

    template <typename Real>
    StressTables<Real> tabulate() const {
        constexpr std::size_t line = 64 / sizeof(Real);
        StressTables<Real> made;
        made.half = (grid.columns + 1) / 2;
        made.width = 2 * padded(made.half);
        made.transformedSize = (padded(grid.rows) + 4) * made.width;
        made.pins = pins;
        made.pinStride = (pins.size() + line - 1) / line * line;
        made.firstColumn.assign(padded(grid.rows), made.half);
        for (std::size_t row = 0; row < grid.rows; ++row)
            for (std::size_t column = 0; column < made.firstColumn[row]; ++column)
                if (isLive(row, column) || isLive(row, grid.columns - 1 - column))
                    made.firstColumn[row] = column;
        tabulateWaves(made);
        const auto placeOf = [&](std::size_t index) {
            return index / pins.size() * made.pinStride + index % pins.size();
        };
        for (const Matrix& inverse : inverses) {
            const std::size_t count = inverse.rows(), size = count / pins.size() * made.pinStride;
            Lines<Real> entries(size * size);
            for (std::size_t row = 0; row < count; ++row)
                for (std::size_t column = 0; column < count; ++column)
                    entries[placeOf(row) * size + placeOf(column)] = static_cast<Real>(inverse(column, row));
            made.blocks.push_back({made.blocks.size() * size, size, std::move(entries)});
        }
        return made;
    }

private:
    template <typename Real>
    void tabulateWaves(StressTables<Real>& made) const {
        const std::size_t width = made.width;
        made.forward = made.backward = made.sines = Lines<Real>(width / 2 * width);
        made.lower = made.inversePivot = Lines<Real>(made.transformedSize);
        for (std::size_t wave = 0; wave < grid.columns; ++wave) {
            for (std::size_t column = 0; column < std::min(width / 2, grid.columns); ++column) {
                const auto sine = static_cast<Real>(sineOf(wave, column));
                made.sines[column * width + wave] = made.backward[wave / 2 * width + 2 * column + wave % 2] =
                    sine;
                made.forward[column * width + wave] = 2 * column + 1 == grid.columns ? sine / 2 : sine;
            }
            for (std::size_t row = 2; row < grid.rows + 2; ++row) {
                made.lower[row * width + wave] = static_cast<Real>(lower(row, wave));
                made.inversePivot[row * width + wave] = static_cast<Real>(inversePivot(row, wave));
            }
        }
    }

    double angleOf(std::size_t wave) const {
        return std::numbers::pi * static_cast<double>(wave + 1) / static_cast<double>(waves + 1);
    }

    double sineOf(std::size_t wave, std::size_t column) const {
        return std::sqrt(2 / static_cast<double>(waves + 1)) *
               std::sin(angleOf(wave) * static_cast<double>(column + 1));
    }

    bool isLive(std::size_t row, std::size_t column) const { // Either may have wrapped below zero.
        return row < grid.rows && column < grid.columns && grid.live()[row * grid.stride + column] != 0;
    }

    Pin imageOf(Pin pin, std::size_t image) const {
        return {image / 2 != 0 ? grid.rows - 1 - pin.row : pin.row,
                image % 2 != 0 ? grid.columns - 1 - pin.column : pin.column};
    }

    double complianceAt(Pin at) const {
        if (isLive(at.row, at.column)) {
            const int sides = (at.column == 0 ? 1 : 0) + (at.column + 1 == grid.columns ? 1 : 0);
            return sides > 0 ? 1 / (sides * edgeWeight * grid.aspect * grid.aspect) : unpinned;
        }
        for (int down = -2; down <= 2; ++down)
            for (int along = std::abs(down) - 2; along <= 2 - std::abs(down); ++along)
                if (isLive(at.row + down, at.column + along))
                    return 0;
        return unpinned;
    }

    // A_q = (dx - lambda_q)^2, with the clamps of the first and last rows. Its second subdiagonal is 1.
    void factorWaves() {
        lower = inversePivot = Matrix::Zero(rows + 4, waves);
        for (Index wave = 0; wave < waves; ++wave) {
            const double centre = 2 + 4 * grid.aspect * std::pow(std::sin(angleOf(wave) / 2), 2);
            for (Index i = 2; i < rows + 2; ++i) {
                const double diagonal =
                    centre * centre + (i == 2 ? edgeWeight : 1) + (i == rows + 1 ? edgeWeight : 1);
                const double beside = -2 * centre - lower(i - 1, wave);
                lower(i, wave) = beside * inversePivot(i - 1, wave);
                inversePivot(i, wave) = 1 / (diagonal - lower(i, wave) * beside - inversePivot(i - 2, wave));
            }
        }
    }

    void findPins() {
        for (std::size_t row = 0; 2 * row < grid.rows; ++row)
            for (std::size_t column = 0; 2 * column < grid.columns; ++column) {
                bool isPinned = false;
                for (std::size_t image = 0; image < 4; ++image)
                    isPinned |= complianceAt(imageOf({row, column}, image)) != unpinned;
                if (isPinned)
                    pins.push_back({row, column});
            }
    }

    bool isSymmetric() const {
        for (const Pin pin : pins)
            for (std::size_t image = 1; image < 4; ++image)
                if (complianceAt(imageOf(pin, image)) != complianceAt(pin))
                    return false;
        return true;
    }

    /// The upper half of A_q^-1.
    Matrix invertWave(Index wave) const {
        Matrix x = Matrix::Zero((rows + 1) / 2, rows + 4);
        x.middleCols(2, rows).setIdentity();
        for (Index i = 2; i < rows + 2; ++i)
            x.col(i) -= lower(i, wave) * x.col(i - 1) + inversePivot(i - 2, wave) * x.col(i - 2);
        for (Index i = rows + 1; i >= 2; --i)
            x.col(i) = inversePivot(i, wave) * (x.col(i) - x.col(i + 2)) - lower(i + 1, wave) * x.col(i + 1);
        return x.middleCols(2, rows);
    }

    /// How far the unpinned box yields between the pins, for each run. Only the lower triangles are filled.
    std::array<Matrix, 4> boxCompliances() const {
        const Index count = std::ssize(pins);
        std::array<Matrix, 4> runs;
        runs.fill(Matrix::Zero(count, count));
        std::vector<double> sines(pins.size());
        for (Index wave = 0; wave < waves; ++wave) {
            const Matrix inverse = invertWave(wave);
            std::ranges::transform(pins, sines.begin(), [&](Pin pin) { return sineOf(wave, pin.column); });
            for (Index one = 0; one < count; ++one) {
                const auto row = static_cast<Index>(pins[one].row);
                const double *near = &inverse(0, row), *far = &inverse(0, rows - 1 - row);
                double *ofSum = &runs[wave % 2](0, one), *ofDifference = &runs[2 + wave % 2](0, one);
                for (Index other = one; other < count; ++other) {
                    const double weight = 2 * sines[one] * sines[other];
                    const std::size_t at = pins[other].row;
                    ofSum[other] += weight * (near[at] + far[at]);
                    ofDifference[other] += weight * (near[at] - far[at]);
                }
            }
        }
        return runs;
    }

    /// A pin on a line of symmetry is its own image: it counts twice in even parts, and has no odd part.
    Matrix inverseOfRun(Matrix compliance, std::size_t run) const {
        for (Index index = 0; index < compliance.rows(); ++index) {
            const Pin pin = pins[index];
            const bool onMiddleRow = 2 * pin.row + 1 == grid.rows,
                       onMiddleColumn = 2 * pin.column + 1 == grid.columns;
            const bool isAbsent = (onMiddleRow && run / 2 != 0) || (onMiddleColumn && run % 2 != 0);
            compliance(index, index) +=
                isAbsent ? 1 : complianceAt(pin) * (onMiddleRow ? 2 : 1) * (onMiddleColumn ? 2 : 1);
        }
        return invert(compliance);
    }

    /// Rounding has made the rim lopsided, so the runs feel one another.
    Matrix inverseOfAll(const std::array<Matrix, 4>& runs) const {
        const Index count = std::ssize(pins);
        std::vector<std::pair<Index, std::size_t>> nodes; // A pin, and which of its images.
        for (Index index = 0; index < count; ++index)
            for (std::size_t image = 0; image < 4; ++image) {
                const Pin pin = pins[index], at = imageOf(pin, image);
                const bool isRepeat =
                    (image / 2 != 0 && at.row == pin.row) || (image % 2 != 0 && at.column == pin.column);
                if (!isRepeat && complianceAt(at) != unpinned)
                    nodes.emplace_back(index, image);
            }
        // A node's height is half the sum of its pin's four parts, each with its sign.
        const auto forEachPair = [&](auto visit) {
            for (Index one = 0; one < std::ssize(nodes); ++one)
                for (Index other = 0; other < std::ssize(nodes); ++other)
                    visit(one, other, nodes[one].first, nodes[other].first);
        };
        const auto share = [&](Index node, std::size_t run) {
            return std::popcount(run & nodes[node].second) % 2 == 0 ? 0.5 : -0.5;
        };
        Matrix compliance = Matrix::Zero(std::ssize(nodes), std::ssize(nodes)),
               all = Matrix::Zero(4 * count, 4 * count);
        forEachPair([&](Index one, Index other, Index pin, Index otherPin) {
            compliance(other, one) = one == other ? complianceAt(imageOf(pins[pin], nodes[one].second)) : 0;
            for (std::size_t run = 0; run < 4; ++run)
                compliance(other, one) += share(one, run) * share(other, run) *
                                          runs[run](std::max(pin, otherPin), std::min(pin, otherPin));
        });
        const Matrix inverse = invert(compliance);
        forEachPair([&](Index one, Index other, Index pin, Index otherPin) {
            for (Index part = 0; part < 16; ++part)
                all(part % 4 * count + otherPin, part / 4 * count + pin) +=
                    share(other, part % 4) * share(one, part / 4) * inverse(other, one);
        });
        return all;
    }

    static Matrix invert(const Matrix& lowerHalf) {
        return lowerHalf.llt().solve(Matrix::Identity(lowerHalf.rows(), lowerHalf.rows()));
    }

    const SheetGrid& grid;
    double edgeWeight;
    Index rows, waves;
    Matrix lower, inversePivot; ///< A column for each wave, with two zeros before and after.
    std::vector<Pin> pins;
    std::vector<Matrix> inverses;
};

} // namespace

StressSolver::StressSolver(const SheetGrid& grid, double edgeWeight) {
    constexpr std::size_t mostForFloats = 100;
    const SolverBuilder builder(grid, edgeWeight);
    exact = builder.tabulate<double>();
    if (std::max(grid.rows, grid.columns) <= mostForFloats)
        quick = builder.tabulate<float>();
}

} // namespace dspatch::nodes::air
