#include "nodes/physmod/air/stress_solver.hpp"

#include <Eigen/Cholesky>
#include <bit>

namespace dspatch::nodes::air {
namespace {

using Matrix = Eigen::MatrixXd;
using Eigen::Index;

constexpr double unpinned = -1;

class SolverBuilder {
public:
    SolverBuilder(StressSolver& made, const SheetGrid& of, double weight)
        : solver(made), grid(of), edgeWeight(weight) {}

    void build() {
        tabulateSines();
        factorWaves();
        findPins();
        std::array<Matrix, 4> compliances = boxCompliances();
        if (!isSymmetric())
            return addBlock(0, inverseOfAll(compliances));
        for (std::size_t run = 0; run < 4; ++run)
            addBlock(run * solver.pinStride, inverseOfRun(std::move(compliances[run]), run));
    }

private:
    std::size_t waves(std::size_t parity) const { return (grid.columns + 1 - parity) / 2; }
    double angleOf(std::size_t parity, std::size_t wave) const {
        return std::numbers::pi * static_cast<double>(2 * wave + 1 + parity) /
               static_cast<double>(grid.columns + 1);
    }

    bool isLive(std::size_t row, std::size_t column) const { // Either may have wrapped below zero.
        return row < grid.rows && column < grid.columns && grid.live()[row * grid.stride + column] != 0;
    }

    StressSolver::Pin imageOf(StressSolver::Pin pin, std::size_t image) const {
        return {image / 2 != 0 ? grid.rows - 1 - pin.row : pin.row,
                image % 2 != 0 ? grid.columns - 1 - pin.column : pin.column};
    }

