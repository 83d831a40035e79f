// A small banded system of equations, for contacts that are sorted along a string.
#pragma once

#include <algorithm>
#include <vector>

namespace dspatch::nodes {

class Band {
public:
    /// The furthest that an entry may lie from the diagonal.
    static constexpr std::size_t widest = 15;

    explicit Band(std::size_t rows) : entries((rows + 1) * 2 * widest) {}

    double& operator()(std::size_t row, std::size_t column) { return entries[row * 2 * widest + column + widest]; }

    /// Solves in place, without pivots. Row and column i end at reach[i], which never steps back.
    void solve(std::size_t size, const std::size_t* reach, double* values) noexcept {
        Band& a = *this;
        for (std::size_t i = 0; i < size; ++i) {
            const double inverse = a(i, i) = 1 / a(i, i);
            for (std::size_t row = i + 1; row <= reach[i]; ++row) {
                const double factor = a(row, i) * inverse;
                for (std::size_t column = i + 1; column <= reach[i]; ++column)
                    a(row, column) -= factor * a(i, column);
                values[row] -= factor * values[i];
            }
        }
        for (std::size_t i = size; i-- > 0;) {
            double value = values[i];
            for (std::size_t column = i + 1; column <= reach[i]; ++column)
                value -= a(i, column) * values[column];
            values[i] = value * a(i, i);
        }
    }

private:
    std::vector<double> entries;
};

} // namespace dspatch::nodes
