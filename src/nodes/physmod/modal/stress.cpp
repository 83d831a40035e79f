#include "nodes/physmod/modal/stress.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <numbers>
#include <utility>

namespace dspatch::nodes::modal {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using std::numbers::pi;

/// Gauss and Legendre's nodes and weights on [0, 1].
std::vector<std::pair<double, double>> gaussPoints(int count) {
    std::vector<std::pair<double, double>> points;
    for (int i = 0; i < count; ++i) {
        double x = std::cos(pi * (i + 0.75) / (count + 0.5)), slope = 0;
        for (int round = 0; round < 5; ++round) {
            double value = x, lower = 1;
            for (int n = 2; n <= count; ++n)
                lower = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * lower) / n);
            slope = count * (x * value - lower) / (x * x - 1);
            x -= value / slope;
        }
        points.emplace_back((1 + x) / 2, 1 / ((1 - x * x) * slope * slope));
    }
    return points;
}

/// X_a and its first two derivatives.
std::array<double, 3> stressFunction(Index a, double u) {
    const double w = static_cast<double>(a) * pi, c = std::cos(w * u), s = std::sin(w * u), rest = 1 - u;
    if (a % 2 == 0)
        return {c - 1 + 30 * u * u * rest * rest, -w * s + 60 * u * rest * (rest - u),
                -w * w * c + 60 - 360 * u * rest};
    return {c - 1 + u * u * (6 - 4 * u), -w * s + 12 * u * rest, -w * w * c + 12 - 24 * u};
}

/// J_d[a][b], the integral of the d-th derivatives of X_a and X_b multiplied.
std::array<MatrixXd, 3> gramMatrices(Index functions) {
    std::array<MatrixXd, 3> gram;
    gram.fill(MatrixXd::Zero(functions, functions));
    std::vector<std::array<double, 3>> values(functions);
    for (const auto& [u, weight] : gaussPoints(64 + static_cast<int>(functions)))
        for (Index a = 0; a < functions; ++a) {
            values[a] = stressFunction(a, u);
            for (Index b = 0; b <= a; ++b)
                for (std::size_t d = 0; d < 3; ++d)
                    gram[d](b, a) = gram[d](a, b) += weight * values[a][d] * values[b][d];
        }
    return gram;
}

/// The biharmonic operator K = L L' and the overlap M, between the terms of one symmetry.
struct Symmetry {
    std::vector<Order> terms;
    MatrixXd inverseRoot; ///< L^-1
    MatrixXd overlap;

    Symmetry(const Sheet& sheet, const std::array<MatrixXd, 3>& gram, Order parity) {
        const auto functions = static_cast<std::size_t>(gram[0].rows());
        for (std::size_t a = parity[0]; a < functions; a += 2)
            for (std::size_t b = parity[1]; b < functions; b += 2)
                terms.push_back({a, b});
        const Index count = std::ssize(terms);
        const auto [lx, ly] = sheet.size;
        MatrixXd biharmonic(count, count);
        overlap.resize(count, count);
        for (Index i = 0; i < count; ++i)
            for (Index j = 0; j < count; ++j) {
                const auto both = [&](std::size_t alongX, std::size_t alongY) {
                    return gram[alongX](terms[i][0], terms[j][0]) * gram[alongY](terms[i][1], terms[j][1]);
                };
                biharmonic(i, j) = ly / (lx * lx * lx) * both(2, 0) + lx / (ly * ly * ly) * both(0, 2) +
                                   2 / (lx * ly) * both(1, 1);
                overlap(i, j) = lx * ly * both(0, 0);
            }
        inverseRoot = biharmonic.llt().matrixL().solve(MatrixXd::Identity(count, count));
    }
};