    double complianceAt(StressSolver::Pin at) const {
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

    void tabulateSines() {
        const std::size_t width = solver.width;
        for (const std::size_t parity : {0, 1}) {
            solver.sines[parity] = solver.forward[parity] = solver.backward[parity] = Buffer(width * width);
            for (std::size_t column = 0; column < std::min(width, grid.columns); ++column)
                for (std::size_t wave = 0; wave < waves(parity); ++wave) {
                    const bool isMiddle = 2 * column + 1 == grid.columns;
                    const double sine = std::sqrt(2 / static_cast<double>(grid.columns + 1)) *
                                        std::sin(angleOf(parity, wave) * static_cast<double>(column + 1));
                    solver.sines[parity][column * width + wave] = sine;
                    solver.forward[parity][column * width + wave] = isMiddle ? sine / 2 : sine;
                    solver.backward[parity][wave * width + column] = sine;
                }
        }
        solver.firstColumn.assign((grid.rows + 3) / 4, solver.half);
        for (std::size_t row = 0; row < grid.rows; ++row)
            for (std::size_t column = 0; column < solver.firstColumn[row / 4]; ++column)
                if (isLive(row, column) || isLive(row, grid.columns - 1 - column))
                    solver.firstColumn[row / 4] = column;
    }

    std::size_t placeOf(std::size_t row, std::size_t parity, std::size_t wave) const {
        return ((row + 2) * 2 + parity) * solver.width + wave;
    }

    // A_q = (dx - lambda_q)^2, with the clamps of the first and last rows. Its second subdiagonal is 1.
    void factorWaves() {
        Buffer& lower = solver.lower = Buffer(solver.transformedSize(grid));
        Buffer& inversePivot = solver.inversePivot = lower;
        const std::size_t up = 2 * solver.width;
        for (const std::size_t parity : {0, 1})
            for (std::size_t wave = 0; wave < waves(parity); ++wave) {
                const double centre = 2 + 4 * grid.aspect * std::pow(std::sin(angleOf(parity, wave) / 2), 2);
                for (std::size_t row = 0; row < grid.rows; ++row) {
                    const std::size_t at = placeOf(row, parity, wave);
                    const double diagonal = centre * centre + (row == 0 ? edgeWeight : 1) +
                                            (row + 1 == grid.rows ? edgeWeight : 1);
                    const double beside = row == 0 ? 0 : -2 * centre - lower[at - up];
                    lower[at] = beside * inversePivot[at - up];
                    inversePivot[at] = 1 / (diagonal - lower[at] * beside - inversePivot[at - 2 * up]);
                }
            }
    }

    void findPins() {
        for (std::size_t row = 0; 2 * row < grid.rows; ++row)
            for (std::size_t column = 0; column < solver.half; ++column) {
                bool isPinned = false;
                for (std::size_t image = 0; image < 4; ++image)
                    isPinned |= complianceAt(imageOf({row, column}, image)) != unpinned;
                if (isPinned)
                    solver.pins.push_back({row, column});
            }
        solver.pinStride = padded(solver.pins.size());
    }

    bool isSymmetric() const {
        for (const StressSolver::Pin pin : solver.pins)
            for (std::size_t image = 1; image < 4; ++image)
                if (complianceAt(imageOf(pin, image)) != complianceAt(pin))
                    return false;
        return true;
    }

    /// The columns of A_q^-1 up to the middle, as rows.
    Matrix invertWave(std::size_t parity, std::size_t wave) const {
        const auto rows = static_cast<Index>(grid.rows);
        const auto entry = [&](const Buffer& table, Index row) {
            return table[placeOf(static_cast<std::size_t>(row), parity, wave)];
        };
        Matrix x = Matrix::Zero((rows + 1) / 2, rows + 4);
        x.middleCols(2, rows).setIdentity();
        for (Index i = 0; i < rows; ++i)
            x.col(i + 2) -=
                entry(solver.lower, i) * x.col(i + 1) + entry(solver.inversePivot, i - 2) * x.col(i);
        for (Index i = rows - 1; i >= 0; --i)
            x.col(i + 2) = entry(solver.inversePivot, i) * (x.col(i + 2) - x.col(i + 4)) -
                           entry(solver.lower, i + 1) * x.col(i + 3);
        return x.middleCols(2, rows);
    }

    /// How far the unpinned box yields between the pins, for each run. Only the lower triangles are filled.
    std::array<Matrix, 4> boxCompliances() const {
        const auto count = std::ssize(solver.pins), last = static_cast<Index>(grid.rows) - 1;
        std::array<Matrix, 4> runs;
        runs.fill(Matrix::Zero(count, count));
        for (const std::size_t parity : {0, 1})
            for (std::size_t wave = 0; wave < waves(parity); ++wave) {
                const Matrix inverse = invertWave(parity, wave);
                const auto sineAt = [&](Index pin) {
                    return solver.sines[parity][solver.pins[pin].column * solver.width + wave];
                };
                for (Index one = 0; one < count; ++one) {
                    const auto row = static_cast<Index>(solver.pins[one].row);
                    const double *near = &inverse(0, row), *far = &inverse(0, last - row);
                    for (Index other = one; other < count; ++other) {
                        const double weight = 2 * sineAt(one) * sineAt(other);
                        const std::size_t at = solver.pins[other].row;
                        runs[parity](other, one) += weight * (near[at] + far[at]);
                        runs[2 + parity](other, one) += weight * (near[at] - far[at]);
                    }
                }
            }
        return runs;
    }

    /// A pin on a line of symmetry is its own image: it counts twice in even parts, and has no odd part.
    Matrix inverseOfRun(Matrix compliance, std::size_t run) const {
        for (Index index = 0; index < compliance.rows(); ++index) {
            const StressSolver::Pin pin = solver.pins[index];
            const bool onMiddleRow = 2 * pin.row + 1 == grid.rows,
                       onMiddleColumn = 2 * pin.column + 1 == grid.columns;
            const bool isAbsent = (onMiddleRow && run / 2 != 0) || (onMiddleColumn && run % 2 != 0);
            compliance(index, index) +=
                isAbsent ? 1 : complianceAt(pin) * (onMiddleRow ? 2 : 1) * (onMiddleColumn ? 2 : 1);
        }
        return compliance.llt().solve(Matrix::Identity(compliance.rows(), compliance.rows()));
    }

    /// Rounding has made the rim lopsided, so the runs feel one another.
    Matrix inverseOfAll(const std::array<Matrix, 4>& runs) const {
        const auto stride = static_cast<Index>(solver.pinStride), count = std::ssize(solver.pins);
        Matrix toNodes = Matrix::Zero(4 * count, 4 * stride), box = Matrix::Zero(4 * stride, 4 * stride);
        std::vector<double> own;
        for (Index index = 0; index < count; ++index)
            for (std::size_t image = 0; image < 4; ++image) {
                const StressSolver::Pin pin = solver.pins[index], at = imageOf(pin, image);
                const bool isRepeat =
                    (image / 2 != 0 && at.row == pin.row) || (image % 2 != 0 && at.column == pin.column);
                if (isRepeat || complianceAt(at) == unpinned)
                    continue;
                for (std::size_t run = 0; run < 4; ++run)
                    toNodes(std::ssize(own), static_cast<Index>(run) * stride + index) =
                        std::popcount(run & image) % 2 == 0 ? 0.5 : -0.5;
                own.push_back(complianceAt(at));
            }
        toNodes.conservativeResize(std::ssize(own), Eigen::NoChange);
        for (Index run = 0; run < 4; ++run)
            box.block(run * stride, run * stride, count, count) = runs[run].selfadjointView<Eigen::Lower>();
        Matrix compliance = toNodes * box * toNodes.transpose();
        compliance.diagonal() += Eigen::Map<const Eigen::VectorXd>(own.data(), std::ssize(own));
        return toNodes.transpose() * Matrix(compliance.llt().solve(toNodes));
    }

    void addBlock(std::size_t first, const Matrix& inverse) {
        const std::size_t size = padded(static_cast<std::size_t>(inverse.rows()));
        StressSolver::Block& block =
            solver.blocks.emplace_back(StressSolver::Block{first, size, Buffer(size * size)});
        for (Index row = 0; row < inverse.rows(); ++row)
            std::copy_n(&inverse(0, row), inverse.rows(), block.inverse.data() + row * size);
    }

    StressSolver& solver;
    const SheetGrid& grid;
    double edgeWeight;
};

} // namespace

StressSolver::StressSolver(const SheetGrid& grid, double edgeWeight)
    : half((grid.columns + 1) / 2), width(padded(half)) {
    SolverBuilder(*this, grid, edgeWeight).build();
}

} // namespace dspatch::nodes::air
