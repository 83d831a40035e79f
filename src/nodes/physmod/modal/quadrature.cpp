#include "nodes/physmod/modal/quadrature.hpp"

#include "nodes/physmod/modal/stress.hpp"

#include <Eigen/QR>
#include <numbers>
#include <optional>

namespace dspatch::nodes::modal {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using std::numbers::pi;

MatrixXd leastSquares(const MatrixXd& matrix, const MatrixXd& wanted) {
    return matrix.householderQr().solve(wanted);
}

/// The nodes are the zeros of Q = sum of c_i cos((2 count - 2 i) angle), and these are its c. A strain is a
/// multiple of Q plus a rest that the nodes determine, so the rule is exact if X_a Q cos(j angle) integrates
/// to zero up to the degree of that multiple. High cosines meet only the j^-4 part of X_a's moments, which is
/// the same for every a. A few terms satisfy all those conditions to rounding.
Eigen::VectorXd nodePolynomial(Index reach, Index functions, Index count) {
    constexpr Index mostTerms = 7;
    const Index conditions = 2 * (reach - count) + 1,
                terms = std::clamp<Index>(std::min(conditions, 2 * count - reach - (functions + 1) / 2), 0,
                                          mostTerms);
    Eigen::VectorXd coefficients = Eigen::VectorXd::Ones(terms + 1);
    if (terms == 0)
        return coefficients;
    MatrixXd integrals(conditions, terms + 1);
    for (Index j = 0; j < conditions; ++j)
        for (Index i = 0; i <= terms; ++i)
            integrals(j, i) = std::pow(2 * (count - i) + j, -4) + std::pow(2 * (count - i) - j, -4);
    coefficients.tail(terms) = -leastSquares(integrals.rightCols(terms), integrals.col(0));
    return coefficients;
}

std::vector<double> zerosOf(const Eigen::VectorXd& coefficients, Index count) {
    const auto isNegative = [&](double angle) {
        double sum = 0;
        for (Index i = 0; i < coefficients.size(); ++i)
            sum += coefficients[i] * std::cos(static_cast<double>(2 * (count - i)) * angle);
        return sum < 0;
    };
    std::vector<double> zeros;
    const Index samples = 7 * count;
    const double step = pi / 2 / static_cast<double>(samples);
    for (Index sample = 0; sample < samples; ++sample) {
        double low = static_cast<double>(sample) * step, high = static_cast<double>(sample + 1) * step;
        const bool startsNegative = isNegative(low);
        if (isNegative(high) == startsNegative)
            continue;
        for (int round = 0; round < 45; ++round)
            (isNegative((low + high) / 2) == startsNegative ? low : high) = (low + high) / 2;
        zeros.push_back(low);
    }
    return zeros;
}

/// Nothing, if so few nodes will not do.
std::optional<Quadrature> tryNodes(Index reach, Index functions, Index count) {
    Quadrature rule{zerosOf(nodePolynomial(reach, functions, count), count), {}};
    if (std::ssize(rule.angles) != count)
        return std::nullopt;
    rule.weights.resize(functions);
    for (Index parity = 0; parity < std::min<Index>(functions, 2); ++parity) {
        MatrixXd cosines(reach + 1 - parity, count), moments(cosines.rows(), (functions + 1 - parity) / 2);
        for (Index row = 0; row < cosines.rows(); ++row) {
            for (Index node = 0; node < count; ++node)
                cosines(row, node) = std::cos(static_cast<double>(2 * row + parity) * rule.angles[node]);
            for (Index column = 0; column < moments.cols(); ++column)
                moments(row, column) = cosineMoment(2 * column + parity, 2 * row + parity);
        }
        const MatrixXd weights = leastSquares(cosines, moments);
        if (!((cosines.lazyProduct(weights) - moments).array().abs() < 2e-13).all())
            return std::nullopt;
        for (Index column = 0; column < weights.cols(); ++column)
            rule.weights[2 * column + parity].assign(weights.col(column).begin(), weights.col(column).end());
    }
    return rule;
}

/// The midpoints of equal parts, weighted by X_a's own cosine series.
Quadrature evenlySpaced(std::size_t reach, std::size_t functions, std::size_t count) {
    Quadrature rule{{}, std::vector<std::vector<double>>(functions)};
    for (std::size_t node = 0; node < count; ++node) {
        rule.angles.push_back(pi * (static_cast<double>(node) + 0.5) / static_cast<double>(2 * count));
        for (std::size_t a = 0; a < functions; ++a)
            rule.weights[a].push_back(quadratureWeight(a, 0, rule.angles.back(), 2 * reach, count));
    }
    return rule;
}

} // namespace

Quadrature findQuadrature(std::size_t reach, std::size_t functions, std::size_t multiple) {
    const auto roundedUp = [&](std::size_t count) { return (count + multiple - 1) / multiple * multiple; };
    for (std::size_t count = roundedUp((12 * reach + 5 * functions) / 20 + 2); count <= reach;
         count = roundedUp(count + 1 + count / 20))
        if (std::optional<Quadrature> rule =
                tryNodes(static_cast<Index>(reach), static_cast<Index>(functions), static_cast<Index>(count)))
            return std::move(*rule);
    return evenlySpaced(reach, functions, roundedUp(reach + 1));
}

} // namespace dspatch::nodes::modal