/// The sum of e e' over the columns of `vectors`, for its first `count` terms.
ComplianceBlock outerProducts(const Symmetry& symmetry, const MatrixXd& vectors, Index count) {
    ComplianceBlock block{{symmetry.terms.begin(), symmetry.terms.begin() + count}, {}};
    for (Index i = 0; i < count; ++i)
        for (Index j = 0; j < count; ++j)
            block.matrix.push_back(vectors.row(i).dot(vectors.row(j)));
    return block;
}

/// NESS keeps the lower half of the eigenvectors of K e = lambda M e, and the first half of each one's terms.
std::vector<ComplianceBlock> truncatedAsNess(const std::vector<Symmetry>& symmetries, std::size_t functions) {
    constexpr std::size_t oddEven = 2;
    const std::size_t kept = functions * functions / 2;
    std::vector<MatrixXd> vectors;
    std::vector<std::pair<double, std::size_t>> ranking; // 1 / lambda, and the symmetry.
    for (const Symmetry& each : symmetries) {
        const MatrixXd& root = each.inverseRoot;
        const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(
            root.lazyProduct(each.overlap).eval().lazyProduct(root.transpose()).eval());
        // Of a pair that ties, as on a square, NESS takes this one.
        const double favour = vectors.size() == oddEven ? 1 + 1e-9 : 1;
        for (const double value : solver.eigenvalues())
            ranking.emplace_back(value * favour, vectors.size());
        vectors.emplace_back(root.transpose().lazyProduct(solver.eigenvectors()));
    }
    std::ranges::sort(ranking, std::greater{});
    ranking.resize(kept);

    std::vector<ComplianceBlock> blocks;
    for (const Symmetry& each : symmetries) {
        const Index columns =
            std::ranges::count(ranking, blocks.size(), &std::pair<double, std::size_t>::second);
        const Index terms = std::ranges::count_if(
            each.terms, [&](Order term) { return term[0] * functions + term[1] < kept; });
        blocks.push_back(outerProducts(each, vectors[blocks.size()].rightCols(columns), terms));
    }
    return blocks;
}

} // namespace

double cosineMoment(std::size_t a, std::size_t j) {
    if (j == 0)
        return a == 0 ? 1 : 0;
    const double squared = static_cast<double>(j * j) * pi * pi;
    return (j == a ? 0.5 : 0) - ((a + j) % 2 != 0 ? 0 : (a % 2 == 0 ? 720 : 48) / (squared * squared));
}

std::vector<ComplianceBlock> stressCompliance(const Sheet& sheet, std::size_t functions, Basis basis) {
    const std::array<MatrixXd, 3> gram = gramMatrices(static_cast<Index>(functions));
    std::vector<Symmetry> symmetries;
    for (const Order parity : {Order{0, 0}, Order{0, 1}, Order{1, 0}, Order{1, 1}})
        symmetries.emplace_back(sheet, gram, parity);
    if (basis == Basis::ness)
        return truncatedAsNess(symmetries, functions);
    std::vector<ComplianceBlock> blocks;
    blocks.reserve(symmetries.size());
    for (const Symmetry& each : symmetries) // K^-1 = L^-T L^-1
        blocks.push_back(outerProducts(each, each.inverseRoot.transpose(), std::ssize(each.terms)));
    return blocks;
}

double quadratureWeight(std::size_t a, std::size_t derivative, double angle, std::size_t degree,
                        std::size_t count) {
    double sum = derivative == 0 ? cosineMoment(a, 0) : 0;
    for (std::size_t j = 2 - a % 2; j <= degree; j += 2) {
        const auto n = static_cast<double>(j);
        sum +=
            2 * cosineMoment(a, j) *
            (derivative == 1 ? n * std::sin(n * angle) : (derivative == 2 ? n * n : 1) * std::cos(n * angle));
    }
    return sum / static_cast<double>(count);
}

double gammaOf(const Sheet& sheet) {
    return 2 * sheet.material.young * std::pow(std::numbers::pi, 8) /
           (sheet.material.density * std::pow(sheet.size[0] * sheet.size[1], 3));
}

} // namespace dspatch::nodes::modal
